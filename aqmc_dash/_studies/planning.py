"""Choosing where a sweep measures and how long it lingers near the measurement point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine.route import Plan
from .._parameters import Parameters, model_of
from .rounds import Round, columns

_WINDOW_TIME = 1.0  # fields further from the measurement point in imaginary time hardly move the energy
_STRIDE_TIME = 0.5
_TRIAL_TRIPS, _MOST_TRIPS = 2, 8
_STRONG = 5.0
_MEASUREMENT_COST = 3  # of the two at each crossing, in slice visits


def _line_flips(p: Parameters) -> int:
    """They pay where the coupling is strong throughout, and are refused once beta is several times 1 / J."""
    coupling = np.abs(model_of(p).schedule.rising).mean()
    return 2 * int(not model_of(p).slater and coupling >= _STRONG and p.beta <= coupling)


def plain_plan(p: Parameters) -> Plan:
    """One pass over every slice, which is the quickest way to learn the density."""
    stride = max(round(_STRIDE_TIME / model_of(p).schedule.dtau), 1) if p.method == "dqmc" else 0
    return Plan(stride, line_flips=_line_flips(p))


def trial_plan(p: Parameters) -> Plan:
    """The plan whose noise the warm-up measures."""
    window = max(round(_WINDOW_TIME / model_of(p).schedule.dtau), 1)
    lingers = p.method != "dqmc" and window < model_of(p).schedule.middle
    return plain_plan(p)._replace(window=window, trips=_TRIAL_TRIPS) if lingers else plain_plan(p)


def best_plan(p: Parameters, rounds: Sequence[Round]) -> Plan:
    """With m crossings a sweep's variance is slow + fast / m, and its cost far + near m. Minimise the product."""
    plan = trial_plan(p)
    tried: Any = columns(rounds)
    fast, total = (np.nansum(tried.sweeps * noise) for noise in (tried.fast_noise, tried.energy_noise))
    if not plan.trips or tried.sweeps.sum() < 20 or not 0 < total < np.inf:
        return plan
    slow = max(total - fast, 0.15 * total)
    far, near = 2 * (model_of(p).schedule.middle - plan.window), 2 * plan.window + _MEASUREMENT_COST
    crossings = np.sqrt(fast * (1 + 2 * plan.trips) / slow * far / near)
    return plan._replace(trips=int(np.clip(round((crossings - 1) / 2), 0, _MOST_TRIPS)))
