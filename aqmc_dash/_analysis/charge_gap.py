"""The charge gap, from a scan over fixed numbers of electrons."""

from collections.abc import Sequence

import numpy as np

from .jackknife import errors_of, stretched
from .table import Table
from .thermodynamics.grid import Cell

FILLINGS = ("electrons", "target_density")  # the dimensions along which the number of electrons changes
_FEWEST_POINTS = 3


def put_charge_gap(table: Table, dims: Sequence[str], cells: Sequence[Cell]) -> None:
    """The energy for adding an electron less that for removing one: E(N + 1) + E(N - 1) - 2 E(N) at steps of one."""
    shape = table["sign"].shape
    axis = next((dims.index(dim) for dim in FILLINGS if dim in dims), None)
    if axis is None or shape[axis] < _FEWEST_POINTS or not any(cell.model.slater for cell in cells):
        return
    known = [k for k, cell in enumerate(cells) if cell.model.slater and "energy" in cell.samples]
    bins = max((len(cells[k].samples["energy"]) - 1 for k in known), default=0)
    energies = np.full((bins + 1, len(cells)), np.nan)
    for k in known:
        energies[:, k] = stretched(cells[k].samples["energy"], bins) * cells[k].model.sites
    numbers = np.array([sum(cell.model.electrons) for cell in cells])

    gaps = np.full(energies.shape, np.nan)
    for line in np.moveaxis(np.arange(len(cells)).reshape(shape), axis, -1).reshape(-1, shape[axis]):
        rising = line[np.argsort(numbers[line])]
        with np.errstate(all="ignore"):
            gaps[:, rising[1:-1]] = np.diff(np.diff(energies[:, rising]) / np.diff(numbers[rising]))
    error = np.where(np.isnan(gaps[0]), np.nan, errors_of(gaps))
    table.put_estimate("charge_gap", (gaps[0].reshape(shape), error.reshape(shape)), *dims)
