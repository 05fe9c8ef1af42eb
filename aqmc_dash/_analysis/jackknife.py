"""Errors of any function of sums, by leaving out one bin at a time."""

import numpy as np
from numpy import ndarray


def resample(bins: ndarray) -> ndarray:
    """The total, then the total without each bin in turn."""
    total = bins.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - bins])


def value_and_error(samples: ndarray) -> tuple[ndarray, ndarray]:
    """From a function evaluated on `resample`. An error that the bins cannot give is infinite."""
    value = samples[0]
    count = len(samples) - 1
    with np.errstate(all="ignore"):
        error = np.sqrt((count - 1) * samples[1:].var(axis=0)) if count > 1 else np.full(value.shape, np.nan)
    return value, np.where(np.isnan(error) & ~np.isnan(value), np.inf, error)


def errors_of(samples: ndarray) -> ndarray:
    """Jackknife errors. Exact values come as one sample, and have none."""
    return value_and_error(samples)[1] if len(samples) > 1 else np.zeros(samples.shape[1:])


def ratio(numerator: ndarray, denominator: ndarray) -> tuple[float, float]:
    """sum(numerator) / sum(denominator) over bins, and its error."""
    with np.errstate(all="ignore"):
        value, error = value_and_error(resample(numerator) / resample(denominator))
    return float(value), float(error)


def residual(numerator: ndarray, denominator: ndarray) -> ndarray:
    """Each sample's first-order pull on the ratio of the sums: the series whose noise is the ratio's."""
    total = denominator.sum()
    return numerator - denominator * (numerator.sum() / total if total else 0.0)
