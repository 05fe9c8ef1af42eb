"""The jackknife samples of one point's variables, made again from the sums that it has stored."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._analysis.record import asked_parameters
from ..._analysis.table import Table
from ..._analysis.tally import widest
from ..._methods.determinant.measurement import Measure
from ..._methods.determinant.stored_chains import reading_state
from ..._methods.target import Target
from ..._model.model import Model
from ..._parameters import SAMPLING
from ..study import new_point

SAMPLE = "sample"
_MOST_BINS = 512  # each costs one call of the user's function, and so many give an error to within 3%
_FEWEST_BINS = 2


class Resampled(NamedTuple):
    model: Model
    table: Table | None  # None if the point has measured too little for any error


def point_samples(saved: xr.Dataset, names: Collection[str]) -> Resampled:
    """Those of these variables that are sampled."""
    point = new_point(Target.of(asked_parameters(saved, SAMPLING)))
    with reading_state():
        point.restore(saved)
        width = int(saved["bin_sweeps"])
    measure = point.find(Measure)
    if measure is None or not point.has_measured:
        return Resampled(point.target.model, None)
    ensemble = measure.ensemble
    estimator = ensemble.target.estimator
    sums = estimator.sums(ensemble.tallies, max(width, widest(ensemble.tallies, _MOST_BINS)))
    if len(sums.samples) <= _FEWEST_BINS and not estimator.exact:
        return Resampled(estimator.model, None)

    table = Table()
    table.labels = {**estimator.observables.labels, **estimator.observables.topology.labels}
    with np.errstate(all="ignore"):
        for name, samples, dims in estimator.observables.samples(sums, ensemble.mu):
            if name in names:
                table.put(name, samples[:1] if estimator.exact else samples, SAMPLE, *dims)
            if len(table.variables) == len(names):
                break
    return Resampled(estimator.model, table)
