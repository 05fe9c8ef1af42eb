"""Lists of interacting pairs. A full row is (a, b, dx, dy, dz, V, J).

Names or missing cells can say which columns a table has. Otherwise that depends on the lattice, which a reader does
not know, and so the table keeps its width.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .bonds import ENDS, STEPS, check_labels
from .headers import (
    UNNAMED_INDEX,
    Header,
    check_distinct,
    check_numbered_header,
    header_of,
    role_of,
    unnamed_columns,
    unused,
    words_above,
)
from .reading import Reading, counted
from .text_table import TextTable, find_table

FULL_ROW = ("a", "b", "dx", "dy", "dz", "V", "J")
FLAT_ROW = ("a", "b", "dx", "dy", "V", "J")
SITE_ROW = ("a", "b", "V", "J")

_STRENGTHS = {
    "V": r"([vuw](ij|ab|nn)?|u(p|prime)|coulomb|interaction|repulsion|strength|val(ue)?)(m?ev)?",
    "J": r"(j(h|ij|ab|hund)?|hunds?(j|coupling)?|exchange)(m?ev)?",
}
_PATTERNS = _STRENGTHS | dict(zip("ab", ENDS.values(), strict=True)) | STEPS | {"the pair": "pair|bond|edge"}
_WANTED = "a, b, dx, dy and V, with any dz and J"


def in_columns(values: ndarray, given: Sequence[str], wanted: Sequence[str] = FULL_ROW) -> ndarray:
    """A table whose columns are the first of those `given`, with zeros for the others that are `wanted`."""
    rows = np.zeros((len(values), len(wanted)), values.dtype)
    rows[:, [wanted.index(column) for column in given[: values.shape[1]]]] = values
    return rows


def with_every_j(rows: Any, name: str, with_z: bool) -> Any:
    """Nested lists in which only some rows have a J, made even. Any other value stays as it is."""
    if not isinstance(rows, list | tuple) or not all(np.iterable(row) and not isinstance(row, str) for row in rows):
        return rows
    rows = [list(row) for row in rows]
    widths = set(map(len, rows))
    if len(widths) != 2 or max(widths) - min(widths) != 1:
        return rows
    columns = _columns_ending_in_j(max(widths), name, with_z)
    if columns == SITE_ROW:
        return [[*row, 0][: len(columns)] for row in rows]
    return [[dict(zip(columns, row, strict=False)).get(column, 0) for column in FULL_ROW] for row in rows]


def _columns_ending_in_j(width: int, name: str, with_z: bool) -> tuple[str, ...]:
    """Of a table in which some rows are one cell short of this width."""
    if width == len(FLAT_ROW) and with_z:
        cause = "some rows have five numbers and some have six, so the shorter ones could lack dz or J"
        raise FileError(f"{name} is ambiguous: {cause}. Give every row its dz.")
    for columns in SITE_ROW, FLAT_ROW, FULL_ROW:
        if len(columns) == width:
            return columns
    raise FileError(f"{name} has rows of {width - 1} and of {width} numbers. Only J may be left out of a row.")


def pairs_from_text(text: str, name: str, with_z: bool) -> Reading:
    table = find_table(text, name, short_rows=True)
    reading = pairs_from_table(table, with_z)
    places = tuple(f"line {row.line} of {name}" for row in table.rows)
    return replace(pairs_from_array(reading.values, "a table", name, reading.notes), places=places)


def pairs_from_array(values: ndarray, form: str, name: str, notes: Sequence[str] = ()) -> Reading:
    """Unlike bonds, pairs need not name every orbital. So a file without an orbital 0 may still count from 0."""
    values = np.atleast_2d(values)
    if values[:, :2].all():
        notes = [*notes, f"{name} names no orbital or site 0. Its a and b were still taken to be numbered from 0."]
    return Reading(values, f"Read {name} as {form}: {counted(len(values), 'interacting pair')}.", tuple(notes))


def pairs_from_table(table: TextTable, with_z: bool) -> Reading:
    table = _with_named_j(_with_second_site_renamed(table))
    header = header_of(table, _PATTERNS)
    if {"a", "b"} <= header.columns.keys():
        values = _by_names(table, header)
    else:
        values = _by_order(table.without_labels(), with_z)
    return Reading(values, "", tuple(table.notes))


def _with_second_site_renamed(table: TextTable) -> TextTable:
    """Names count whatever their case, so the site j that goes with a site i becomes b, and any other j is J."""

    def renamed(line: str) -> str:
        first = re.search(r"\b[iI]\b", line)
        return re.sub(r"\bj\b" if first[0] == "i" else r"\bJ\b", "b", line, count=1) if first else line

    headers = [renamed("\n".join(cells)).split("\n") for cells in table.headers]
    return replace(table, headers=headers, comments=list(map(renamed, table.comments)))


def _with_named_j(table: TextTable) -> TextTable:
    """A header may end in a J that no row has."""
    names = table.headers[0] if table.headers else words_above(table)
    if len(names) != table.width + 1 or role_of(names[-1], _PATTERNS) != "J":
        return table
    return replace(table, rows=[row._replace(cells=[*row.cells, "0"]) for row in table.rows])


def _with_zeros(table: TextTable, column: int) -> TextTable:
    """In place of the empty cells of this column."""
    rows = [
        row._replace(cells=[*row.cells[:column], row.cells[column] or "0", *row.cells[column + 1 :]])
        for row in table.rows
    ]
    return replace(table, rows=rows)


def _by_names(table: TextTable, header: Header) -> ndarray:
    check_distinct(table, header)
    named = header.columns
    if UNNAMED_INDEX in named:
        check_labels(table.column(0), table.name)
    has_strength = bool(named.keys() & _STRENGTHS.keys())
    if not has_strength and len(header.unknown) == 1:
        named["V"] = column = header.unknown[0]
        table.notes.append(f"The {header.called(column)} of {table.name} was taken for V.")
    elif header.unknown:
        raise unused(table, header, header.unknown, _WANTED)
    elif not has_strength:
        raise FileError(f"{table.name} names pairs, but not their interaction. Add a column V, or J, or both.")
    if "J" in named:
        table = _with_zeros(table, named["J"])
    given = [column for column in FULL_ROW if column in named]
    values = table.numbers([named[column] for column in given])
    return in_columns(values, given, FULL_ROW if named.keys() & STEPS.keys() else SITE_ROW)


def _by_order(table: TextTable, with_z: bool) -> ndarray:
    check_labels(table.labels, table.name)
    order = unnamed_columns(table, header_of(table, _PATTERNS), _WANTED, "which orbitals interact")
    check_numbered_header(table)
    if all(table.column(order[-1])):
        return table.numbers(order)
    columns = _columns_ending_in_j(len(order), table.name, with_z)
    values = _with_zeros(table, order[-1]).numbers(order)
    return values if columns == SITE_ROW else in_columns(values, columns)
