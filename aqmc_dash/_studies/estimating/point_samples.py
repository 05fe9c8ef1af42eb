"""The jackknife samples of one point's variables, made again from the sums that it has stored."""

from collections.abc import Collection
from typing import NamedTuple

import xarray as xr

from ..._analysis.record import asked_parameters
from ..._analysis.table import Table
from ..._methods.registry import new_point
from ..._methods.stored_state import reading_state
from ..._methods.target import Target
from ..._model.model import Model
from ..._parameters import SAMPLING

_MOST_BINS = 512  # each costs one call of the user's function, and so many give an error to within 3%


class Resampled(NamedTuple):
    model: Model
    table: Table | None  # None if the point has measured too little for any error


def point_samples(saved: xr.Dataset, names: Collection[str]) -> Resampled:
    """Those of these variables that are sampled."""
    point = new_point(Target.of(asked_parameters(saved, SAMPLING)))
    with reading_state():
        point.restore(saved)
        width = int(saved["bin_sweeps"])
    measurement = point.measurement if point.has_measured else None
    return Resampled(point.target.model, measurement.resampled(names, width, _MOST_BINS) if measurement else None)
