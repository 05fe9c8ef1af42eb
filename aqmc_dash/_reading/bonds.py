"""The bonds of a unit cell, as rows (a, b, dx, dy, amplitude)."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .edges import Bonds, bond_columns, check_unnamed_columns, each_once
from .reading import Reading, counted
from .table import find_table


def bonds_from_text(text: str, name: str) -> Reading:
    table = find_table(text, name)
    columns = bond_columns(table, in_cells=True)
    if columns is None:
        check_unnamed_columns(table, in_cells=True)
        if any("dx" in map(str.lower, header) for header in table.headers):
            raise FileError(f"{name} has a header with unknown names. Name its columns a, b, dx, dy and amplitude.")
    places = [f"line {row.line}" for row in table.rows]
    return _checked(each_once(table.numbers(columns), 4, places, table.printed, name), "a table", name, table.notes)


def bonds_from_array(values: ndarray, form: str, printed: str, name: str) -> Reading:
    values = np.atleast_2d(values)
    return _checked(each_once(values, 4, [f"row {i + 1}" for i in range(len(values))], printed, name), form, name, [])


def _checked(bonds: Bonds, form: str, name: str, notes: list[str]) -> Reading:
    if bonds.first:
        notes = [*notes, f"{name} names no orbital 0, so its orbitals were taken to be numbered from 1."]
    if bonds.twice:
        notes = [*notes, f"{name} lists every bond in both directions. Each bond counts once."]
    return bond_rows(bonds.ends, bonds.amplitudes, f"{form} of bonds", name, notes + bonds.notes)


def bond_rows(ends: ndarray, amplitudes: ndarray, form: str, name: str, notes: Sequence[str]) -> Reading:
    on_site = (ends[:, 0] == ends[:, 1]) & ~ends[:, 2:].any(axis=1)
    orbitals, bonds = int(ends[:, :2].max()) + 1, np.count_nonzero(amplitudes[~on_site])
    summary = f"Read {name} as {form}: {counted(orbitals, 'site')} and {counted(bonds, 'bond')} in each unit cell."
    return Reading(np.column_stack([ends, amplitudes]), summary, tuple(notes))
