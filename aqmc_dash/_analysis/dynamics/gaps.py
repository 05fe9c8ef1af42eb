"""Energies of the lowest excitations, from the decay of correlations at late times."""

import numpy as np
from numpy import ndarray

from ..jackknife import value_and_error

_CLEAR = 10  # a correlation is used for as long as it stays this many errors above zero
_ROUNDING = 1e-10
_FEWEST_STEPS = 4
UNKNOWN = (np.nan, np.inf)


def errors_of(samples: ndarray) -> ndarray:
    """Jackknife errors. Exact values come as one sample, and have none."""
    return value_and_error(samples)[1] if len(samples) > 1 else np.zeros(samples.shape[1:])


def clear_steps(samples: ndarray) -> ndarray:
    """For samples [sample, time, ...], the number of steps for which each curve stands clear of its noise."""
    clear = samples[0] > _CLEAR * errors_of(samples) + _ROUNDING * np.abs(samples[0, 0]).max(initial=0.25)
    return clear.cumprod(axis=0).sum(axis=0) - 1


def _fitted_rate(tau: ndarray, samples: ndarray, span: slice, middle: float | None) -> ndarray:
    """For each sample, the E of a fit over `span` to exp(-E tau), or to cosh(E (middle - tau))."""
    tau, samples = tau[span], samples[:, span]
    weights = 1 / ((errors_of(samples) / samples[0]) ** 2 + 1e-8)
    lever = weights * (tau - np.average(tau, weights=weights))
    lever /= -(lever @ tau)  # now lever @ log(curve) is minus the slope of a straight line through it
    rates = np.log(samples) @ lever
    if middle is None:
        return rates
    low, high = np.zeros(len(rates)), np.full(len(rates), 2 * max(rates.max(), 0) + 10 / np.ptp(tau))
    for _ in range(45):  # bisection, until the logarithm of the cosh has that same slope
        guess = (low + high) / 2
        exponent = np.outer(guess, middle - tau)
        too_slow = np.logaddexp(exponent, -exponent) @ lever < rates
        low, high = np.where(too_slow, guess, low), np.where(too_slow, high, guess)
    return low


def slowest_rate(tau: ndarray, samples: ndarray, cyclic: bool) -> tuple[ndarray, float] | None:
    """The decay rate of the curve that lasts longest, among samples [sample, time, curve].

    The fit covers the later half of the times at which that curve is clear of its noise. Higher excitations still
    bend the curve there, so the fit is repeated a quarter of the way earlier. Returns the rate in each sample, and
    the change between the two fits. Returns None if no curve lasts long enough.
    """
    middle = None
    if cyclic:  # an excitation also runs backwards from beta, and the sum of both directions is a cosh
        middle, samples = tau[-1] / 2, (samples + samples[:, ::-1])[:, : len(tau) // 2 + 1]
    lasts = clear_steps(samples)
    last = int(lasts.max())
    if last < _FEWEST_STEPS:
        return None
    longest = samples[..., np.where(lasts == last, samples[0, last], 0).argmax()]
    late = _fitted_rate(tau, longest, slice(last // 2, last + 1), middle)
    earlier = _fitted_rate(tau, longest, slice(last // 4, last // 4 + last - last // 2 + 1), middle)
    return late, float(abs(earlier[0] - late[0]))


def gap(tau: ndarray, directions: list[ndarray], cyclic: bool) -> tuple[float, float]:
    """The mean of the slowest rates of these sets of curves, with an error that allows for the bending."""
    fits = [fit for samples in directions if (fit := slowest_rate(tau, samples, cyclic)) is not None]
    if len(fits) < len(directions):
        return UNKNOWN
    rates, bends = (np.mean(part, axis=0) for part in zip(*fits, strict=True))
    return float(rates[0]), float(np.hypot(errors_of(rates), bends))
