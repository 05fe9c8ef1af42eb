"""Cuts through a correlation in real space. This module is light."""

import dataclasses

import numpy as np
import xarray as xr

from .._analysis.families import is_marked
from .._model.cells import UnitCell
from .._model.directions import AXES, along
from .._parameters import Parameters, model_of
from .chart import Series
from .look import DASHES, MARKERS

DISPLACEMENTS = along("d")


def cuts(values: xr.DataArray, errors: xr.DataArray | None, colour: str, fewest: int = 2) -> list[Series]:
    """One series along each axis of the lattice that has at least the `fewest` distances, from r = 0 outwards."""
    dims = [str(dim) for dim in values.dims]
    found = []
    for index, axis in enumerate(dims):
        at = tuple(values[dim].values >= 0 if dim == axis else values[dim].values.tolist().index(0) for dim in dims)
        distance = values[axis].values[at[index]]
        cut = values.values[at]
        if np.isfinite(cut).sum() >= fewest:
            error = None if errors is None else errors.values[at]
            found.append(Series(distance, cut, error, colour, f"along {axis[1]}", MARKERS[index], DASHES[index], 1.5))
    return found


def unit_cell(p: Parameters | None) -> UnitCell | None:
    """A hopping matrix has none."""
    cell = model_of(p).geometry.cell if p else None
    return cell if isinstance(cell, UnitCell) else None


def unlike_orbitals(point: xr.Dataset, name: str) -> dict[int, tuple[xr.DataArray, xr.DataArray | None]]:
    """The values and errors of a correlation from orbital 0 to each other one. Old files have only orbital 1."""
    if f"{name}_by_orbital" in point:
        values = point[f"{name}_by_orbital"].isel(orbital=0)
        errors = point[f"{name}_by_orbital_err"].isel(orbital=0)
        return {b: (values.isel(to_orbital=b), errors.isel(to_orbital=b)) for b in range(1, values.sizes["to_orbital"])}
    if f"{name}_ab" in point:
        return {1: (point[f"{name}_ab"], point.get(f"{name}_ab_err"))}
    return {}


def cuts_with_orbitals(point: xr.Dataset, name: str, cell: UnitCell | None, colour: str) -> list[Series]:
    """The cuts of a correlation, which joins like orbitals, and those from orbital 0 to the others on the first axis.

    Without those, an antiferromagnet on the honeycomb lattice would look like a ferromagnet.
    """
    found = cuts(point[name], point.get(f"{name}_err"), colour)
    others = unlike_orbitals(point, name)
    fewest = 2 if found else 1  # a single cell has only r = 0, where its orbitals still differ
    if others and not found:
        found = cuts(point[name], point.get(f"{name}_err"), colour, fewest)[:1]
    for orbital, (values, errors) in others.items():
        for cut in cuts(values, errors, colour, fewest)[:1]:
            axis = AXES.index(cut.label[-1])
            offset = 0 if cell is None or cell.stacked else cell.orbitals[orbital][axis] - cell.orbitals[0][axis]
            marker = MARKERS[(orbital + 1) % len(MARKERS)]
            label = f"{cut.label}, orbital 0 to {orbital}"
            found.append(dataclasses.replace(cut, x=cut.x + offset, label=label, marker=marker, dash="dotted"))
    for cut in found:
        cut.warned = bool(is_marked(point, name))
    return found
