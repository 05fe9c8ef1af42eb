"""Parameter files: TOML whose top-level keys are the parameter names, as people really type it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from .._errors import FileError
from .._parameters import ARRAYS
from .._reading.text import decode, read_bytes

_ASSIGNMENT = re.compile(r"""(\s*["']?[\w.-]+["']?\s*=\s*)([^#]*?)[\s;]*(#.*)?$""")
_QUOTES = str.maketrans("“”„‘’", '"""\'\'')


class SettingsFile:
    """`values` is what the file says, with the paths of tables resolved beside it."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._lines = decode(read_bytes(path), str(path)).split("\n")
        self.values = self._parse()
        if not self.values:
            raise FileError(f"{path} holds no settings. Write one on each line, like U = 4.")
        if "mu" in self.values and "density" in self.values:
            raise FileError(f"{self.place('mu')}: mu and density are both given, which is ambiguous. Keep one.")
        for name in ARRAYS:
            if isinstance(self.values.get(name), str):
                self.values[name] = self.path.parent / self.values[name].replace("\\", "/")

    def place(self, key: str) -> str:
        pattern = re.compile(rf"""\s*\[?["']?{re.escape(key)}["']?\s*[=\].]""")
        number = next((number for number, line in enumerate(self._lines, 1) if pattern.match(line)), None)
        return f"{self.path}, line {number}" if number else str(self.path)

    def _parse(self) -> dict[str, Any]:
        """Strict TOML first. Only a line that it rejects is repaired, so a valid file keeps its meaning."""
        lines, repaired = list(self._lines), set[int]()
        while True:
            try:
                return tomllib.loads("\n".join(lines) + "\n")
            except RecursionError:
                raise FileError(f"{self.path} nests its lists too deeply.") from None
            except ValueError as error:
                found = re.search(r"\(at line (\d+)", str(error))
                number = min(int(found[1]), len(lines)) if found else len("\n".join(lines).rstrip().split("\n"))
                if number in repaired or len(repaired) > 200:
                    cause = str(error).split(" (at ")[0].replace("Cannot overwrite a value", "This key is given twice")
                    shown = self._lines[number - 1].strip()[:60]
                    raise FileError(f"{self.path}, line {number}: {cause}, in {shown!r}.") from None
                repaired.add(number)
                lines[number - 1] = _repair(lines[number - 1])


def _repair(line: str) -> str:
    """Quote bare words and fractions, and drop semicolons. What the text means is left to the parameter."""
    if line.lstrip().startswith(";"):
        return ""
    match = _ASSIGNMENT.match(line.translate(_QUOTES))
    if not match or "=" in match[2]:
        return line
    value = match[2]
    if value.startswith("[") and value.endswith("]") and value.count("[") == 1:
        items = value[1:-1].split(";" if ";" in value else ",")
        return f"{match[1]}[{', '.join(_quoted(item) for item in items if item.strip())}]"
    return line if not value or value[0] in "[{" else match[1] + _quoted(value)


def _quoted(text: str) -> str:
    return "'" + text.strip().strip("\"'") + "'"
