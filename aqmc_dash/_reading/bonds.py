"""The bonds of a unit cell, as rows (a, b, dx, dy, amplitude), or with a dz after dy."""

import numpy as np
from numpy import ndarray

from .edges import BondList, bond_columns, could_be_bonds, each_once, in_usual_order, names_dz
from .reading import Reading, counted
from .spins import for_each_spin
from .text_table import TextTable

_FLAT_ENDS = 4  # the columns a, b, dx and dy
_SOLID_ENDS = 5


def bonds_from_table(table: TextTable, with_z: bool) -> Reading:
    """Six columns without a header are always (a, b, dx, dy, re, im)."""
    name = table.name
    has_dz = with_z and names_dz(table)
    named = bond_columns(table, in_cells=True, with_dz=has_dz)
    if named is None:
        table = table.without_labels()
        has_dz = with_z and table.width == _SOLID_ENDS + 2
    values = table.numbers(named or in_usual_order(table, in_cells=True))
    if named is None and _could_be_transfers(values):
        table.notes.append(
            f"{name} was read as rows (a, b, dx, dy, re, im), but looks like a trans.def without its header. "
            "If it is, put the header back and give it as the hopping matrix."
        )
    places = [f"line {row.line}" for row in table.rows]
    ends = _SOLID_ENDS if has_dz else _FLAT_ENDS
    return _checked(each_once(values, ends, places, table.printed, name), "a table", name, table.notes)


def _could_be_transfers(values: ndarray) -> bool:
    """Whether rows could be (i, spin, j, spin, re, im)."""
    return values.shape[1] == 6 and set(values[:, 1]) == {0, 1} and np.array_equal(values[:, 1], values[:, 3])


def bonds_from_array(values: ndarray, form: str, printed: str, name: str, with_z: bool) -> Reading:
    if values.ndim == 3 and len(values) == 2:
        # Rows of zeros fill up the shorter of the two lists.
        lists = (rows[rows.any(axis=1)] if rows.any() else rows[:1] for rows in values)
        up, down = (bonds_from_array(rows, form, printed, name, with_z) for rows in lists)
        return for_each_spin(up, down, "bonds", name)
    values = np.atleast_2d(values)
    places = [f"row {number}" for number in range(1, len(values) + 1)]
    # An array has no header that could tell (dz, amplitude) from (re, im).
    has_dz = with_z and could_be_bonds(values, _SOLID_ENDS) and values[:, _SOLID_ENDS:].any()
    notes = [f"The fifth column of {name} was taken for dz."] if has_dz and values.shape[1] == _SOLID_ENDS + 1 else []
    return _checked(each_once(values, _SOLID_ENDS if has_dz else _FLAT_ENDS, places, printed, name), form, name, notes)


def _checked(bonds: BondList, form: str, name: str, notes: list[str]) -> Reading:
    if bonds.first:
        notes = [*notes, f"{name} names no orbital 0, so its orbitals were taken to be numbered from 1."]
    if bonds.twice:
        notes = [*notes, f"{name} lists every bond in both directions. Each bond counts once."]
    rows = np.column_stack([bonds.ends, bonds.amplitudes])
    return Reading(rows, cell_summary(rows, f"{form} of bonds", name), (*notes, *bonds.notes))


def cell_summary(bonds: ndarray, form: str, name: str) -> str:
    a, b, *step, amplitude = np.moveaxis(bonds, -1, 0)
    is_bond = (amplitude != 0) & ((a != b) | np.any(step, axis=0))
    sites = counted(int(max(a.real.max(), b.real.max())) + 1, "site")
    summary = f"Read {name} as {form}: {sites} and {counted(is_bond.sum(axis=-1).max(), 'bond')} in each unit cell"
    return f"{summary}, which differ between the spins." if bonds.ndim == 3 else f"{summary}."
