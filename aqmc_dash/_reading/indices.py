"""The columns that say where the rows of a table belong: an index, the numbers of sites, or their coordinates."""

import string

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .headers import INDEX, NAME, UNNAMED_INDEX, Header
from .layouts import AXES, ORBITAL, SITE
from .row_labels import label_numbers
from .text_table import TextTable, counts_in_any_order

COUNTERS = (SITE, ORBITAL, INDEX, NAME, UNNAMED_INDEX)  # if a table has several, the first of these decides


def row_order(table: TextTable, header: Header) -> ndarray:
    """The rows in the order of their numbers."""
    named = header.columns
    if SITE in named and ORBITAL in named:
        both = f"{header.called(named[SITE])} and its {header.called(named[ORBITAL])}"
        raise FileError(f"{table.name} is ambiguous: its {both} could each number the rows. Keep one.")
    for role in COUNTERS:
        if role in named and (role != NAME or counts_in_any_order(label_numbers(table.column(named[role])) or [-1])):
            check_row_numbers(table, header, but=role)
            return np.argsort(_row_numbers(table, header, named[role]))
    return np.arange(len(table.rows))


def check_row_numbers(table: TextTable, header: Header, but: str = "") -> None:
    """Where other columns place the rows, an index may only tell how they stood before they were sorted or filtered."""
    for role, column in header.columns.items():
        if role in (INDEX, UNNAMED_INDEX) and role != but and not all(map(str.isdecimal, table.column(column))):
            _row_numbers(table, header, column)


def _row_numbers(table: TextTable, header: Header, column: int) -> ndarray:
    """From 0, in the order of the file."""
    labels = table.column(column)
    if "".join(labels).lower() == string.ascii_lowercase[: len(labels)]:  # A, B, C can mean only one thing
        return np.arange(len(labels))
    numbers = label_numbers(labels)
    if numbers and counts_in_any_order(numbers):
        return np.array(numbers) - min(numbers)
    shown = ", ".join(label[:20] for label in labels[:6]) + ", ..." * (len(labels) > 6)
    cause = f"its {header.called(column)} ({shown}) does not number the {len(labels)} rows from 0 or 1, each once"
    advice = "Number them so. If they are in order as they stand, delete it, or call that column 'comment'"
    raise FileError(f"{table.name} is ambiguous: {cause}. {advice}.")


def coordinates_of(table: TextTable, header: Header) -> dict[str, ndarray]:
    """The columns x, y, z, orbital and site, if there is one of the first three."""
    named = header.columns
    found = {axis: table.numbers([named[axis]]).ravel() for axis in AXES if axis in named}
    if not found:
        return {}
    if ORBITAL in named:
        found[ORBITAL] = table.numbers([named[ORBITAL]]).ravel()
    if SITE in named:
        found[SITE] = _row_numbers(table, header, named[SITE])
    for role, values in found.items():
        if values.imag.any():
            raise FileError(f"{table.name} has complex numbers in its {header.called(named[role])}. Give real ones.")
    check_row_numbers(table, header)
    return {role: values.real for role, values in found.items()}
