"""The names of sites in the header of a matrix, and what they say about the order of its columns."""

import re

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .table import Table, is_word


def drop_remarks(table: Table) -> None:
    """Remove last columns that hold only words, under a header."""
    while table.width > 1 and table.headers and all(is_word(row.cells[-1]) for row in table.rows):
        table.headers = [header[:-1] if len(header) == table.width else header for header in table.headers]
        for row in table.rows:
            row.cells.pop()


def header_names_sites(table: Table) -> bool:
    """The sites of a square table may be called a, b, c or i, j, k, like an edge list's columns i, j, h."""
    return len(table.rows) == table.width and any(
        sorted(header) == sorted(table.labels) or (header[-1] != "h" and _natural_order(header) is not None)
        for header in table.headers
        if len(header) == table.width
    )


def in_order_of_rows(table: Table, values: ndarray) -> ndarray:
    """The matrix with its columns in the order of its rows, since a spreadsheet can move columns about."""
    for header in table.headers[:5]:
        if not len(set(header)) == len(header) == len(values) == values.shape[1]:
            continue
        if sorted(header) == sorted(table.labels):
            return values[:, [header.index(label) for label in table.labels]]
        order = _natural_order(header)
        if table.labels or order is None or not _is_hermitian(values[:, order]) or (values[:, order] == values).all():
            continue
        if _is_hermitian(values):
            cause = "its columns are named out of order, and its rows could be in that order or in the sorted one"
            raise FileError(f"{table.name} is ambiguous: {cause}. Add a first column with the name of each row.")
        table.notes.append(f"The columns of {table.name} were sorted by their names, which makes it Hermitian.")
        return values[:, order]
    return values


def _natural_order(names: list[str]) -> list[int] | None:
    """The order that sorts the names, if they are consecutive letters or end in consecutive numbers."""
    numbered = [re.fullmatch(r"(\D*)(\d{1,9})", name[:100]) for name in names]
    if all(len(name) == 1 for name in names):
        keys = [ord(name) for name in names]
    elif all(numbered) and len({match[1] for match in numbered if match}) == 1:
        keys = [int(match[2]) for match in numbered if match]
    else:
        return None
    return np.argsort(keys).tolist() if (np.diff(sorted(keys)) == 1).all() else None


def _is_hermitian(matrix: ndarray) -> bool:
    return np.allclose(matrix, matrix.conj().T, atol=1e-3 * np.abs(matrix).max())
