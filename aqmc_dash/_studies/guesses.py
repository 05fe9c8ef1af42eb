"""Guessing mu from points that have been tuned already."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._analysis.record import asked_parameters
from .._methods.target import Guess
from .._parameters import NAMES, SAMPLING, Parameters, model_of, values_of
from .axes import axes_of, grid

# Points that differ only in these have nearly the same correction to the Hartree value of mu. The numbers say how
# much a factor of e in each matters.
_COUPLINGS = dict.fromkeys(("U", "V", "hund"), 2.0)
_SMOOTH = {"beta": 1.0, "density": 8.0, "nx": 0.5, "ny": 0.5, "nz": 0.5, "dtau": 0.2} | _COUPLINGS
_FURTHEST = 2.0
# Of the density. A mu that misses by more than the first is no guide, and one within the others needs no tuning.
_USEFUL_MISS = 0.02
_PRECISE_MISS = 0.001
_PRECISE_ERROR = 0.004


class Tuned(NamedTuple):
    p: Parameters
    mu: float
    precise: bool = False  # a whole measurement confirmed that this mu gives the target density


def tuned_points(result: xr.Dataset) -> Iterator[Tuned]:
    """The points of a run or a scan whose density came out near its target."""
    if not {"mu", "density", "density_err", "provisional"} <= set(result.data_vars):
        return
    settings = grid(asked_parameters(result), axes_of(result))
    columns = (np.ravel(result[name]) for name in ("mu", "density", "density_err", "provisional"))
    for p, mu, density, error, provisional in zip(settings, *columns, strict=True):
        miss = abs(density - p.density)
        # With a lost sign the density is NaN, and mu is still a guide.
        if model_of(p).tuned and np.isfinite(mu) and not miss > _USEFUL_MISS:
            precise = not provisional and miss < _PRECISE_MISS + error and error < _PRECISE_ERROR
            yield Tuned(p, float(mu), bool(precise))


def distance(p: Parameters, other: Parameters) -> float:
    """How unlike two points are for tuning. It is infinite if the mu of one says nothing about the other."""
    rest = (name for name in NAMES if name not in _SMOOTH and name not in SAMPLING)
    if not all(np.array_equal(getattr(p, name), getattr(other, name)) for name in rest):
        return math.inf
    if not model_of(p).u or _signs(p) != _signs(other) or np.sign(p.density - 1) != np.sign(other.density - 1):
        return math.inf
    if (p.nz is None) != (other.nz is None):
        return math.inf
    ours, theirs = (values_of(one) | {"dtau": model_of(one).schedule.dtau} for one in (p, other))
    ratios = {name: (ours[name] or 1) / (theirs[name] or 1) for name in _SMOOTH}
    apart = sum(weight * abs(math.log(ratios[name])) for name, weight in _SMOOTH.items())
    return apart if apart < _FURTHEST else math.inf


def _signs(p: Parameters) -> list[float | None]:
    return [None if (value := getattr(p, name)) is None else np.sign(value) for name in _COUPLINGS]


def best_guess(p: Parameters, others: Iterable[Tuned]) -> Guess | None:
    """From the nearest of the others. There is none if all are too far away."""
    nearest = min(others, key=lambda one: distance(p, one.p), default=None)
    if nearest is None:
        return None
    apart = distance(p, nearest.p)
    if apart == 0:
        return Guess(nearest.mu, known=nearest.precise)
    return Guess(nearest.mu, source=model_of(nearest.p)) if math.isfinite(apart) else None
