"""Parameter files: TOML whose top-level keys are the parameter names, as people really type it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from .._errors import FileError
from .._parameters import ARRAYS
from .._reading.text import decode, read_bytes
from .._reading.typed import AmbiguousComma, parse_typed

_ASSIGNMENT = re.compile(r"""(\s*["']?[\w.-]+["']?\s*=\s*)([^#]*?)[\s;]*(#.*)?$""")
_MOST_REPAIRS = 200  # each parses the file again, and one that needs more is no parameter file
_QUOTES = str.maketrans("“”„‘’", '"""\'\'')

# In a Windows path such as "data\new.txt", TOML has already taken \n for a line end.
_BACKSLASHES = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})


def contenders_in(settings: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The named settings of a [contender] table. Whatever else it holds is refused when the scan is built."""
    table = settings.get("contender")
    entries = table.items() if isinstance(table, dict) else ()
    return {label: changes for label, changes in entries if isinstance(changes, dict)}


def with_paths(value: Any, folder: Path) -> Any:
    """An array's value, with each name of a file made a path. Other text is left to be read as numbers."""
    if isinstance(value, list) and len(value) == 2:  # perhaps one file for each spin
        return [part if isinstance(part, list) else with_paths(part, folder) for part in value]
    if not isinstance(value, str):
        return value
    path = folder / value.translate(_BACKSLASHES)
    return value if not os.path.isfile(path) and _is_typed(value) else path


def _is_typed(text: str) -> bool:
    try:
        parse_typed(text)
    except AmbiguousComma:
        return True
    except ValueError:
        return text.lower() == "none" or text.startswith("[")
    return True


class SettingsFile:
    """`values` is what the file says, with the paths of tables resolved beside it."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._lines = decode(read_bytes(path), str(path)).split("\n")
        self.values = self._parse()
        if not self.values:
            raise FileError(f"{path} holds no settings. Write one on each line, like U = 4.")
        for settings in (self.values, *contenders_in(self.values).values()):
            for name in settings.keys() & set(ARRAYS):
                settings[name] = with_paths(settings[name], self.path.parent)

    def place(self, key: str) -> str:
        pattern = re.compile(rf"""\s*\[?["']?{re.escape(key)}["']?\s*[=\].]""")
        number = next((number for number, line in enumerate(self._lines, 1) if pattern.match(line)), None)
        return f"{self.path}, line {number}" if number else str(self.path)

    def _parse(self) -> dict[str, Any]:
        """Strict TOML first. Only a line that it rejects is repaired, so a valid file keeps its meaning."""
        lines = list(self._lines)
        repaired = set[int]()
        while True:
            try:
                return tomllib.loads("\n".join(lines) + "\n")
            except RecursionError:
                raise FileError(f"{self.path} nests its lists too deeply.") from None
            except ValueError as error:
                number = _line_of(error, lines)
                if number in repaired or len(repaired) > _MOST_REPAIRS:
                    cause = str(error).split(" (at ")[0].replace("Cannot overwrite a value", "This key is given twice")
                    shown = self._lines[number - 1].strip()[:60]
                    raise FileError(f"{self.path}, line {number}: {cause}, in {shown!r}.") from None
                repaired.add(number)
                lines[number - 1] = _repair(lines[number - 1])


def _line_of(error: ValueError, lines: list[str]) -> int:
    """An error at the end of the file names no line, and is put on the last one that has text."""
    if found := re.search(r"\(at line (\d+)", str(error)):
        return min(int(found[1]), len(lines))
    return len("\n".join(lines).rstrip().split("\n"))


def _repair(line: str) -> str:
    """Quote bare words and fractions, and drop semicolons and code fences. The parameter interprets the text."""
    if line.lstrip().startswith((";", "```", "~~~")):
        return ""
    match = _ASSIGNMENT.match(line.translate(_QUOTES))
    if not match:
        return line
    assignment, value, _ = match.groups()
    if "=" in value:
        return line
    if value.startswith("[") and value.endswith("]") and value.count("[") == 1:
        items = value[1:-1].split(";" if ";" in value else ",")
        return f"{assignment}[{', '.join(_quoted(item) for item in items if item.strip())}]"
    return line if not value or value[0] in "[{" else assignment + _quoted(value)


def _quoted(text: str) -> str:
    return "'" + text.strip().strip("\"'") + "'"
