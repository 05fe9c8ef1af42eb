"""Choosing where a sweep measures, and how many extra passes it makes near the measurement point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._engine.sweep_order import Plan
from ..._model.model import Model
from .rounds import Round, columns

# Energies and times are in the model's own unit.
_WINDOW_TIME = 1.0  # fields further than this from the measurement point hardly move the energy
_WINDOW_LAYERS = 3  # optimised steps are long, so fewer of them matter
_LAYERS_TIME = 0.35  # about as long as those last, for short steps of true projection
_STRIDE_TIME = 0.5  # between two measurements of DQMC
_IMAGINARY_STRIDE_TIME = 0.1  # the noise that an imaginary field gives the energy lasts only about 1 / U
_STRONG = 5.0  # from this U on, single flips turn a spin too slowly
_LINE_FLIPS = 2  # in each sweep
_WARMUP_TRIPS = 2
_MOST_TRIPS = 8
_MEASUREMENT_COST = 3  # of the two measurements at each crossing of the middle, in visits to a slice
_FEWEST_SWEEPS = 20  # that can tell the fast noise from the slow
_SLOW_SHARE = 0.15  # the least share of the noise that extra passes are taken to leave


def _slices_in(time: float, model: Model) -> int:
    return max(round(time / (model.schedule.dtau * model.energy_scale)), 1)


def _line_flips(model: Model) -> int:
    """Flipping a site on every slice helps at strong coupling. Such flips are refused once beta is several 1 / J."""
    coupling = np.abs(model.schedule.rising).mean() * model.geometry.strength / model.energy_scale
    beta = (model.beta - model.schedule.window * model.schedule.dtau) * model.energy_scale
    helps = not (model.slater or model.has_imaginary_field) and coupling >= _STRONG and beta <= coupling * (1 + 1e-12)
    return _LINE_FLIPS if helps else 0


def plain_plan(model: Model) -> Plan:
    """One pass over every slice, which is the quickest way to learn the density."""
    between = _IMAGINARY_STRIDE_TIME if model.has_imaginary_field else _STRIDE_TIME
    stride = _slices_in(between, model) if model.thermal else 0
    return Plan(stride, line_flips=_line_flips(model))


def warmup_plan(model: Model) -> Plan:
    """The plan of the warm-up. It has a few extra passes, so that `best_plan` can see how much they help."""
    window = _slices_in(_WINDOW_TIME, model)
    if model.ansatz.uses("steps"):
        times = model.schedule.interaction_times[::-1].cumsum() * model.energy_scale
        window = min(window, max(_WINDOW_LAYERS, int(np.count_nonzero(times < _LAYERS_TIME))))
    if not model.thermal and window < model.schedule.middle:
        return plain_plan(model)._replace(window=window, trips=_WARMUP_TRIPS)
    return plain_plan(model)


def best_plan(model: Model, rounds: Sequence[Round]) -> Plan:
    """The number of extra passes that gives the smallest error of the energy in a given time.

    A sweep that crosses the middle m times has the variance slow + fast / m and the cost far + near m.
    The product of the two is least at m^2 = (fast / slow) (far / near).
    """
    plan = warmup_plan(model)
    tried: Any = columns(rounds)
    fast = np.nansum(tried.sweeps * tried.fast_noise)
    total = np.nansum(tried.sweeps * tried.energy_noise)
    if not plan.trips or tried.sweeps.sum() < _FEWEST_SWEEPS or not 0 < total < np.inf:
        return plan
    slow = max(total - fast, _SLOW_SHARE * total)
    far = 2 * (model.schedule.middle - plan.window)
    near = 2 * plan.window + _MEASUREMENT_COST
    crossings = np.sqrt(fast * (1 + 2 * plan.trips) / slow * far / near)
    return plan._replace(trips=int(np.clip(round((crossings - 1) / 2), 0, _MOST_TRIPS)))
