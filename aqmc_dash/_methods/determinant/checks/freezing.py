"""Chains whose fields, or whose signs, hardly change. Their bins agree with one another, but that proves nothing."""

from collections.abc import Sequence

import numpy as np

from ...._analysis.tally import Tally
from ...._model.model import Model
from ...._sums import layout

_RARE = 0.01  # an acceptance; above it, a field that has not flipped only shows that the run is short
_FEWEST_FLIPS = 3  # of each field in each chain
# Under a local moment, a flip is accepted about so many times exp(-|u| dtau), as measured for |u| dtau from 6 to 12.
_UNDER_A_MOMENT = 4.0

NEGATIVE_SIGN = (
    "The chains are trapped in configurations of negative weight, so no estimate is given. Run many more sweeps, "
    "with more chains, or lower beta."
)


def _strongest_slice(model: Model) -> float:
    """The largest product of an interaction and the time for which one field decouples it."""
    return float(np.abs(model.schedule.u * model.schedule.times).max() * model.geometry.strength)


def _flip_rate(model: Model, tally: Tally) -> float:
    """Where the field is strongest. Weak slices and empty sites raise the measured acceptance, but free nothing."""
    measured = tally.bins[:, layout.ACCEPTED].sum() / tally.bins[:, layout.PROPOSED].sum()
    if model.ansatz.uses("steps"):
        return float(measured)
    return float(min(measured, _UNDER_A_MOMENT * np.exp(-_strongest_slice(model))))


def is_frozen(model: Model, tallies: Sequence[Tally]) -> bool:
    rates = [(_flip_rate(model, tally), tally.sweeps) for tally in tallies if tally.sweeps]
    return any(rate < _RARE and rate * sweeps < _FEWEST_FLIPS for rate, sweeps in rates)


def frozen_warning(model: Model) -> str:
    return (
        f"The chains are frozen: at |U| dtau = {_strongest_slice(model):.2g} their fields hardly flip, so no "
        f"error bar can be given. {model.ansatz.finer_slices}."
    )
