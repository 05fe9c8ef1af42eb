"""Cuts through a correlation in real space. This module is light."""

import numpy as np
import xarray as xr

from .chart import Series
from .look import DASHES, MARKERS

DISPLACEMENTS = ("dx", "dy", "dz")


def cuts(values: xr.DataArray, errors: xr.DataArray | None, colour: str) -> list[Series]:
    """One series along each axis of the lattice that has more than one distance, from r = 0 outwards."""
    dims = [str(dim) for dim in values.dims]
    found = []
    for index, along in enumerate(dims):
        at = tuple(values[dim].values >= 0 if dim == along else values[dim].values.tolist().index(0) for dim in dims)
        distance = values[along].values[at[index]]
        cut = values.values[at]
        if np.isfinite(cut).sum() > 1:
            error = None if errors is None else errors.values[at]
            found.append(Series(distance, cut, error, colour, f"along {along[1]}", MARKERS[index], DASHES[index], 1.5))
    return found
