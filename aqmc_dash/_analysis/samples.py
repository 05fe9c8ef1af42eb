"""Estimates from single samples with signed weights, taken apart to show how the signs cancel.

An array of `samples` has one row for each sweep: (weight, weight x energy, weight x density).
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .jackknife import ratio
from .scalars import LOST_BELOW

FEWEST_SAMPLES = 24  # with fewer, there is no error bar worth giving
_BINS = 24
_ROUNDING = 1e-12  # of the energy
_NARROWEST_BAR = 1e-3  # of the energy; free electrons have one value only

Estimate = tuple[float, float]  # a value and its standard error
_UNKNOWN = (np.nan, np.nan)


def _binned_ratio(numerator: ndarray, denominator: ndarray) -> Estimate:
    """The ratio of the sums. Neighbouring samples are correlated, so the jackknife works on bins of them."""
    starts = np.unique(np.arange(_BINS) * len(numerator) // _BINS)
    return ratio(np.add.reduceat(numerator, starts), np.add.reduceat(denominator, starts))


class Balance(NamedTuple):
    """What the samples say so far. Energy and density are NaN while the sign cannot be told from zero."""

    negative_share: float  # of the total size of the weights
    sign: Estimate
    energy: Estimate = _UNKNOWN
    density: Estimate = _UNKNOWN
    error_without_signs: float = np.nan  # of the energy, if the same samples all counted as positive

    @property
    def swelling(self) -> float:
        """The factor by which the signs have widened the energy's error bar. It is close to 1 / sign."""
        energy, error = self.energy
        return error / self.error_without_signs if self.error_without_signs > _ROUNDING * abs(energy) else np.nan


def balance(samples: ndarray) -> Balance:
    weight, energy, density = samples.T
    size = np.abs(weight)
    negative_share = float(size[weight < 0].sum() / (size.sum() or np.nan))
    if len(weight) < FEWEST_SAMPLES:
        return Balance(negative_share, (1 - 2 * negative_share, np.nan))
    sign = _binned_ratio(weight, size)
    if not sign[0] > LOST_BELOW * sign[1]:
        return Balance(negative_share, sign)
    unsigned_error = _binned_ratio(energy * np.sign(weight), size)[1]
    return Balance(negative_share, sign, _binned_ratio(energy, weight), _binned_ratio(density, weight), unsigned_error)


def local_energies(samples: ndarray) -> ndarray:
    """The energy per site of each sample by itself. It is NaN for a sample of no weight."""
    return samples[:, 1] / np.where(samples[:, 0] == 0, np.nan, samples[:, 0])


def histogram_edges(streams: list[ndarray], bars: int = 25) -> ndarray:
    """Edges that suit all the streams. They are round numbers, so they rarely move as samples arrive."""
    energies = np.concatenate([local_energies(samples) for samples in streams])
    low, high = np.nanquantile(energies, [0.03, 0.97]) if np.isfinite(energies).any() else (-1, 0)
    wanted = max(1.3 * (high - low) / bars, _NARROWEST_BAR * abs(low)) or _NARROWEST_BAR
    round_widths = 10 ** np.floor(np.log10(wanted)) * np.array([1, 2, 3, 5, 10, 20])
    width = round_widths[round_widths >= wanted].min()
    return width * (round((low + high) / 2 / width) + np.arange(bars + 1) - bars / 2)


def histograms(samples: ndarray, edges: ndarray) -> tuple[ndarray, ndarray]:
    """The positive and the negative weight at each energy, as shares of the total size of all weights."""
    weight = samples[:, 0] / (np.abs(samples[:, 0]).sum() or 1)
    energy = np.nan_to_num(local_energies(samples))
    positive, negative = (np.histogram(energy, edges, weights=np.maximum(side * weight, 0))[0] for side in (1, -1))
    return positive, negative
