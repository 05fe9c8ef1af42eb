"""What a file says about itself: the names of its columns, and a comment that declares its format."""

import re
from collections.abc import Mapping

from .._errors import FileError
from .table import Table

SITE_NUMBER = r"(site|orbital|atom)?(index|id|number|no)?|i|n|idx|step|layer"
_DECLARATION = re.compile(r"""^[ \t"]*[#%!]+ *format *[:=] *([a-z][-a-z ,;+&]*)""", re.I | re.M)


def declared_formats(text: str) -> set[str]:
    """What comments such as '# format: edge list' or '# format: spinors, one layer' say."""
    stated = ",".join(_DECLARATION.findall(text)).lower().replace("labeled", "labelled")
    return {" ".join(words.replace("-", " ").split()) for words in re.split(r"[,;+&]|\band\b", stated)}


def ambiguous(name: str, readings: Mapping[str, str]) -> FileError:
    """`readings` describes each format that the file could have."""
    ways = " or as ".join(readings.values())
    lines = " or ".join(f"'# format: {choice}'" for choice in readings)
    return FileError(f"{name} is ambiguous: it could be read as {ways}. To choose, add {lines} as its first line.")


def named_columns(table: Table, patterns: Mapping[str, str]) -> dict[str, int]:
    """The column of each role whose pattern matches a name in the header. A comment counts if all its words do."""
    comments = [re.sub(r"\(.*?\)|\[.*?\]", "", text[:500].rpartition(":")[2]) for text in table.comments[:5]]
    candidates = [(header, False) for header in table.headers[:5]]
    candidates += [(re.findall(r"[^\s,;|\"]+", comment), True) for comment in comments]
    for cells, is_comment in candidates:
        if len(cells) != table.width:  # names that are separated by spaces may have their units between them
            cells = [re.sub(r"\s+[(\[].*", "", cell) for cell in cells if cell[:1] not in ("(", "[")]
        roles = [role_of(cell, patterns) for cell in cells]
        if len(cells) > table.width and all(roles) and not is_comment:
            cause = f"its header names {len(cells)} columns, but only {table.width} of them hold values"
            raise FileError(f"{table.name} is unreadable: {cause}.")
        if len(cells) != table.width or not any(roles) or (is_comment and not all(roles)):
            continue
        found = {role: column for column, role in enumerate(roles) if role}
        if len(found) < sum(map(bool, roles)):
            if is_comment or all(re.fullmatch(r"[^\W\d]+\W*\d+", cell) for cell in cells):
                continue  # numbered names, such as V1 and V2, say nothing about their columns
            twice = next(role for role in found if roles.count(role) > 1)
            names = " and ".join(repr(cell[:30]) for cell, role in zip(cells, roles, strict=True) if role == twice)
            raise FileError(f"{table.name} is ambiguous: its columns {names} could each be {twice}. Keep one.")
        return found
    return {}


def role_of(cell: str, patterns: Mapping[str, str]) -> str | None:
    """Case, punctuation and a unit in brackets do not count, so 'X (cells)' is x."""
    plain = re.sub(r"[\W_]", "", re.sub(r"\(.*\)|\[.*\]", "", cell[:100].lower()))
    return next((role for role, pattern in patterns.items() if plain and re.fullmatch(pattern, plain)), None)


def check_numbered_header(table: Table) -> None:
    """pandas names columns 0, 1, ..., which shows only in that the numbers below are written in another way."""
    first = table.rows[0]
    below = [row.cells for row in table.rows[1:]]
    if table.headers or table.labels or not below or first.cells != [str(i) for i in range(table.width)]:
        return
    last = first.cells[-1]
    advice = f"If it is a header, delete it. If it is data, write {last}.0 for {last}."
    decimals = any(all(re.search(r"[.,]|e-", cell) for cell in column) for column in zip(*below, strict=True))
    odd_bond = all(cells[-1] != last for cells in below) or any(cells[:-1] == first.cells[:-1] for cells in below)
    if decimals or (table.width > 2 and odd_bond):
        cause = "this first line may be a header, as pandas writes it, or data"
        raise FileError(f"{table.name} is ambiguous at line {first.line}: {cause}. {advice}")
    if table.width > 1:
        table.notes.append(f"Line {first.line} of {table.name} was read as data, but may be a header. {advice}")
