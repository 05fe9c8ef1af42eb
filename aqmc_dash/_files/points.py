"""The points of a result, one by one, as its tables list them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._analysis.record import asked_parameters, parameters_of
from .._parameters import NAMES, Parameters, applies, model_of, values_of


class ListedPoint(NamedTuple):
    number: int  # counted in C order
    data: xr.Dataset
    p: Parameters  # with what an optimisation chose
    place: dict[str, Any]  # on each axis of the scan; None on one that has no meaning for this point
    absent: set[str]  # settings that its method does not have, such as the beta of a variational run


def entries(result: xr.Dataset) -> Iterator[ListedPoint]:
    """A point that only repeats another, along an axis that has no meaning for it, is left out."""
    dims = list(map(str, result["sign"].dims))
    for number, at in enumerate(np.ndindex(result["sign"].shape)):
        indices = dict(zip(dims, at, strict=True))
        data = result.isel(indices)
        idle_axes = _absent(asked_parameters(data)).intersection(dims)
        if not any(indices[dim] for dim in idle_axes):
            place = {dim: None if dim in idle_axes else data[dim].item() for dim in dims}
            p = parameters_of(data)
            yield ListedPoint(number, data, p, place, _absent(p))


def _absent(p: Parameters) -> set[str]:
    if model_of(p).ansatz.uses("beta"):
        return set()
    values = values_of(p) | {"steps": None}  # what guided the optimisation still counts
    return {name for name in NAMES if not applies(name, values)}
