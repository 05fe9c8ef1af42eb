"""The labels of rows and columns, and what they say about their order."""

import re
from dataclasses import replace

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .headers import header_of, is_remark
from .numbers import parse_number
from .text_table import TextTable, is_word


def without_remarks(table: TextTable) -> TextTable:
    """Without its last columns, if the header calls them comments."""
    names = table.headers[0] if table.headers else []
    while len(names) == table.width > 1 and is_remark(names[-1]):
        names = names[:-1]
        table = replace(table, rows=[row._replace(cells=row.cells[:-1]) for row in table.rows], headers=[names])
    return table


def check_no_words(table: TextTable) -> None:
    """A column of words is named as a whole, rather than by its first cell."""
    for column in range(table.width):
        if all(is_word(row.cells[column]) for row in table.rows):
            cause = f"a {header_of(table, {}).called(column)} of words, which has no use here"
            raise FileError(f"{table.name} has {cause}. Delete it, or make it the last one and call it 'comment'.")


def header_names_sites(table: TextTable) -> bool:
    """The sites of a square table may be called a, b, c or i, j, k, like an edge list's columns i, j, h."""
    return len(table.rows) == table.width and any(
        sorted(header) == sorted(table.labels) or (header[-1] != "h" and _natural_order(header) is not None)
        for header in table.headers
        if len(header) == table.width
    )


def in_order_of_labels(
    values: ndarray, labels: list[str], headers: list[list[str]], name: str
) -> tuple[ndarray, list[str]]:
    """A matrix with its sites in the order of their numbers, or else of its rows; and notes."""
    sites = values.shape[1]
    names = next((header for header in headers[:5] if len(set(header)) == len(header) == sites), [])
    if len(values) != sites:  # one matrix for each spin
        if any(_is_out_of_order(part) for part in (names, labels[:sites], labels[sites:])):
            raise FileError(f"{name} has two matrices whose index or header is out of order. Sort them.")
        return values, []
    if not labels:
        return _by_header_alone(values, names, name)
    if names and len(set(labels)) < sites:
        twice = next(label for label in labels if labels.count(label) > 1)
        raise FileError(f"{name} is ambiguous: its index has {twice[:30]!r} twice. Give each site a label of its own.")
    rows = _rising(labels) or list(range(sites))
    if sorted(names) == sorted(labels):
        place = {label: column for column, label in enumerate(names)}
        return values[np.ix_(rows, [place[labels[row]] for row in rows])], []
    if not names:  # the columns can only be in the order of the rows, or in the sorted one
        return _by_header_alone(values.T, labels, name)[0].T, []
    columns = _rising(names)
    if columns is None and all(map(is_word, labels)):
        odd = next(column for column in names if column not in labels)
        raise FileError(f"{name} has a column {odd[:30]!r}, but its index has no such row. Label both alike.")
    return values[np.ix_(rows, columns or range(sites))], []


def _by_header_alone(values: ndarray, names: list[str], name: str) -> tuple[ndarray, list[str]]:
    """A spreadsheet can move columns about, with or without the rows. Only one of the two leaves it Hermitian."""
    order = _rising(names) or _natural_order(names)
    if not order or order == sorted(order):
        return values, []
    if not _is_hermitian(values[:, order]):
        return values[np.ix_(order, order)] if _rising(names) else values, []
    if _is_hermitian(values) and (values[:, order] != values[np.ix_(order, order)]).any():
        cause = "its columns are named out of order, and its rows could be in that order or in the sorted one"
        raise FileError(f"{name} is ambiguous: {cause}. Label both its rows and its columns.")
    return values[:, order], [f"The columns of {name} were sorted by their names, which makes it Hermitian."]


def label_numbers(labels: list[str]) -> list[float] | None:
    """The numbers in labels such as 2, 0, 1 or site2, site0, site1."""
    numbers = [parse_number(label) for label in labels]
    if all(number is not None and not number.imag for number in numbers):
        return [number.real for number in numbers if number is not None]
    numbered = [re.fullmatch(r"(\D*)(\d{1,9})", label[:100]) for label in labels]
    if all(numbered) and len({match[1] for match in numbered if match}) == 1:
        return [int(match[2]) for match in numbered if match]
    return None


def _rising(labels: list[str]) -> list[int] | None:
    numbers = label_numbers(labels)
    return np.argsort(numbers, kind="stable").tolist() if numbers else None


def _is_out_of_order(labels: list[str]) -> bool:
    order = _rising(labels) or []
    return order != sorted(order)


def _natural_order(names: list[str]) -> list[int] | None:
    """The order that sorts the names, if they are consecutive letters or end in consecutive numbers."""
    keys = [ord(name) for name in names] if all(len(name) == 1 for name in names) else label_numbers(names)
    return np.argsort(keys).tolist() if keys and (np.diff(sorted(keys)) == 1).all() else None


def _is_hermitian(matrix: ndarray) -> bool:
    return np.allclose(matrix, matrix.conj().T, atol=1e-3 * np.abs(matrix).max())
