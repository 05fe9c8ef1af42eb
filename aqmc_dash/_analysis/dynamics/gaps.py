"""Energies of the lowest excitations, from the decay of correlations at late times.

A correlation is a sum of decaying exponentials with positive weights. So its rate of decay between any two times is an
upper bound on the lowest energy in it, and that rate falls towards this energy as time goes on. That holds
in equilibrium, so a projected state must have converged. A gap, and not just its bound, is given only if the rate has
visibly stopped falling, and lies well above the temperature.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..jackknife import errors_of
from ..table import Table
from .time_correlations import Dynamics

_CLEAR = 5  # a correlation is used for as long as it stays this many errors above zero
_ROUNDING = 1e-10  # of the largest correlation, which rounding mixes into all the others
_THERMAL_FLOOR = 1e-3  # of the largest correlation; below it, transitions between excited states can prevail
_FEWEST_BINS = 8  # with fewer, the errors themselves are too uncertain
_FEWEST_STEPS = 4  # the rate is taken between a quarter and a half of them, and between a half and all
_BOUND_SIGMAS = 3  # the bound is the lowest of many noisy rates
_LARGEST_ERROR = 0.25  # as a share of the gap
_COLD = 4.0  # beta times the gap; at less, thermal broadening alone can mimic a gap
_LEAST_DECAY = 1.5  # the gap times the last time used; over less, any spectrum looks like one level
_BISECTIONS = 50
_LARGEST_EXPONENT = 700

# Each gap, with the correlations that it is read from.
GAPS = {
    "single_particle_gap": ("green_tau", "removal_tau", "green_down_tau", "removal_down_tau"),
    "spin_gap": ("spin_tau",),
}


class Gap(NamedTuple):
    value: float = np.nan
    error: float = np.inf
    bound: float = np.nan
    rates: Sequence[ndarray] = ()  # for each direction, `_Decay.rates`


def clear_steps(samples: ndarray, floor: float = 0.0) -> ndarray:
    """For samples [sample, time, curve], the number of steps for which each curve stands clear of its noise.

    It must also stay above the share `floor` of the largest value at time 0.
    """
    largest = np.abs(samples[0]).max(axis=1, keepdims=True)
    least = _ROUNDING * np.maximum(largest, 1) + floor * largest[0]
    clear = samples[0] > np.maximum(_CLEAR * errors_of(samples), least)
    return clear.cumprod(axis=0).sum(axis=0) - 1


def _rate(drop: ndarray, start: ndarray, end: ndarray, middle: float | None) -> ndarray:
    """The E for which log exp(-E tau), or log cosh(E (middle - tau)), drops by so much between these times."""
    if middle is None:
        return drop / (end - start)

    def log_cosh(x: ndarray) -> ndarray:
        return np.logaddexp(x, -x)

    low = np.zeros_like(drop)
    high = (np.maximum(drop, 0) + np.log(2)) / (end - start)
    for _ in range(_BISECTIONS):
        guess = (low + high) / 2
        too_slow = log_cosh(guess * (middle - start)) - log_cosh(guess * (middle - end)) < drop
        low = np.where(too_slow, guess, low)
        high = np.where(too_slow, high, guess)
    return high


class _Decay:
    """Of the curve that gives the lowest bound, among samples [sample, time, curve].

    Each of its rates is taken over the later half of the times up to one of the `ends`.
    """

    def __init__(self, tau: ndarray, samples: ndarray, cyclic: bool, floor: float) -> None:
        self._tau = tau
        self._middle = tau[-1] / 2 if cyclic else None
        if cyclic:  # an excitation also runs backwards from beta, and the sum of both directions is a cosh
            samples = (samples + samples[:, ::-1])[:, : len(tau) // 2 + 1]
        lasts = clear_steps(samples, floor)
        steps = np.arange(samples.shape[1])[:, None]
        ends, curves = np.nonzero((steps >= 1) & (steps <= lasts))
        self.bound = np.nan
        self.rates = np.full((2, *samples.shape[1:]), np.nan)  # [(value, error), end, curve] of plain exponentials
        self._ends = np.zeros(0, int)
        if len(ends):
            drops = np.log(samples[:, ends // 2, curves] / samples[:, ends, curves])
            steepest = drops[0] + _BOUND_SIGMAS * errors_of(drops)
            bounds = np.nan_to_num(_rate(steepest, tau[ends // 2], tau[ends], self._middle), nan=np.inf)
            self.rates[:, ends, curves] = np.array([drops[0], errors_of(drops)]) / (tau[ends] - tau[ends // 2])
            slowest = curves[bounds.argmin()]
            self.bound = bounds.min() + _ROUNDING / tau[1]
            self._ends = np.arange(_FEWEST_STEPS, lasts[slowest] + 1)
            self._curve = samples[..., slowest]

    def _rates(self, starts: ndarray, ends: ndarray) -> ndarray:
        drops = np.log(self._curve[:, starts] / self._curve[:, ends])
        return _rate(drops, self._tau[starts], self._tau[ends], self._middle)

    def best_rate(self, gap: float) -> tuple[ndarray, float]:
        """The samples of the rate that is known best, and how far it may still be above its limit.

        At the edge of a continuum the rate falls as 1 / tau, so it has as far to go as it fell from the stretch before.
        Close levels decay almost alike, but the speed of that fall is the variance of their energies, so half their
        width counts too. So does a fall that the noise could hide. `gap` need only be rough.
        """
        ends = self._ends[gap * self._tau[self._ends] >= _LEAST_DECAY]
        if not len(ends):
            return np.full(1, np.nan), np.inf
        rates = self._rates(ends // 2, ends)
        falls = self._rates(ends // 4, ends // 2) - rates
        fall = np.hypot(falls[0], errors_of(falls))
        between_stretches = (self._tau[ends] - self._tau[ends // 4]) / 2
        to_fall = np.maximum(fall, np.sqrt(fall / between_stretches) / 2)
        to_fall[~(rates[0] <= self.bound)] = np.inf  # a later time has shown that this rate is too high
        best = np.nan_to_num(np.hypot(errors_of(rates), to_fall), nan=np.inf).argmin()
        return rates[:, best], float(to_fall[best])


def _from_fermi_level(tau: ndarray, added: ndarray, removed: ndarray) -> list[ndarray]:
    """With energies counted from about the Fermi level, so that neither direction soon falls below the rounding."""
    with np.errstate(all="ignore"):
        adding, removing = (np.log(one[0, 0].sum() / one[0, 1].sum()) / tau[1] for one in (added, removed))
    shift = np.nan_to_num((adding - removing) / 2, posinf=0, neginf=0)
    factors = np.exp((shift * tau).clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))[:, None]
    return [added * factors, removed / factors]


def find_gap(tau: ndarray, directions: Sequence[ndarray], cyclic: bool, beta: float) -> Gap:
    """The mean of the lowest energies in these sets of curves [sample, time, curve], at the inverse temperature."""
    bins = len(directions[0]) - 1
    if not directions[0].size or 0 < bins < _FEWEST_BINS:
        return Gap()
    if len(directions) == 2 and np.isinf(beta):  # a Slater trial has no chemical potential
        directions = _from_fermi_level(tau, *directions)
    floor = _THERMAL_FLOOR if np.isfinite(beta) else 0.0
    decays = [_Decay(tau, samples, cyclic, floor) for samples in directions]
    bound = float(np.mean([decay.bound for decay in decays]).clip(0))
    rates, to_fall = zip(*(decay.best_rate(bound) for decay in decays), strict=True)
    gaps = np.mean(np.broadcast_arrays(*rates), axis=0)  # a direction with no rate has one NaN
    error = float(np.hypot(errors_of(gaps), np.mean(to_fall)))
    resolved = error <= _LARGEST_ERROR * gaps[0] and gaps[0] >= _COLD / beta
    found = Gap(bound=bound, rates=[decay.rates for decay in decays])
    return found._replace(value=float(gaps[0]), error=error) if resolved else found


def decay_shift(ours: Sequence[ndarray], theirs: Sequence[ndarray]) -> tuple[float, float, float]:
    """From the `Gap.rates` of two states: the rate that gives our bound, their excess over it, and its error."""
    if not theirs or not all(np.isfinite(rates).any() for rates in ours):
        return np.nan, np.nan, np.nan
    places = [np.nanargmin(value + _BOUND_SIGMAS * error) for value, error in ours]
    (own, own_error), (other, other_error) = (
        np.transpose([one.reshape(2, -1)[:, place] for one, place in zip(state, places, strict=True)])
        for state in (ours, theirs)
    )
    return own.mean(), (other - own).mean(), float(np.linalg.norm([own_error, other_error])) / len(places)


def needed_for_gaps(name: str) -> bool:
    return name.endswith(("_tau_k", "_tau_trace")) or name in ("spin_tau_q", "staggered_spin_tau")


def put_gaps(table: Table, dynamics: Dynamics, curves: Mapping[str, ndarray]) -> None:
    """`curves` holds the jackknife samples of the variables that `needed_for_gaps` accepts."""
    flat = {name: samples.reshape(*samples.shape[:2], -1) for name, samples in curves.items()}

    def joined(*prefixes: str) -> list[ndarray]:
        parts = [samples for name, samples in flat.items() if name.startswith(prefixes)]
        return [np.concatenate(parts, axis=-1)] if parts else []

    channels = {"single_particle_gap": joined("green") + joined("removal")}
    if "spin_tau_q" in flat:  # the total spin, at q = 0, is conserved
        waves = np.meshgrid(*(dynamics.labels[dim] for dim in dynamics.pairs.along("q")), indexing="ij")
        moving = np.any(waves, axis=0).ravel()
        flat["spin_tau_q"] = flat["spin_tau_q"][..., moving]
        channels["spin_gap"] = joined("spin", "staggered_spin")
    beta = np.inf if dynamics.model.slater else dynamics.model.total_time
    for name, directions in channels.items():
        if directions:
            gap = find_gap(dynamics.grid.tau, directions, dynamics.grid.cyclic, beta)
            table.put_estimate(name, (gap.value, gap.error))
            table.put(f"{name}_bound", gap.bound)
            table.rates[name] = gap.rates
