"""Tables of numbers: hopping and trial matrices, site positions and ramps."""

import csv
import io
import os
import re

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .text import decode, read_bytes

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_BRACKETED = re.compile(r"\([\d.,]+\)")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # not a spreadsheet's error, such as #DIV/0!


def read_table(path: str | os.PathLike[str]) -> ndarray:
    return parse_table(read_bytes(path), str(path))


def parse_table(data: bytes, name: str) -> ndarray:
    """Rows of real or complex numbers between commas, semicolons, tabs or spaces; or a .npy array.

    Blank lines, comments after # and leading lines without a number (a title, a header) are skipped.
    """
    if data.startswith(b"\x93NUMPY"):
        return _parse_npy(data, name)
    lines = [(number, _COMMENT.sub("", line)) for number, line in enumerate(decode(data, name).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(' \t,;"')]
    last = lines[-1][1].strip() if lines else ""
    delimiter = next((mark for mark in ";\t|" if mark in last), "," if _comma_separated(last) else " ")
    rows: list[list[complex]] = []
    for number, line in lines:
        try:
            fields = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise FileError(f"{name} is unreadable at line {number}: {error}.") from None
        cells = [cell.strip() for cell in fields]
        while cells and not cells[-1]:
            cells.pop()
        values = [_number(cell, delimiter, f"{name} is ambiguous at line {number}") for cell in cells]
        if not rows and all(value is None for value in values):
            continue
        if None in values:
            cell = cells[values.index(None)][:30]
            cause = f"{cell!r} is not a number" if cell else "a cell is empty; write 0 for no entry"
            raise FileError(f"{name} is unreadable at line {number}: {cause}.")
        if rows and len(values) != len(rows[0]):
            cause = f"it has {len(values)} numbers where the first row has {len(rows[0])}"
            raise FileError(f"{name} is unreadable at line {number}: {cause}.")
        rows.append([value for value in values if value is not None])
    if not rows:
        raise FileError(f"{name} is unreadable: it holds no numbers.")
    return np.array(rows)


def _comma_separated(line: str) -> bool:
    """False for '0,5 -1,5', whose commas are decimal marks."""
    return "," in line and not re.search(r"\d +[-+]?\d", line)


def _number(cell: str, delimiter: str, place: str) -> complex | None:
    if _GROUPED.fullmatch(cell):
        raise FileError(f"{place}: the comma in {cell!r} could mark decimals or thousands. Use a point.")
    if _BRACKETED.fullmatch(cell):
        raise FileError(f"{place}: the brackets in {cell!r} could mean a negative number. Use a sign.")
    text = cell.replace(",", ".").replace(" ", "") if delimiter != " " else cell.replace(",", ".")
    if re.search(r"\d +\d", cell):
        return None
    top, slash, bottom = re.sub(r"[iI](\)?)$", r"j\1", text).replace("+-", "-").partition("/")
    try:
        return complex(top) / float(bottom) if slash else complex(top)
    except (ValueError, ZeroDivisionError):
        return None


def _parse_npy(data: bytes, name: str) -> ndarray:
    try:
        return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))
    except (ValueError, EOFError, OSError, MemoryError) as error:
        raise FileError(f"{name} is unreadable as a NumPy array: {error}") from None
