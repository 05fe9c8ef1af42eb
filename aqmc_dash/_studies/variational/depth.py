"""Whether more layers pay.

The energies of neighbouring depths differ by less than an optimisation can afford to resolve. So the gain is read
from a fit of E = limit + A / layers^power to all depths. The fit starts from a typical A, which is a fixed share of
the energy that the layers gain over the bare trial state.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

LADDER = (3, 5, 8, 11, 15, 20, 26, 34, 44)
# The power, and A over the gain of all layers.
_FAST_LAW = 1.5, 0.06
_SLOW_LAW = 0.75, 0.12
_TYPICAL_SPREAD = 0.6
_MOST_GAINED = 0.2  # in hoppings; what a strong U adds beyond this is local, and the first layers remove it
_LAW_ERROR = 0.1  # the share of its distance from the limit by which an energy may miss the fit


class Reading(NamedTuple):
    """What was measured at one depth. Energies are per site."""

    layers: int
    energy: float
    error: float
    sign: float
    noise: float  # the squared error times the nominal seconds of sweeps that gave it


def next_depth(layers: int) -> int | None:
    return next((deeper for deeper in LADDER if deeper > layers), None)


def expected_gain(readings: Sequence[Reading], trial_energy: float, slow: bool, hopping: float, deeper: float) -> float:
    """How far the energy would fall from the last reading's depth to this one."""
    layers, energy, error, _, _ = np.array(readings).T
    power, share = _SLOW_LAW if slow else _FAST_LAW
    x = layers**-power
    tiny = 1e-9 * hopping
    gained = np.clip(trial_energy - np.average(energy, weights=(error + tiny) ** -2), tiny, _MOST_GAINED * hopping)
    typical = share * gained
    weights = 1 / (error**2 + (_LAW_ERROR * typical * x) ** 2)
    lever = x - np.average(x, weights=weights)
    prior_weight = (_TYPICAL_SPREAD * typical) ** -2
    slope = (weights * lever @ energy + prior_weight * typical) / (weights @ lever**2 + prior_weight)
    # Noise can push the fit to zero, but layers never cease to gain altogether.
    return float(max(slope, 0.6 * typical) * (x[-1] - deeper**-power))


def expected_reading(last: Reading, deeper: int) -> Reading:
    """The sign and the noise at another depth. The sign sets in steeply, and later falls exponentially."""
    ratio = deeper / last.layers
    sign = min(last.sign, 1.0)
    sign = max(sign**ratio ** (1.1 + 1.6 * sign), 1e-6)
    return last._replace(layers=deeper, sign=sign, noise=last.noise * ratio**0.5 * (last.sign / sign) ** 2)
