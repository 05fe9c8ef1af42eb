"""The curves that spectra need, as jackknife samples, from the sums that a result has stored."""

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._engine.dynamics.layout import NORM, with_dynamics
from ..._engine.layout import RowLayout
from ..._errors import FileError
from ..._model.pairs import build_pairs
from ..._parameters import model_of
from ..jackknife import ratio, resample
from ..record import parameters_of
from ..scalars import LOST_BELOW
from ..tally import Tally, bin_width, pooled
from .correlations import Dynamics

FEWEST_BINS, _FEWEST_MEASUREMENTS = 24, 100


class NoSpectrum(Exception):
    """The data allow none. The message says why, and what to do."""


def _blocks(result: xr.Dataset, dynamics: Dynamics, names: list[str]) -> dict[str, ndarray]:
    sizes = with_dynamics(RowLayout(0, {}, 0), dynamics.grid).blocks
    blocks = RowLayout(0, {}, 0)
    for name in (NORM, *names):
        blocks = blocks.extended(name, sizes[name].stop - sizes[name].start)
    return _resampled(result, dynamics, blocks.blocks)


def _resampled(result: xr.Dataset, dynamics: Dynamics, blocks: dict[str, slice]) -> dict[str, ndarray]:
    if any(name not in result for name in (*(f"sums_{name}" for name in blocks), "chain_sweeps")):
        raise FileError("This result lacks the sums from which a spectrum is made. Use the whole result.")
    if result["provisional"].item() or not result["sweeps_done"].values.any():
        raise NoSpectrum("There is no spectrum, because the measurement has not begun.")
    sums = np.concatenate([result[f"sums_{name}"].values[..., : b.stop - b.start] for name, b in blocks.items()], -1)
    tallies = [
        Tally(sweeps, bins[: -(-sweeps // bin_width(sweeps - 1))], np.zeros(0), 0.0)
        for sweeps, bins in zip(result["chain_sweeps"].values.tolist(), sums, strict=True)
        if sweeps
    ]
    bins = pooled(tallies, int(result["bin_sweeps"].item()))
    if dynamics.model.free:
        return {name: bins.sum(axis=0, keepdims=True)[:, block] for name, block in blocks.items()}
    bins = bins[bins[:, 0] > 0]
    sign, error = ratio(bins[:, 1], bins[:, 0])
    if result["sign_lost"].item() or (len(bins) >= FEWEST_BINS and not sign > LOST_BELOW * error):
        raise NoSpectrum("There is no spectrum, because the sign is lost. Run more sweeps, or lower beta or tau_max.")
    if len(bins) < FEWEST_BINS or bins[:, 0].sum() < _FEWEST_MEASUREMENTS:
        raise NoSpectrum(
            f"There is no spectrum, because there are too few bins: it needs {FEWEST_BINS} independent ones, with "
            f"{_FEWEST_MEASUREMENTS} measurements in all. Run more sweeps."
        )
    samples = resample(bins)
    return {name: samples[:, block] for name, block in blocks.items()}


def stored_curves(result: xr.Dataset) -> tuple[Dynamics, dict[str, ndarray]]:
    """By the names of the variables. Those in real space are the local ones, at r = 0."""
    model = model_of(parameters_of(result))
    dynamics = Dynamics(model, build_pairs(model.lattice))
    names = [name for name, entry in dynamics.grid.entries.items() if abs(entry.electrons) == 1] + ["spin_tau"]
    if result.attrs.get("kind") == "exact":
        found = {key: result[key].values[None] for key in map(str, result) if key.startswith(tuple(names))}
    else:
        blocks = _blocks(result, dynamics, names)
        found = {key: one for name in names for key, one, _ in dynamics.samples(name, dynamics.by_class(name, blocks))}
    local = (..., -dynamics.pairs.dx[0], -dynamics.pairs.dy[0])
    return dynamics, {key: values[local].copy() if key in names else values for key, values in found.items()}
