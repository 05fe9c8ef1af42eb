"""How many layers to try next, and what the last ones gained.

The energies of neighbouring depths differ by less than a search can afford to resolve. So the gain is read from a fit
of E = limit + A / layers to the last few depths, which starts from a typical A. This only steers the search. What a
result says about its convergence is measured.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

FIRST_LAYERS = 3  # fewer are too crude to rank trial states, or to guide deeper steps
MOST_LAYERS = 40  # a closed shell has long converged by then, and any other state has lost its sign
_GROWTH = 1.5  # of the layers from one stage to the next, which reaches MOST_LAYERS in the stages that there are
_FITTED_DEPTHS = 3  # the first layers gain far more than the fit allows for, so only the last few count
_TYPICAL_SLOPE = 0.07  # A t / (what all layers gain over the bare trial state)^2, as on doped lattices at U = 4 and 8


class DepthEstimate(NamedTuple):
    """What was measured at one depth. Energies are per site."""

    layers: int
    energy: float
    error: float
    sign: float
    noise: float  # the squared error times the nominal seconds of sweeps that gave it


def next_depth(layers: int) -> int:
    return min(math.ceil(layers * _GROWTH), MOST_LAYERS)


def cut_finer(steps: np.ndarray, layers: int) -> np.ndarray:
    """The steps h_0, t_0, ..., h_M of the same schedule in more layers. Each kind keeps its shape and its sum."""
    whole = np.append(steps[:-1], 2 * steps[-1])  # the last h is half a step, which meets its mirror image
    before = np.linspace(0, 1, len(steps))
    after = np.linspace(0, 1, 2 * layers + 1)
    finer = np.empty(len(after))
    for kind in (0, 1):
        finer[kind::2] = np.interp(after[kind::2], before[kind::2], whole[kind::2])
    finer[-1] /= 2
    for kind in (0, 1):
        finer[kind::2] *= steps[kind::2].sum() / finer[kind::2].sum()
    return finer


def last_gain(readings: Sequence[DepthEstimate], trial_energy: float, hopping: float) -> float:
    """How far the energy has fallen between the last two depths."""
    layers, energy, error, _, _ = np.array(readings[-_FITTED_DEPTHS:]).T
    weights = 1 / (error + np.spacing(hopping)) ** 2
    gained = max(trial_energy - np.average(energy, weights=weights), np.spacing(hopping))
    typical = _TYPICAL_SLOPE * gained**2 / hopping
    prior_weight = (typical / 2) ** -2
    lever = 1 / layers - np.average(1 / layers, weights=weights)
    slope = (weights * lever @ energy + prior_weight * typical) / (weights @ lever**2 + prior_weight)
    return float(max(slope, 0) * (1 / layers[-2] - 1 / layers[-1]))
