"""Whether the error bars can be trusted: autocorrelation, agreement between chains, warm-up and tails."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._engine import layout
from .._parameters import Parameters
from .jackknife import ratio, residual
from .scalars import energy_sum, sign_is_lost
from .tally import Tally, widest

FEWEST_BINS = 16
WIDTH_PER_TAU = 16  # bins this many autocorrelation times wide understate an error by about 3%
_ROUNDING = 1e-9  # a series that varies by less than this share is a constant, fixed by symmetry


class Diagnostics(NamedTuple):
    bin_sweeps: int
    autocorrelation_time: float = np.nan  # integrated, in sweeps; independent samples have 1/2
    effective_samples: float = np.nan
    r_hat: float = np.nan
    warmup_shift: float = np.nan  # of the first fifth from the rest, in sigma
    tail_index: float = np.nan  # Pareto k; above 1/2 the variance is infinite


def library() -> Any:
    """ArviZ takes a second or two to import, which workers and the first estimate need not wait for."""
    from arviz_stats.base import array_stats

    return array_stats


def _series(p: Parameters, chains: Sequence[ndarray]) -> dict[int, ndarray]:
    """[chain, sample] for the energy, the double occupancy and the density, by their number, where they vary."""
    length = min(map(len, chains))
    sums = np.array([chain[:length] for chain in chains])
    totals = energy_sum(p, sums), sums[..., layout.DOUBLE], sums[..., layout.PARTICLES]
    pulls = enumerate(residual(total, sums[..., layout.WEIGHT]) for total in totals)
    return {k: pull for k, pull in pulls if length >= 8 and pull.std() > _ROUNDING * np.abs(totals[k]).mean()}


def _tau(series: ndarray) -> float:
    return float(series.size / (2 * library().ess(series, method="mean")))


def _persists(series: ndarray) -> bool:
    """Whether neighbours are alike beyond chance. From a few dozen bins, tau alone is too noisy to say."""
    centred = series - series.mean()
    return bool((centred[:, 1:] * centred[:, :-1]).mean() / centred.var() > 3 / np.sqrt(series.size))


def _early_shift(series: ndarray) -> float:
    early, late = np.split(series, [series.shape[1] // 5], axis=1)
    inflation = max(2 * _tau(late), 1.0)
    return float(abs(early.mean() - late.mean()) / (late.std() * np.sqrt(inflation * (1 / early.size + 1 / late.size))))


def diagnose(p: Parameters, tallies: Sequence[Tally]) -> Diagnostics:
    width, limit = max(tally.width for tally in tallies), widest(tallies, FEWEST_BINS)
    longest = max(tally.sweeps for tally in tallies)
    usable = [tally for tally in tallies if 2 * tally.sweeps >= longest]
    sweeps = _series(p, [tally.recent[:, 1] for tally in usable])
    bins = _series(p, [tally.rebinned(width, layout.TRACED)[:-1] for tally in usable])
    if not sweeps or not bins:
        return Diagnostics(limit)
    with np.errstate(all="ignore"):
        # Single sweeps show the fast decay; a slow one shows as bins that still follow one another.
        fast = max(0.5, *map(_tau, sweeps.values()))
        slow = {k: width * _tau(series) for k, series in bins.items() if _persists(series)}
        # A slow decay sets the width of the bins. It adds to tau only by the share of the variance that it carries.
        shares = {k: min(bins[k].var() / (width**2 * sweeps[k].var()), 1) if k in sweeps else 1 for k in slow}
        tau = max([fast, *(slow[k] * shares[k] for k in slow)])
        r_hat = max(float(library().rhat(one, method="split")) for one in bins.values()) if len(usable) > 1 else np.nan
        tail = max(_tail_index(series) if series.size >= 1000 else np.nan for series in sweeps.values())
        shift = max(map(_early_shift, bins.values()))
    chosen = min(int(np.ceil(WIDTH_PER_TAU * max([fast, *slow.values()]) / width)), max(limit // width, 1)) * width
    return Diagnostics(chosen, tau, sum(tally.sweeps for tally in tallies) / (2 * tau), r_hat, shift, tail)


def _tail_index(series: ndarray) -> float:
    try:
        return float(library().pareto_khat(series, tail="both"))
    except ValueError:  # a tiny system has so few configurations that its tail is one value
        return 0.0


def error_growth(samples: ndarray) -> float:
    """The factor by which the errors of a map over the sites must grow, from its jackknife samples.

    At strong coupling a spin or a pair stays on its site for far longer than the energy stays correlated. The bins
    are too short for that, so we take their correlation to decay exponentially, and allow for it.
    """
    pulls = samples[1:] - samples[1:].mean(axis=0)
    variance = (pulls * pulls).sum()
    alike = (pulls[1:] * pulls[:-1]).sum() / variance if variance > _ROUNDING**2 else 0.0
    return float(np.sqrt((1 + alike) / (1 - alike))) if alike > 2 / np.sqrt(len(pulls)) else 1.0


def spin_doubts(tallies: Sequence[Tally], sites: int) -> list[str]:
    """Where symmetry makes the total s_z vanish, a chain that holds on to one has not explored its space."""
    for tally in tallies:
        up, down = (
            tally.bins[:, layout.SITES_START : layout.SITES_START + 2 * sites].reshape(-1, 2, sites).sum(axis=2).T
        )
        if tally.sweeps >= 200 and not sign_is_lost(tally.bins):
            spin, error = ratio((up - down) / 2, tally.bins[:, layout.WEIGHT])
            if abs(spin) > max(0.4, 8 * error):
                return [
                    f"A chain is stuck at a total spin of {spin:.1f}, which can bias the averages. Lower beta, or "
                    "fix the particle numbers with beta_trial=inf."
                ]
    return []


def doubts(found: Diagnostics) -> list[str]:
    """In plain words, each with its remedy."""
    messages = []
    if not found.effective_samples >= 100:
        messages.append("The run is too short for its error bars to be trusted. Run more sweeps.")
        if not found.bin_sweeps >= 32:  # nor can the other checks be
            return messages
    elif found.bin_sweeps < 4 * found.autocorrelation_time:
        messages.append(
            f"Sweeps stay correlated for about {found.autocorrelation_time:.0f} sweeps, so the error bars "
            "may be too small. Run more sweeps."
        )
    if found.r_hat > 1.1:
        messages.append(f"The chains disagree (R-hat {found.r_hat:.2f}). Raise warmup and run more sweeps.")
    if found.warmup_shift > 4.5:
        messages.append("The start of the run differs from the rest: the warm-up was too short. Raise warmup.")
    return messages
