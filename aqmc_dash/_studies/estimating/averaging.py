"""`aq.twist_average`."""

import numpy as np
import xarray as xr

from ..._analysis.limits.twist_rule import FEW_TWISTS
from ..._analysis.limits.twisted_scans import rule_at
from ..._analysis.record import TWIST
from ..._errors import ParameterError
from .resampling import Results
from .uncertain import Quantity, Uncertain


def twist_average(scan: Results, quantity: Quantity = "value") -> xr.Dataset:
    """The mean over all twists, from a scan with `twists=N`. Its error holds their scatter as well as their noise.

    Parameters
    ----------
    scan : xarray.Dataset or path
        A scan with the dimension `twist`, or a slice of one. It may have been stored without its bins.
    quantity : str or callable
        A variable, or a function of the scan as `estimate` takes it, which keeps the dimension `twist`. For a
        function of the averages, give the result to `estimate`. "energy" is taken at the target density.

    Returns
    -------
    xarray.Dataset
        `value`, `value_err` and `samples`, as from `estimate`, with all dimensions but `twist`. `scatter_err` is the
        part of the error that only more twists can lower.

    Raises
    ------
    ParameterError
        If the variable does not exist, or the quantity has no dimension `twist`.
    FileError, TypeError
        As for `estimate`.

    Warns
    -----
    UserWarning
        If there are fewer than 8 twists, or one of them has no value. The average is NaN in the second case.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> scan = aq.scan(aq.Parameters(nx=4, ny=1, U=0, mu=0, method="dqmc"), twists=8, progress=False)
    >>> round(aq.twist_average(scan, "energy").value.item(), 1)
    -1.3
    """
    uncertain = Uncertain.of(scan, quantity)
    if TWIST not in uncertain.scanned:
        remedy = "Run a scan with twists=16, say, and keep that dimension in any function"
        raise ParameterError("quantity", f"This quantity has no dimension {TWIST!r} to average over. {remedy}.")
    mean, scatter = averaged(uncertain)
    about = {"long_name": "part of value_err that comes from the scatter between twists"}
    return mean.dataset({"scatter_err": (mean.value.dims, scatter.reshape(mean.value.shape), about)})


def averaged(uncertain: Uncertain) -> tuple[Uncertain, np.ndarray]:
    """The mean, and the error from the scatter. Each twist is one source of that for all cells, which share it."""
    others = [dim for dim in uncertain.scanned if dim != TWIST]
    uncertain = uncertain.arranged(*others, TWIST)
    numbers = uncertain.value[TWIST].values.tolist()
    means = []
    noises = []
    scatters = []
    has_gaps = False
    for at, place in uncertain.places(others):
        values = uncertain.value.values[at].reshape(len(numbers), -1)
        pulls = np.moveaxis(uncertain.pulls, 0, len(at))[at].reshape(-1, *values.shape)
        rule = rule_at(uncertain.results[0], place, numbers)
        mean, weights, scatter = rule.averaged(values, np.linalg.norm(pulls, axis=0))
        means.append(mean)
        noises.append((weights * pulls).sum(axis=1))
        scatters.append(scatter)
        has_gaps |= bool(np.isnan(mean).all() or (np.isnan(mean) & np.isfinite(values).any(axis=0)).any())
    scatter = np.hstack(scatters)
    pulls = np.vstack([np.hstack(noises), scatter])
    notes = _notes(len(numbers), has_gaps)
    return uncertain.reduced(TWIST, np.concatenate(means), pulls, notes), np.linalg.norm(scatter, axis=0)


def _notes(twists: int, has_gaps: bool) -> list[str]:
    notes = []
    if twists < FEW_TWISTS:
        notes.append(f"With fewer than {FEW_TWISTS} twists, the error of their average is itself uncertain. Add more.")
    if has_gaps:
        notes.append(
            "At some twists the sign is lost or too little was measured. Leaving those out would bias the average, so "
            "it is NaN there. Resume the scan with more sweeps."
        )
    return notes
