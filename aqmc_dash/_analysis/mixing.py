"""How well chains mix, from a series [chain, sample], as defined by Vehtari et al., Bayesian Analysis 16, 667 (2021).

ArviZ gives the same numbers, and the tests hold us to them. But importing it takes longer than a short run does.
"""

from typing import Any

import numpy as np
from numpy import ndarray


def _halves(series: ndarray) -> ndarray:
    """Each half counts as a chain, so that a trend shows as a disagreement."""
    length = series.shape[1] // 2
    return np.concatenate([series[:, :length], series[:, -length:]])


def _variances(chains: ndarray) -> tuple[float, float]:
    """The mean variance within a chain, and the estimate that includes the differences between chains."""
    return chains.var(axis=1, ddof=1).mean(), chains.var(axis=1).mean() + chains.mean(axis=1).var(ddof=1)


def split_r_hat(series: ndarray) -> float:
    within, overall = _variances(_halves(series))
    return float(np.sqrt(overall / within))


def _autocorrelation(chains: ndarray) -> ndarray:
    length = chains.shape[1]
    spectra = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft((np.abs(spectra) ** 2).mean(axis=0))[:length] / length
    within, overall = _variances(chains)
    return np.concatenate([[1.0], 1 - (within - covariance[1:]) / overall])


def effective_size(series: ndarray) -> float:
    """For the mean. As in Geyer's rule, pairs of autocorrelations are summed while positive, and may not rise."""
    chains = _halves(series)
    if chains.shape[1] < 2 or not np.isfinite(chains).all():
        return np.nan
    if np.ptp(chains) < np.finfo(float).resolution:
        return float(chains.size)
    correlation = _autocorrelation(chains)
    pairs = correlation[: 2 * max((len(correlation) - 1) // 2, 1)].reshape(-1, 2)
    sums = pairs.sum(axis=1)
    kept = min([len(sums) - 1, *np.flatnonzero(sums <= 0)[:1]])
    # The next even lag counts once, which averages the sums that end before and after it.
    last = pairs[kept, 0] if sums[kept] >= 0 else max(pairs[kept, 0], 0)
    twice_the_time = 2 * np.minimum.accumulate(sums[:kept]).sum() - 1 + last
    return float(chains.size / max(twice_the_time, 1 / np.log10(chains.size)))


def library() -> Any:
    """ArviZ takes a second or two to import, which workers and the first estimate need not wait for."""
    from arviz_stats.base import array_stats

    return array_stats


def autocorrelation_time(series: ndarray) -> float:
    """Of [chain, sample], in samples. Chains that disagree count as correlated."""
    return series.size / (2 * effective_size(series))
