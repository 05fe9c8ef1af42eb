"""Choosing where a sweep measures, and how many extra passes it makes near the measurement point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._engine.route import Plan
from ..._parameters import Parameters, model_of
from .rounds import Round, columns

_WINDOW_TIME = 1.0  # fields further than this from the measurement point hardly move the energy
_WINDOW_LAYERS = 3  # optimised steps are long, so fewer of them matter
_STRIDE_TIME = 0.5  # between two measurements of DQMC
_WARMUP_TRIPS, _MOST_TRIPS = 2, 8
_STRONG = 5.0
_MEASUREMENT_COST = 3  # of the two measurements at each crossing of the middle, in visits to a slice


def _line_flips(p: Parameters) -> int:
    """Flipping a site on every slice helps at strong coupling. Such flips are refused once beta is several 1 / J."""
    model = model_of(p)
    coupling = np.abs(model.schedule.rising).mean()
    return 2 * int(not model.slater and coupling >= _STRONG and p.beta <= coupling)


def plain_plan(p: Parameters) -> Plan:
    """One pass over every slice, which is the quickest way to learn the density."""
    model = model_of(p)
    stride = 0 if model.method.has_trial else max(round(_STRIDE_TIME / model.schedule.dtau), 1)
    return Plan(stride, line_flips=_line_flips(p))


def warmup_plan(p: Parameters) -> Plan:
    """The plan of the warm-up. It has a few extra passes, so that `best_plan` can see how much they help."""
    model = model_of(p)
    window = max(round(_WINDOW_TIME / model.schedule.dtau), 1)
    if model.method.layered:
        window = min(window, _WINDOW_LAYERS)
    if model.method.has_trial and window < model.schedule.middle:
        return plain_plan(p)._replace(window=window, trips=_WARMUP_TRIPS)
    return plain_plan(p)


def best_plan(p: Parameters, rounds: Sequence[Round]) -> Plan:
    """The number of extra passes that gives the smallest error of the energy in a given time.

    A sweep that crosses the middle m times has the variance slow + fast / m and the cost far + near m.
    The product of the two is least at m^2 = (fast / slow) (far / near).
    """
    plan = warmup_plan(p)
    tried: Any = columns(rounds)
    fast, total = (np.nansum(tried.sweeps * noise) for noise in (tried.fast_noise, tried.energy_noise))
    if not plan.trips or tried.sweeps.sum() < 20 or not 0 < total < np.inf:
        return plan
    slow = max(total - fast, 0.15 * total)
    far, near = 2 * (model_of(p).schedule.middle - plan.window), 2 * plan.window + _MEASUREMENT_COST
    crossings = np.sqrt(fast * (1 + 2 * plan.trips) / slow * far / near)
    return plan._replace(trips=int(np.clip(round((crossings - 1) / 2), 0, _MOST_TRIPS)))
