"""The curves that spectra need, as jackknife samples, from the sums that a result has stored."""

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._errors import FileError
from ..._sums.layout import RowLayout
from ..._sums.time_layout import CURRENTS, NORM, with_dynamics
from ..jackknife import resample
from ..scalars import LOST_BELOW, is_lost
from ..tally import Tally, bin_width, pooled
from .time_correlations import Dynamics

_FEWEST_BINS = 24  # these allow seven combinations of times to be fitted
_FEWEST_MEASUREMENTS = 100  # with fewer, the bins are far from Gaussian


class NoSpectrum(Exception):
    """The data allow none. The message says why, and what to do."""


def _pooled_bins(result: xr.Dataset, name: str, size: int) -> ndarray:
    """Of one block of sums, with the width that the result's own errors have. In a scan it may have been padded."""
    chains = zip(result["chain_sweeps"].values.tolist(), result[f"sums_{name}"].values, strict=True)
    tallies = [
        Tally(sweeps, bins[: -(-sweeps // bin_width(sweeps - 1)), :size], np.zeros(0), 0.0)
        for sweeps, bins in chains
        if sweeps
    ]
    return pooled(tallies, int(result["bin_sweeps"].item()))


def _check_enough(result: xr.Dataset, counts: ndarray, weights: ndarray) -> None:
    """From the bins of the measurements in imaginary time, which are fewer than those that the run's sign rests on."""
    if result["sign_lost"].item() and not result["sign"].item() > LOST_BELOW * result["sign_err"].item():
        raise NoSpectrum("There is no spectrum, because the sign is lost. Run more sweeps, or lower beta or tau_max.")
    if len(counts) < _FEWEST_BINS or counts.sum() < _FEWEST_MEASUREMENTS:
        raise NoSpectrum(
            f"There is no spectrum, because there are too few bins: it needs {_FEWEST_BINS} independent ones, with "
            f"{_FEWEST_MEASUREMENTS} measurements in all. Run more sweeps."
        )
    if result["sign_lost"].item() or is_lost(weights, counts):
        raise NoSpectrum(
            "There is no spectrum, because there are too few measurements in imaginary time for a sign of "
            f"{result['sign'].item():.2g}. Run more sweeps."
        )


def _resampled(result: xr.Dataset, dynamics: Dynamics, names: list[str]) -> dict[str, ndarray]:
    """These blocks of sums, and the one that normalises them, from the bins that hold them all."""
    names = [NORM, *names]
    if "chain_sweeps" not in result or any(f"sums_{name}" not in result for name in names):
        raise FileError("This result lacks the sums from which a spectrum is made. Use the whole result.")
    if result["provisional"].item() or not result["sweeps_done"].values.any():
        raise NoSpectrum("There is no spectrum, because the run has measured nothing.")
    blocks = with_dynamics(RowLayout(0, {}, 0), dynamics.grid).blocks
    bins = {name: _pooled_bins(result, name, blocks[name].stop - blocks[name].start) for name in names}
    if dynamics.model.free:
        return {name: some.sum(axis=0, keepdims=True) for name, some in bins.items()}
    counts, weights = bins[NORM].T[:2]
    filled = (counts > 0) & np.isfinite([some[:, 0] for some in bins.values()]).all(axis=0)
    _check_enough(result, counts[filled], weights[filled])
    return {name: resample(some[filled]) for name, some in bins.items()}


def stored_curves(result: xr.Dataset, dynamics: Dynamics) -> dict[str, ndarray]:
    """By the names of the variables. Those in real space are the local ones, at r = 0."""
    names = [name for name, entry in dynamics.grid.entries.items() if abs(entry.electrons) == 1] + ["spin_tau"]
    if result.attrs.get("kind") == "exact":
        found = {key: result[key].values[None] for key in map(str, result) if key.startswith(tuple(names))}
    else:
        blocks = _resampled(result, dynamics, names)
        found = {key: one for name in names for key, one, _ in dynamics.samples(name, dynamics.by_class(name, blocks))}
    return {key: dynamics.pairs.at_origin(values) if key in names else values for key, values in found.items()}


def uniform_current(result: xr.Dataset, dynamics: Dynamics) -> ndarray:
    """[sample, time]: the correlation of the current at q = 0, less the square of any persistent current."""
    if result.attrs.get("kind") == "exact":
        found = {name: result[name].values[None] for name in ("current_tau_q", "current_x")}
    else:
        blocks = _resampled(result, dynamics, [CURRENTS])
        means = dynamics.by_time(blocks[CURRENTS], blocks[NORM])
        found = {name: values for name, values, _ in dynamics.responses.currents(means)}
    persistent = dynamics.model.sites * found["current_x"][:, None] ** 2
    curves = dynamics.responses.near_zero(found["current_tau_q"]) - persistent
    return (curves + curves[:, ::-1]) / 2 if dynamics.grid.cyclic else curves
