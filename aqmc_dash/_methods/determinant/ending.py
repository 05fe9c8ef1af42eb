"""When a run with a `target_error` ends.

The error is looked at only when every chain has made the same number of sweeps, taken from a fixed list. So the
end depends on the samples alone, and not on which worker happened to be quickest.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._analysis.jackknife import ratio
from ..._analysis.scalars import energy_sum
from ..._analysis.tally import Tally, pooled, widest
from ..._model.model import Model
from ..._sums import layout
from .checks.diagnostics import diagnose
from .sign import sign_is_lost

_FEWEST_SAMPLES = 200  # independent ones; with fewer, the error itself is too uncertain to end on
_FEWEST_BETWEEN_CHECKS = 32  # sweeps
_QUICK_BINS = 32


def next_check(sweeps: int) -> int:
    """The first number of sweeps from this one on at which the error is looked at. There are 8 for each doubling."""
    step = max(_FEWEST_BETWEEN_CHECKS, 2 ** (sweeps.bit_length() - 4))
    return max(math.ceil(sweeps / step), 1) * step


def quick_energy_error(model: Model, tallies: Sequence[Tally], width: int | None = None) -> float:
    """The energy's error from bins of this width. It is NaN before any estimate, and infinite for a lost sign."""
    bins = pooled(tallies, width or widest(tallies, _QUICK_BINS), layout.SITES_START)
    if len(bins) < 2:
        return np.nan
    if sign_is_lost(bins):
        return np.inf
    _, error = ratio(energy_sum(model, bins), bins[:, layout.WEIGHT] * model.sites)
    return error


def energy_meets(target: float, model: Model, tallies: Sequence[Tally]) -> bool:
    """Whether the error that the result will report is at most `target`, and rests on enough samples."""
    if not quick_energy_error(model, tallies) <= target:
        return False
    found = diagnose(model, tallies)
    too_few = found.effective_samples < _FEWEST_SAMPLES  # it is NaN if nothing varies
    return quick_energy_error(model, tallies, found.bin_sweeps) <= target and not too_few
