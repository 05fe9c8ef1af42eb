"""Finding the table among the rows of a text file: its titles, header, row labels and numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .numbers import parse_number
from .reading import counted
from .splitting import Row, Sheet, split_cells

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_BRACKETED = re.compile(r"\([\d.]+\)")
_BRACKETED_COMMA = re.compile(r"\((?!0,0\))\d+,\d+\)")
_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|na|n/a|null|none|missing|true|false|#.*[!?]|#n/a|#nv", re.I)


@dataclass
class TextTable:
    """Rows of equal length. Cells stay text until a reader asks for them, since a column may hold names."""

    name: str
    rows: list[Row]
    headers: list[list[str]] = field(default_factory=list)  # the lines of words above the rows, nearest first
    comments: list[str] = field(default_factory=list)  # the comments above the rows, nearest first
    labelled: bool = False  # the first column holds words, or the header marks it as an index
    labels: list[str] = field(default_factory=list)  # that column, once `without_labels` has taken it out
    notes: list[str] = field(default_factory=list)
    sites: int = 0  # as a line above the rows declares it
    delimiter: str = ","

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @cached_property
    def printed(self) -> str:
        return " ".join(" ".join(row.cells) for row in self.rows)

    def column(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def without_labels(self) -> "TextTable":
        if not self.labelled:
            return self
        rows = [row._replace(cells=row.cells[1:]) for row in self.rows]
        headers = [header[1:] if len(header) == self.width else header for header in self.headers]
        return replace(self, rows=rows, headers=headers, labelled=False, labels=self.column(0))

    def numbers(self, columns: Sequence[int] | None = None) -> ndarray:
        values = np.empty((len(self.rows), self.width if columns is None else len(columns)), complex)
        for i, row in enumerate(self.rows):
            cells = row.cells if columns is None else [row.cells[column] for column in columns]
            known = {cell: parse_number(cell) for cell in dict.fromkeys(cells)}
            for cell, value in known.items():
                if value is None:
                    raise _not_a_number(self.name, row.line, cell)
            values[i] = [known[cell] for cell in cells]
        return values


def counts(values: Sequence[complex | None] | ndarray) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., as labels are."""
    return any(list(values) == list(range(start, start + len(values))) for start in (0, 1))


def counts_in_any_order(values: Sequence[complex | None] | ndarray) -> bool:
    return any(set(values) == set(range(start, start + len(values))) for start in (0, 1))


def is_word(cell: str) -> bool:
    """Whether a cell is a name, and neither a number, a mistyped number nor a mark for a missing one."""
    if cell.lower() in ("i", "j"):  # as names of columns
        return True
    lettered = re.match(r"[^\W\d](?![.,]\d)", cell) or re.search(r"[^\W\d]{3}|\d[spdf]\b", cell)
    return bool(lettered) and parse_number(cell) is None and not _MISSING.fullmatch(cell)


def find_table(
    text: str, name: str, pairs_are_rows: bool = False, one_column: bool = False, short_rows: bool = False
) -> TextTable:
    """`short_rows` may lack their last cell, which is then empty."""
    sheet = split_cells(text, name, pairs_are_rows, one_column)
    rows = sheet.rows
    notes = []
    numeric = [i for i, row in enumerate(rows) if any(_is_plain_number(cell) for cell in row.cells)]
    if not numeric:
        raise FileError(f"{name} is unreadable: it holds no numbers.")
    while len(numeric) > 1 and _is_prose(rows[numeric[-1]], rows[numeric[-2]]):
        numeric.pop()
    last = rows[numeric[-1]]
    first = next(i for i in numeric if _is_data(rows[i], last))
    for row in rows[numeric[-1] + 1 :]:
        _check_text(row, last, name)
        notes.append(f"Line {row.line} of {name} is text below the table, and was skipped.")
    above = rows[:first]
    rows = rows[first : numeric[-1] + 1]
    if short_rows:
        rows = _filled_up(rows)
    width = len(rows[-1].cells)
    lacks_last_cell = len(rows[0].cells) == width - 1 > 1 and rows[0].blanks
    sizes = _sizes(rows[0], rows[1:]) if len(rows) > 2 and not lacks_last_cell else []
    if sizes:
        notes.append(f"Line {rows.pop(0).line} of {name} was taken for the size of the table.")
    if (
        len(rows) > 2
        and len(rows[0].cells) == width - 1
        and not rows[0].blanks
        and _labels_columns(rows[0].cells, rows[1:])
    ):
        above.append(rows.pop(0))
    headers = [row.cells + [""] * min(row.blanks, width - len(row.cells)) for row in reversed(above)]
    labelled = bool(above) and _has_row_labels(headers[0], rows)
    for row in above[:-1] if labelled else above:
        _check_text(row, last, name)
    _check_widths(rows, name)
    _check_marks(sheet, rows, name)
    comments = [text for line, text in reversed(sheet.comments.items()) if line < rows[0].line]
    sizes += [int(found[1]) for text in comments if (found := re.fullmatch(r" rows: (\d{1,12})", text))]  # Octave
    sites = max((size for size in sizes if size != len(rows)), default=0)
    labelled = width > 1 and (labelled or all(is_word(row.cells[0]) for row in rows))
    if labelled and headers and len(headers[0]) == width - 1:  # R leaves out the corner
        headers[0] = ["", *headers[0]]
    return TextTable(name, rows, headers, comments, labelled, notes=notes[:3], sites=sites, delimiter=sheet.delimiter)


def _filled_up(rows: list[Row]) -> list[Row]:
    width = max(len(row.cells) for row in rows)
    return [
        Row(row.line, row.cells + [""] * (width - len(row.cells)))
        if len(row.cells) < width <= len(row.cells) + max(row.blanks, 1) and not _counts_columns(row)
        else row
        for row in rows
    ]


def _counts_columns(row: Row) -> bool:
    """Such a row is a header without its corner, as pandas prints it."""
    return not row.blanks and len(row.cells) > 3 and counts(list(map(parse_number, row.cells)))


def _check_widths(rows: list[Row], name: str) -> None:
    """The row that differs from most others is blamed, or one that ends in empty cells where others have numbers."""
    widths = Counter(len(row.cells) for row in rows)
    if len(widths) == 1:
        return
    for row in rows:
        if len(row.cells) < max(widths) <= len(row.cells) + row.blanks:
            cause = f"cell {len(row.cells) + 1} is empty. Write a number in every cell"
            raise FileError(f"{name} is unreadable at line {row.line}: {cause}.")
    [(usual, _)] = widths.most_common(1)
    model = next(row for row in rows if len(row.cells) == usual)
    odd = next(row for row in rows if len(row.cells) != usual)
    cause = f"it has {counted(len(odd.cells), 'cell')} where line {model.line} has {usual}"
    raise FileError(f"{name} is unreadable at line {odd.line}: {cause}.")


def _is_plain_number(cell: str) -> bool:
    return cell not in ("i", "j") and parse_number(cell) is not None


def _is_prose(row: Row, other: Row) -> bool:
    """A sentence that happens to hold a number, such as 'Hopping matrix of 4 sites'."""
    words = sum(map(is_word, row.cells))
    numbers = sum(map(_is_plain_number, row.cells))
    if len(row.cells) == len(other.cells):
        return words > numbers and words > sum(map(is_word, other.cells))
    return words > sum(map(is_word, other.cells)) and (words >= numbers or is_word(row.cells[0]))


def _is_data(row: Row, last: Row) -> bool:
    """Whether a row has numbers wherever the last row has."""
    if row is last:
        return True
    pairs = zip(row.cells, last.cells, strict=False)
    fits = all(parse_number(cell) is not None or not _is_plain_number(model) for cell, model in pairs)
    return fits and bool(row.cells[0]) and not _is_prose(row, last)


def _check_text(row: Row, last: Row, name: str) -> None:
    """Only text may be skipped. A row of numbers with one mistake in it is an error."""
    if any(map(_is_plain_number, row.cells)):
        if _is_prose(row, last):
            return
    elif any(map(is_word, row.cells)) or not re.search(r"\w", "".join(row.cells)):
        return
    if not row.cells[0]:
        advice = "If the first row and column are labels, delete both. If they are entries, write 0 there"
        raise FileError(f"{name} is ambiguous at line {row.line}: its first cell is empty. {advice}.")
    raise _not_a_number(name, row.line, next((cell for cell in row.cells if not _is_plain_number(cell)), ""))


def _sizes(row: Row, rest: list[Row]) -> list[int]:
    """The numbers in a first row that counts the rows below it, or the sites of an edge list. Otherwise none."""
    if len(row.cells) > 3 or not all(cell.isdecimal() and len(cell) < 13 for cell in row.cells):
        return []
    sizes = [int(cell) for cell in row.cells]
    width = len(rest[0].cells)
    if len(sizes) == 3:  # Matrix Market without its first line; a bond's amplitude would not be written like this
        rows, columns, entries = sizes
        lone = width >= 3 and not any(other.cells[-1] == row.cells[-1] for other in rest)
        fits = rows == columns and rows > 2 and entries == len(rest) and entries > 3
        return sizes if lone and fits else []
    named = len({cell for other in rest for cell in other.cells[:2]}) if width in (3, 4) else None
    return sizes if len(sizes) < width and (len(rest) in sizes or sizes == [named]) else []


def _labels_columns(cells: list[str], rows: list[Row], has_corner: bool = False) -> bool:
    """Whether numbers above the rows are labels, as pandas writes them."""
    across = [parse_number(cell) for cell in cells]
    down = [parse_number(row.cells[0]) for row in rows]
    whole = all(cell.isdecimal() for cell in cells) and all(row.cells[0].isdecimal() for row in rows)
    if len(rows) < 2 or len({row.cells[0] for row in rows}) < len(rows):
        return False
    if counts(across) or (has_corner and counts_in_any_order(across)):
        return counts(down) or all(row.cells[0].isdecimal() or is_word(row.cells[0]) for row in rows)
    return whole and len(across) > 2 and set(across) == set(down)


def _has_row_labels(header: list[str], rows: list[Row]) -> bool:
    width = len(rows[0].cells)
    if len(header) not in (width - 1, width) or width < 2:
        return False
    corner, names = (header[0], header[1:]) if len(header) == width else (None, header)
    if any(_is_plain_number(name) and not name.isalpha() for name in names):  # im and I are names here
        return (not corner or is_word(corner)) and _labels_columns(names, rows, corner is not None)
    down = [row.cells[0] for row in rows]
    if corner is None:  # a title could have this many words by chance
        return counts_in_any_order([parse_number(cell) for cell in down]) and len(rows) > 1
    return not corner or corner.startswith("Unnamed")


def _check_marks(sheet: Sheet, rows: list[Row], name: str) -> None:
    """Refuse the commas and brackets to which spreadsheets give another meaning, unless other cells settle it."""
    marked = [(row.line, cell) for row in rows for cell in row.cells if "," in cell or cell.startswith("(")]
    decimal_commas = any("," in cell and "(" not in cell and not _GROUPED.fullmatch(cell) for _, cell in marked)
    pairs = (sheet.delimiter == " " and not decimal_commas) or any(
        re.fullmatch(r"\(.*[-. ].*,.*\)|\(.*,.*[-. ].*\)|\(0,0\)", cell[:200]) for _, cell in marked
    )
    for line, cell in marked:
        place = f"{name} is ambiguous at line {line}"
        if _GROUPED.fullmatch(cell) and not decimal_commas:
            advice = f"Write {cell.replace(',', '.')} or {cell.replace(',', '')}"
            raise FileError(f"{place}: the comma in {cell!r} could mark decimals or thousands. {advice}.")
        if _BRACKETED.fullmatch(cell):
            raise FileError(f"{place}: the brackets in {cell[:30]!r} could mean a negative number. Use a sign.")
        if _BRACKETED_COMMA.fullmatch(cell) and not pairs:
            cause = f"the brackets in {cell[:30]!r} could mean a negative number or a complex one"
            raise FileError(f"{place}: {cause}. Write it like -1.5 or 1+5j.")


def _not_a_number(name: str, line: int, cell: str) -> FileError:
    cause = f"{cell[:30]!r} is not a number" if cell else "a cell is empty. Write a number in every cell"
    return FileError(f"{name} is unreadable at line {line}: {cause}.")
