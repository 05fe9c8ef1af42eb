"""The warm-up is a series of rounds, each at one mu. This is what is kept of a finished round."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._analysis.jackknife import ratio, resample, residual, value_and_error
from ..._analysis.scalars import energy_sum, number_variance
from ..._analysis.tally import Tally, pooled, widest
from ..._engine import layout
from ..._parameters import Parameters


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


def summarise_round(p: Parameters, sites: int, mu: float, tallies: Sequence[Tally]) -> Round:
    bins = pooled(tallies, widest(tallies, 16), layout.SITES_START)
    visits, sweeps = bins[:, layout.VISITS], sum(tally.sweeps for tally in tallies)
    recent = np.concatenate([tally.recent for tally in tallies])
    contrast = 2 * recent[:, 0] - recent[:, 1]
    with np.errstate(all="ignore"):
        variance = value_and_error(number_variance(resample(bins)))
        energy = energy_sum(p, bins).sum() / bins[:, layout.WEIGHT].sum()
        fast = np.mean((energy_sum(p, contrast) - energy * contrast[:, layout.WEIGHT]) ** 2)
    return Round(
        sweeps // len(tallies),
        mu,
        *ratio(bins[:, layout.PHASE], visits),
        *ratio(bins[:, layout.SIGNED_PARTICLES] / sites - p.density * bins[:, layout.PHASE], visits),
        *ratio(bins[:, layout.UNSIGNED_PARTICLES] / sites - p.density * visits, visits),
        float(variance[0]),
        float(variance[1]),
        float((residual(energy_sum(p, bins), bins[:, layout.WEIGHT]) ** 2).sum() / sweeps),
        float(fast),
    )


def columns(rounds: Sequence[Round]) -> Round:
    """A Round whose fields are arrays over the rounds."""
    return Round(*np.array(rounds, float).reshape(len(rounds), len(Round._fields)).T)
