"""Whether more layers pay.

The energies of neighbouring depths differ by less than an optimisation can afford to resolve. So the gain is read
from a fit of E = limit + A / layers^1.5 to all depths. The fit starts from a typical A, which is a fixed share of
the energy that the layers gain over the bare trial state.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

LADDER = (3, 5, 8, 11, 15, 20, 26, 34, 44)
_POWER = 1.5
# A over the gain of all layers. It is larger for a trial state that breaks a symmetry, which has low excitations.
_TYPICAL = {False: 0.06, True: 0.3}
_TYPICAL_SPREAD = 0.6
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


def expected_gain(readings: Sequence[Reading], trial_energy: float, ordered: bool, deeper: float) -> float:
    """How far the energy would fall from the last reading's depth to this one."""
    layers, energy, error = np.array(readings)[:, :3].T
    x = layers**-_POWER
    gained = max(trial_energy - np.average(energy, weights=(error + 1e-9) ** -2), 1e-9)
    typical = _TYPICAL[ordered] * gained
    weights = 1 / (error**2 + (_LAW_ERROR * typical * x) ** 2)
    lever, prior_weight = x - np.average(x, weights=weights), (_TYPICAL_SPREAD * typical) ** -2
    slope = (weights * lever @ energy + prior_weight * typical) / (weights @ lever**2 + prior_weight)
    # Noise can push the fit to zero, but layers never cease to gain altogether.
    return float(max(slope, typical / 2) * (x[-1] - deeper**-_POWER))


def expected_reading(last: Reading, deeper: int) -> Reading:
    """The sign and the noise at another depth. The sign sets in steeply, and later falls exponentially."""
    ratio, sign = deeper / last.layers, min(last.sign, 1.0)
    sign = max(sign**ratio ** (1.1 + 1.6 * sign), 1e-6)
    return last._replace(layers=deeper, sign=sign, noise=last.noise * ratio**0.5 * (last.sign / sign) ** 2)
