"""The warm-up is a series of rounds, each at one mu. This is what is kept of a finished round."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._analysis.jackknife import ratio, resample, residual, value_and_error
from ..._analysis.scalars import energy_sum, number_variance
from ..._analysis.tally import Tally, pooled, widest
from ..._model.model import Model
from ..._sums import layout

_BINS = 16


class Round(NamedTuple):
    """The order of the fields is part of the file format."""

    sweeps: float  # per chain
    mu: float
    sign: float
    sign_err: float
    signed_miss: float  # <sign (n - target)>, which stays finite when the sign is lost, unlike a ratio
    signed_miss_err: float
    unsigned_miss: float  # <n - target> with the sign ignored
    unsigned_miss_err: float
    variance: float  # Var(N)
    variance_err: float
    energy_noise: float  # the energy's squared error times the sweeps, with autocorrelation
    fast_noise: float  # the part of it that differs between the two halves of one sweep


def summarise_round(model: Model, mu: float, tallies: Sequence[Tally]) -> Round:
    bins = pooled(tallies, widest(tallies, _BINS), layout.SITES_START)
    visits = bins[:, layout.VISITS]
    weight = bins[:, layout.WEIGHT]
    sweeps = sum(tally.sweeps for tally in tallies)
    first_half, whole = np.concatenate([tally.recent for tally in tallies]).swapaxes(0, 1)
    contrast = 2 * first_half - whole  # the first half of each sweep, less the second
    with np.errstate(all="ignore"):
        variance, variance_error = value_and_error(number_variance(resample(bins)))
        energy = energy_sum(model, bins).sum() / weight.sum()
        fast_noise = np.mean((energy_sum(model, contrast) - energy * contrast[:, layout.WEIGHT]) ** 2)
    return Round(
        sweeps // len(tallies),
        mu,
        *ratio(bins[:, layout.PHASE], visits),
        *ratio(bins[:, layout.SIGNED_PARTICLES] / model.sites - model.density * bins[:, layout.PHASE], visits),
        *ratio(bins[:, layout.UNSIGNED_PARTICLES] / model.sites - model.density * visits, visits),
        float(variance),
        float(variance_error),
        float((residual(energy_sum(model, bins), weight) ** 2).sum() / sweeps),
        float(fast_noise),
    )


def columns(rounds: Sequence[Round]) -> Round:
    """A Round whose fields are arrays over the rounds."""
    return Round(*np.array(rounds, float).reshape(len(rounds), len(Round._fields)).T)
