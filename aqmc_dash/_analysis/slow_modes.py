"""Estimates that stay correlated for longer than a bin, whose length follows the energy and the density."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .headline import SLOW_WARNING
from .mixing import autocorrelation_time

_BY_CHANCE = 2.5  # standard deviations of the correlation between independent bins
_SURELY = 3.0  # the same for a warning, which any of some thirty variables could raise
_FEWEST_SAMPLES = 20  # independent ones of a slow mode; with fewer, even its enlarged error bar is a guess
_MOST_ENTRIES = 2000  # of one variable; a sample of so many shows its leading mode
# Autocorrelations are summed over about this many times the inflation. Subtracting the run's own mean lowers each of
# them, and so the sum by the share of the run that this window takes up.
_WINDOW = 3
_ITERATIONS = 2  # of the power method; a mode that needs more does not stand out
_ROUNDING = 1e-9
_SLOW_SIGN = (
    "The chains are trapped: their signs changed too rarely to be averaged, so all error bars may be too small. "
    "Run ten times as many sweeps, or lower beta."
)


class SlowMode(NamedTuple):
    growth: ndarray | float = 1.0  # the factor by which the error of each entry must grow
    unresolved: bool = False  # the run holds too few independent samples of it


def _leading_mode(pulls: ndarray) -> ndarray | None:
    """The series over the bins, of unit length, that carries most of the variance of these [bin, entry]."""
    pulls = pulls[:, :: max(pulls.shape[1] // _MOST_ENTRIES, 1) | 1]
    pulls = pulls[:, np.isfinite(pulls).all(axis=0)]
    variance = (pulls * pulls).sum(axis=0)
    if not variance.max(initial=0) > _ROUNDING**2:
        return None
    mode = pulls[:, variance.argmax()]
    for _ in range(_ITERATIONS):
        mode = pulls @ (mode @ pulls)
    return mode / np.linalg.norm(mode)


def slow_mode(samples: ndarray) -> SlowMode:
    """From the jackknife samples of a variable. Each entry allows for the mode by the share that it has in it."""
    bins = len(samples) - 1
    if bins < _SURELY**2:  # so few cannot show it
        return SlowMode()
    pulls = samples[1:].reshape(bins, -1)
    pulls = pulls - pulls.mean(axis=0)
    mode = _leading_mode(pulls)
    sigmas = 0.0 if mode is None else mode[1:] @ mode[:-1] * np.sqrt(bins)
    if mode is None or not sigmas > _BY_CHANCE:
        return SlowMode()
    inflation = max(2 * autocorrelation_time(mode[None]), 1.0)
    inflation *= 1 + _WINDOW * inflation / bins
    share = np.nan_to_num((mode @ pulls) ** 2 / (pulls * pulls).sum(axis=0)).reshape(samples.shape[1:])
    return SlowMode(np.sqrt(1 + (inflation - 1) * share), sigmas > _SURELY and bins < _FEWEST_SAMPLES * inflation)


def slow_doubts(families: list[str]) -> list[str]:
    if not families:
        return []
    if "sign" in families:  # every estimate is weighted with it
        return [_SLOW_SIGN]
    return [
        f"{SLOW_WARNING} {', '.join(families)}. The error bars there allow for it, but the run is too short to "
        "measure it well. Run ten times as many sweeps."
    ]
