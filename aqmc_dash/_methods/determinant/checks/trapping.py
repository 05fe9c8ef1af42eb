"""Chains that hold on to their numbers of electrons or to a total spin, as cold ones do."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from ...._analysis.jackknife import ratio
from ...._analysis.mixing import autocorrelation_time
from ...._analysis.sign import sign_is_lost
from ...._analysis.tally import Tally
from ...._model.model import Model
from ...._sums import layout
from . import sectors

# The barrier between sectors grows with the integral of |u| over time, divided by the sites. At 10, a chain on a ring
# of 4 sites changes its sector every few dozen sweeps; at 40, it can stay for a thousand.
_FREEZING_BARRIER = 4.0
_FREEZING_TIME = 16.0  # beta t; on a shorter axis even a chain at strong coupling changes its sector
_SURELY_FROZEN = 2.0  # from this multiple of those two on, the warm-up moves a trapped chain
_SAME_NUMBER = 0.25  # mean numbers of electrons that are closer than this belong to one sector
_FEWEST_CROSSINGS = 10  # independent samples of the number of electrons, for the sectors to be weighed by sampling
_NEGLIGIBLE_ACTION = 2.0  # a sector whose action is higher by this much has about a tenth of the weight, or less
_FEWEST_SWEEPS = 200  # in a shorter run, a total spin may be no more than a fluctuation
_STUCK_SPIN = 0.4  # just below that of one electron
_STUCK_SIGMAS = 8  # the bins of a slow chain understate the error
_REMEDY = "Lower beta, or fix the numbers of electrons with beta_trial=inf and a density."


def _may_freeze(model: Model, strictness: float = 1.0) -> bool:
    """Whether a chain may keep one number of electrons, although neither the trial nor a symmetry fixes that."""
    if model.slater or model.beta * model.energy_scale < strictness * _FREEZING_TIME:
        return False
    if model.action < strictness * _FREEZING_BARRIER * model.sites:
        return False
    return not (model.half_filled and (model.u > 0 or model.has_imaginary_field))


def _electrons(bins: ndarray) -> ndarray:
    """In each bin. The sign is ignored, since a chain also spends its time in sectors where the signs cancel."""
    return bins[:, layout.UNSIGNED_PARTICLES] / bins[:, layout.VISITS]


def _total_spin(model: Model, bins: ndarray) -> tuple[float, float]:
    by_site = bins[:, layout.SITES_START : layout.SITES_START + 2 * model.sites]
    up, down = by_site.reshape(-1, 2, model.sites).sum(axis=2).T
    return ratio((up - down) / 2, bins[:, layout.WEIGHT])


def _sector_of(model: Model, bins: ndarray) -> sectors.Sector:
    """The sector in which these bins mostly lie."""
    total = round(np.median(_electrons(bins)))
    spin = 0.0 if model.spins_alike else np.nan_to_num(_total_spin(model, bins)[0])
    up = np.floor(total / 2 + spin + 0.5)
    up = int(np.clip(up, max(total - model.sites, 0), min(total, model.sites)))
    return up, total - up


def freed_fields(model: Model, mu: float, fields: ndarray, tally: Tally) -> ndarray:
    """The fields with which a chain should go on warming up, given its latest round.

    They are its own, unless it stayed in a sector that clearly has less weight than another.
    """
    has_pattern = not (model.has_imaginary_field or model.has_pairs)  # which `fields_for` can write down
    if model.tuned or not has_pattern or not tally.sweeps or not _may_freeze(model, _SURELY_FROZEN):
        return fields
    held = _sector_of(model, tally.bins)
    best = sectors.likeliest_from(model, mu, held)
    gain = sectors.action(model, mu, held) - sectors.action(model, mu, best)
    if gain < _NEGLIGIBLE_ACTION + sectors.action_error(model, best, held) / 2:
        return fields
    return sectors.fields_for(model, best)


def _mixes(chains: Sequence[ndarray]) -> bool:
    """Whether the chains' numbers of electrons, bin by bin, go back and forth often enough to be averaged."""
    length = min(map(len, chains))
    series = np.array([chain[:length] for chain in chains])
    return series.size / (2 * autocorrelation_time(series)) >= _FEWEST_CROSSINGS


def _rivals(model: Model, mu: float, held: sectors.Sector) -> list[sectors.Sector]:
    """The other sectors that may have much of the weight, the likeliest first."""
    others = sectors.neighbours(model, held)
    symmetric = mu == 0 and model.particle_hole_symmetric and sum(held) == model.sites
    if model.tuned or symmetric:  # the total is the right one
        others = [other for other in others if sum(other) == sum(held)]
    if not others:
        return []
    limit = sectors.action(model, mu, held) + _NEGLIGIBLE_ACTION
    actions = {other: sectors.action(model, mu, other) for other in others}
    close = [other for other in others if actions[other] - sectors.action_error(model, held, other) < limit]
    return sorted(close, key=actions.__getitem__)


def _named(model: Model, sector: sectors.Sector) -> str:
    return f"{sum(sector)} electrons" if model.spins_alike else f"{sector[0]} up and {sector[1]} down electrons"


def _number_doubts(model: Model, mu: float, tallies: Sequence[Tally]) -> list[str]:
    chains = [_electrons(tally.bins) for tally in tallies]
    seen = np.concatenate(chains)
    held = {_sector_of(model, tally.bins) for tally in tallies}
    if np.ptp(seen) > _SAME_NUMBER and not _mixes(chains):
        return [
            f"The chains are trapped: they held between {seen.min():.1f} and {seen.max():.1f} electrons, but changed "
            f"that number too rarely to weigh one against another. The averages may be wrong. {_REMEDY}"
        ]
    for sector in sorted(held):
        for rival in _rivals(model, mu, sector):
            if np.ptp(seen) <= _SAME_NUMBER or _is_missed(model, mu, sector, rival, seen):
                return [
                    f"The chains may be trapped: they stayed at {_named(model, sector)}, and by a mean-field estimate "
                    f"{_named(model, rival)} could have as much weight. The averages may be wrong. {_REMEDY}"
                ]
    return []


def _is_missed(model: Model, mu: float, held: sectors.Sector, rival: sectors.Sector, seen: ndarray) -> bool:
    """Whether chains that do move between sectors never came near one that seems to outweigh theirs."""
    visited = seen.min() - 1 + _SAME_NUMBER < sum(rival) < seen.max() + 1 - _SAME_NUMBER
    return not visited and sectors.action(model, mu, rival) < sectors.action(model, mu, held)


def _spin_doubts(model: Model, tallies: Sequence[Tally]) -> list[str]:
    """Where symmetry makes the total s_z vanish, a chain that holds on to one has not explored its space."""
    for tally in tallies:
        if tally.sweeps < _FEWEST_SWEEPS or sign_is_lost(tally.bins):
            continue
        spin, error = _total_spin(model, tally.bins)
        if abs(spin) > max(_STUCK_SPIN, _STUCK_SIGMAS * error):
            return [f"A chain is stuck at a total spin of {spin:.1f}, which can bias the averages. {_REMEDY}"]
    return []


def trapping_doubts(model: Model, mu: float, tallies: Sequence[Tally]) -> list[str]:
    measured = [tally for tally in tallies if tally.sweeps]
    messages = _number_doubts(model, mu, measured) if _may_freeze(model) else []
    return messages + _spin_doubts(model, measured) if model.spins_alike else messages
