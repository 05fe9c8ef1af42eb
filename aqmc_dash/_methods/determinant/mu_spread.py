"""Pooling chains that were tuned to different mu.

With x = mu (beta + beta_trial), the pooled sums give each estimate at the mean x, to first order. So the values need
no correction while the second order is small, but the errors do: the slope in x would pass for noise between the bins.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._analysis.jackknife import resample, value_and_error
from ..._analysis.scalars import number_variance
from ..._analysis.tally import Tally, pooled, widest
from ..._model.model import Model
from ..._sums import layout

_BINS = 32  # of the chains at one mu
_TOLERATED = 1 / 3  # of an error bar; such a bias adds 5% to the distance from the true value
_NEGLIGIBLE = 1e-6  # per site; on a plateau of n(mu), the error bar itself is next to zero


class _Number(NamedTuple):
    """What the chains at each mu say of the number of electrons, pooled."""

    error: float
    variance: float
    variance_error: float


def _weight(tallies: Sequence[Tally]) -> float:
    """In the pooled estimates. Chains whose sign is lost count for next to nothing."""
    return max(sum(tally.bins[:, layout.WEIGHT].sum() for tally in tallies), 1.0)


class MuSpread:
    def __init__(self, model: Model, mus: Sequence[float], tallies: Sequence[Tally]) -> None:
        self._model = model
        self._mus = np.array(mus)
        self._tallies = tallies
        self._by_mu = defaultdict[float, list[Tally]](list)
        for mu, tally in zip(mus, tallies, strict=True):
            if tally.sweeps:
                self._by_mu[mu].append(tally)
        weights = np.array([_weight(group) for group in self._by_mu.values()])
        self._shares = weights / weights.sum()
        self.mean = float(self._shares @ list(self._by_mu))
        self._variance = float(self._shares @ (np.array(list(self._by_mu)) - self.mean) ** 2)

    def __str__(self) -> str:
        return f"from {min(self._by_mu):.5g} to {max(self._by_mu):.5g}"

    @cached_property
    def _number(self) -> _Number:
        rows = []
        with np.errstate(all="ignore"):
            for group in self._by_mu.values():
                samples = resample(pooled(group, widest(group, _BINS), layout.SITES_START))
                _, error = value_and_error(samples[:, layout.PARTICLES] / samples[:, layout.WEIGHT])
                rows.append((error, *value_and_error(number_variance(samples))))
        errors, variances, variance_errors = np.transpose(rows) * self._shares
        return _Number(math.hypot(*errors), variances.sum(), math.hypot(*variance_errors))

    @property
    def _x_variance(self) -> float:
        return self._variance * self._model.total_time**2

    @property
    def is_too_wide(self) -> bool:
        """Whether the second order would show in N, in Var(N), or in a Green function that goes as exp(mu tau).

        The curvature of N is its third cumulant, which is at most 2 Var(N) where electrons come singly or in pairs.
        """
        model = self._model
        number = self._number
        biases = [
            (number.variance * self._x_variance, number.error),
            (number.variance**2 * self._x_variance, number.variance_error),
        ]
        if model.dynamics:
            tau = model.beta / 2 if model.thermal else model.schedule.window * model.schedule.dtau
            biases.append((self._variance * tau**2 / 2, sum(tally.sweeps for tally in self._tallies) ** -0.5))
        return any(bias > max(_TOLERATED * error, _NEGLIGIBLE * model.sites) for bias, error in biases)

    @cached_property
    def levelled(self) -> Sequence[Tally]:
        """The tallies with the same totals, but without their slope in mu.

        Where mu cannot have moved N by its error, they stay as they are, so that runs that disagree still show it.
        """
        if not self._number.variance * math.sqrt(self._x_variance) > self._number.error:
            return self._tallies
        totals = np.array([tally.bins.sum(axis=0) for tally in self._tallies])
        counts = totals[:, layout.MEASUREMENTS]
        offsets = self._mus - np.average(self._mus, weights=counts)
        slope = np.nan_to_num(offsets @ totals / (counts @ offsets**2))  # an older run may lack some sums
        return [
            tally._replace(bins=_shifted(tally.bins, offset * slope), recent=_shifted(tally.recent, offset * slope))
            for tally, offset in zip(self._tallies, offsets, strict=True)
        ]


def _shifted(sums: ndarray, each: ndarray) -> ndarray:
    """[..., column], less so much for each measurement."""
    return np.asarray(sums - sums[..., layout.MEASUREMENTS, None] * each[: sums.shape[-1]])
