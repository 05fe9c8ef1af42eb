"""Whether a few rare samples dominate an estimate, so that its error bar cannot be trusted.

The error bar of a mean assumes that the mean is Gaussian. The first correction to that is its skewness, which is near
0 if many bins contribute alike, and near 1 if one bin outweighs all the others. A skewed mean usually comes out too
small, with too small an error, because the largest samples have not been drawn yet.
"""

from collections.abc import Collection

import numpy as np
from numpy import ndarray

from .._model.channel import coupling
from .._model.dynamics import TIME_CORRELATIONS
from .._model.mean_field import typical_hopping
from .._model.meanings.of_dynamics import RESPONSE_FAMILIES
from .._model.model import Model
from .._sums.wick_table import CORRELATIONS
from .families import family_of
from .headline import TAIL_WARNING
from .operator_estimates import across_the_field

_USUAL_LIMIT = 0.45  # the skewness from which error bars were found not to cover
_ACROSS_LIMIT = 0.2  # the same for the correlations that are known to have heavy tails
_WEAK_LIMIT = 0.92  # at weak coupling, error bars cover in spite of a skew
# Over these ranges of |U| / t, the limit falls from the weak one to the others.
_USUAL_COUPLINGS = (4.0, 8.0)
_ACROSS_COUPLINGS = (2.5, 4.0)
# Tails grow with the integral of |u| over time, so on a short axis the limit falls likewise, over this range of it.
_USUAL_ACTIONS = (8.0, 16.0)
_ACROSS_ACTIONS = (4.0, 8.0)
_COLD = 4.0  # beta t; above it, a shorter axis is a remedy that leaves much of the physics as it is
_CHANCE = 4.5  # standard deviations of the skewness of Gaussian bins
_FEWEST_BINS = 16
_MOST_ENTRIES = 2000  # of one variable; a sample of so many tells its share of skewed ones
_ROUNDING = 1e-9
# The other variables are derived from these, and share their tails. Those between single orbitals can be heavier.
_ENERGIES = ("energy", "kinetic_energy")
# These decay with tau as the square of a product of random factors, which has a heavy tail at weak coupling too.
_TIMED_PAIRS = ("pair_tau", "pair_d_tau")
_OF_PAIRS = (*_TIMED_PAIRS, *(name for name, entry in CORRELATIONS.items() if entry.electrons == 2))
_CHECKED = {*_ENERGIES, "double_occupancy", "total_spin_squared", "compressibility", *CORRELATIONS, *TIME_CORRELATIONS}
_CHECKED |= set(RESPONSE_FAMILIES.values())


def is_skewed(samples: ndarray, limit: float) -> bool:
    """From the jackknife samples of a variable. Among many entries some are skewed by chance, so a tenth must be."""
    bins = len(samples) - 1
    stride = max(samples[0].size // _MOST_ENTRIES, 1) | 1  # odd, so that it does not keep to one column
    pulls = samples[1:].reshape(bins, -1)[:, ::stride]
    pulls = pulls - pulls.mean(axis=0)
    squares = pulls * pulls
    variance = squares.sum(axis=0)
    varies = variance > _ROUNDING**2
    if bins < _FEWEST_BINS or not varies.any():
        return False
    skewness = np.abs((squares * pulls).sum(axis=0)[varies]) / variance[varies] ** 1.5
    return bool(np.quantile(skewness, 0.9, method="higher") > max(limit, _CHANCE * np.sqrt(6) / bins))


def _heavy_tailed(model: Model) -> Collection[str]:
    """The correlations across the direction that the auxiliary field singles out. Symmetry may replace spin_xx."""
    if model.ansatz.is_constrained and model.has_imaginary_field:  # then all that is back-propagated has such a tail
        return {*_CHECKED, *model.observables.sums} - {"energy"}
    if model.couples_to_spin:
        return () if model.spins_alike else ("spin_xx", "total_spin", "total_spin_squared")
    return _OF_PAIRS


class Tails:
    """The check for one model."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._heavy = {*_heavy_tailed(model), *across_the_field(model)}
        self._hopping = typical_hopping(model.lattice)
        self._coupling = coupling(model)
        self._action = model.action

    def _limit(self, family: str) -> float:
        limit = self._limit_at(family, family in self._heavy, 1.0)
        if family in _OF_PAIRS and self._model.has_pairs:  # V and J have fields on the charge in any channel
            geometry = self._model.geometry
            return min(limit, self._limit_at(family, True, 1 - geometry.sizes.on_site / geometry.strength))
        return limit

    def _limit_at(self, family: str, is_heavy: bool, share: float) -> float:
        """If this share of the interaction makes the tail."""
        weak_limit = _USUAL_LIMIT if is_heavy and family in _TIMED_PAIRS else _WEAK_LIMIT
        limits = weak_limit, _ACROSS_LIMIT if is_heavy else _USUAL_LIMIT
        by_action = np.interp(share * self._action, _ACROSS_ACTIONS if is_heavy else _USUAL_ACTIONS, limits)
        by_coupling = np.interp(share * self._coupling, _ACROSS_COUPLINGS if is_heavy else _USUAL_COUPLINGS, limits)
        return float(max(by_coupling, by_action))

    def skewed_family(self, name: str, samples: ndarray) -> str | None:
        """The variable's family, if its jackknife samples are skewed."""
        own = self._model.observables
        if name in own.variables:
            family = name.removesuffix("_imag")
            unit = max(map(abs, own.sum_of(name).values())) or 1.0
        elif name.removesuffix("_by_orbital") in _CHECKED:
            family = family_of(name)
            unit = self._model.energy_scale if name in _ENERGIES else 1.0
        else:
            return None
        return family if is_skewed(samples / unit, self._limit(family)) else None

    def doubts(self, families: Collection[str]) -> list[str]:
        if not families:
            return []
        remedy = "Run many more sweeps"
        ansatz = self._model.ansatz
        if not ansatz.uses("beta") or self._model.beta * self._hopping > _COLD:
            remedy += f", or {ansatz.shorter_axis}"
        has_choice = ansatz.uses("channel") and not (self._model.has_imaginary_field or self._model.has_pairs)
        if set(families) & set(self._heavy) and has_choice:
            other = "charge" if self._model.couples_to_spin else "spin"
            remedy += f", or compare with channel={other!r}, which lacks this tail but may have a worse sign"
        return [
            f"{TAIL_WARNING} {', '.join(families)}. The error bars there, and of what is derived from it, may be "
            f"too small. {remedy}."
        ]
