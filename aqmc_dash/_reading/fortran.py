"""Files that programs write for programs: fixed lines of numbers between spaces, with nothing to guess."""

import contextlib
import re

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .numbers import parse_number
from .size_limits import MAX_LINES
from .splitting import Row

_COMMENT = re.compile(r"[!#].*")


def rows_of(text: str, name: str, start: int = 0) -> list[Row]:
    """The lines from this character on that hold more than a comment."""
    if text.count("\n") > 4 * MAX_LINES:
        raise FileError(f"{name} is too large: it has over {4 * MAX_LINES:,} lines.")
    lines = enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1)
    rows = (Row(number, _COMMENT.sub("", line).split(None, MAX_LINES)) for number, line in lines)
    return [row for row in rows if row.cells]


def real_numbers(rows: list[Row], width: int, expected: str, name: str) -> ndarray:
    """[row, column], if each row has so many real numbers."""
    with contextlib.suppress(ValueError):  # the slow way below knows Fortran's exponents, and finds mistakes
        table = np.array([row.cells for row in rows], float).reshape(len(rows), width)
        if np.isfinite(table).all():
            return table
    table = np.zeros((len(rows), width))
    for index, row in enumerate(rows):
        numbers = [parse_number(cell) for cell in row.cells[: width + 1]]
        if len(numbers) != width or any(number is None or number.imag for number in numbers):
            raise FileError(f"{name} is unreadable at line {row.line}: {expected} are expected.")
        table[index] = np.array(numbers).real
    return table
