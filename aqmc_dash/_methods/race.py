"""The race by which both the variational method and `optimise` choose among states whose energies are noisy.

All entrants are measured, the worse half drops out, and the rest are measured again. So most of the time goes to the
few that are hard to tell apart.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# An upper bound is only as good as its error bar, so a state is judged by its energy plus so many error bars.
ERROR_PRICE = 2


class Entrant(NamedTuple):
    energies: Sequence[float]  # one from each heat
    errors: Sequence[float]
    final_error: float  # that its energy would have as the winner
    penalty: float = 0.0  # an energy that is added to its score


def scores(entrants: Sequence[Entrant]) -> np.ndarray:
    """Lower is better. All must have run the same heats.

    Each heat has one weight for all entrants, because heats differ in more than their noise. Later ones count more,
    since their states are more like the final one.
    """
    energies = np.array([entrant.energies for entrant in entrants])
    typical_errors = np.median([entrant.errors for entrant in entrants], axis=0)
    rounding = np.spacing(np.abs(energies).max()) + np.finfo(float).eps * typical_errors.max()
    precision = (typical_errors.min() + rounding) / (typical_errors + rounding)
    weights = np.arange(1, len(precision) + 1) * precision**2
    surcharges = [ERROR_PRICE * entrant.final_error + entrant.penalty for entrant in entrants]
    return np.asarray(np.average(energies, axis=1, weights=weights) + surcharges)


def ranking(entrants: Sequence[Entrant]) -> list[int]:
    """Their indices, with the best first."""
    return [int(index) for index in np.argsort(scores(entrants), kind="stable")]


def places_in_next_heat(entrants: int) -> int:
    return math.ceil(entrants / 2)
