"""Errors of any function of sums, by leaving out one bin at a time.

With f_k the function of the sums without bin k, the squared error is (n - 1) times the variance of the f_k over the n
bins (Efron and Stein, Ann. Statist. 9, 586).
"""

import numpy as np
from numpy import ndarray
from scipy.linalg import helmert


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


def stretched(samples: ndarray, bins: int) -> ndarray:
    """The samples as if there had been so many bins, with the same value and error.

    Each new bin takes the place of the old one at the same share of the run. So estimates with different numbers of
    bins can enter one function. Exact values come as one sample.
    """
    count = len(samples) - 1
    if count == bins:
        return samples
    if count == 0:
        return np.repeat(samples, bins + 1, axis=0)
    source = np.arange(bins) * count // bins
    scale = np.sqrt((count - 1) / count * bins / (bins - 1) / np.bincount(source)[source])
    pulls = (samples[1:] - samples[1:].mean(axis=0))[source]
    return np.concatenate([samples[:1], samples[0] + (pulls.T * scale).T])


def widened(samples: ndarray, error: ndarray, generator: np.random.Generator) -> ndarray:
    """With independent scatter added to each entry, so that its error reaches `error`."""
    pulls = samples[1:] - samples[1:].mean(axis=0)
    noise = generator.normal(size=pulls.shape)
    noise -= noise.mean(axis=0)
    with np.errstate(all="ignore"):
        noise -= pulls * np.nan_to_num((noise * pulls).sum(axis=0) / (pulls * pulls).sum(axis=0))
        noise = np.concatenate([np.zeros_like(samples[:1]), noise])
        missing = np.sqrt(np.maximum(error**2 - errors_of(samples) ** 2, 0))
        return samples + noise * (missing / errors_of(noise))


def covariance_of(samples: ndarray) -> ndarray:
    """Between every two entries, as [*shape, *shape]. Of complex entries, the second is conjugated."""
    count = len(samples) - 1
    pulls = samples[1:] - samples[1:].mean(axis=0)
    return np.tensordot(pulls, pulls.conj(), (0, 0)) * ((count - 1) / count)


def pulls_of(samples: ndarray) -> ndarray:
    """Sources of error, as [source, ...]. Their products add up to the covariance between any two entries."""
    count = len(samples) - 1
    shifts = samples[1:] - samples[0]  # exactly zero for an exact value
    return np.asarray((shifts - shifts.mean(axis=0)) * np.sqrt((count - 1) / count))


def samples_with(value: ndarray, pulls: ndarray) -> ndarray:
    """The value, and then samples around it that have the covariance of these pulls."""
    count = len(pulls) + 1
    shifts = np.tensordot(helmert(count), pulls, (0, 0)) * np.sqrt(count / (count - 1))
    return np.concatenate([value[None], value + shifts])


def independent_pulls(errors: ndarray, count: int, generator: np.random.Generator) -> ndarray:
    """So many pulls, for entries that have these errors and no correlation.

    That holds exactly within each run of `count` entries, along the first dimension first, and between the runs to
    within 1 / sqrt(count).
    """
    runs = generator.normal(size=(max(-(-errors.size // count), 1), count, min(count, errors.size)))
    columns = np.concatenate(list(np.linalg.qr(runs).Q), axis=1)[:, : errors.size]
    return np.asarray(columns.reshape((count, *errors.shape), order="F") * errors)
