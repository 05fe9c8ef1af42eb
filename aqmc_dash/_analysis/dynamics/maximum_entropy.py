"""The maximum-entropy solution of data = kernel @ weights, for weights that cannot be negative.

It minimises chi^2 / 2 - alpha S, where S = sum(w - m - w log(w / m)) is the entropy relative to a flat default m
(Jarrell and Gubernatis, Phys. Rep. 269, 133). With the data in units of their noise, the minimum has the form
w = m exp(kernel^T y), and y minimises the convex function

    F(y) = sum(w) - y . data + alpha |y|^2 / 2.

It has only as many unknowns as there are independent data, a dozen or so, and Newton's method finds it.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

_BINS_PER_COMPONENT = 3  # with fewer, the inverse of a covariance matrix is mostly noise
_MOST_COMPONENTS = 20
_WEAKEST_COMPONENT = 0.01  # a combination of times that any spectrum moves by less, in sigma, says nothing
_DEPENDENT = 1e-7  # a combination whose noise is this much below the largest repeats the others
_SMALLEST_ALPHA = 0.02  # for a total weight of 1; below this the entropy no longer affects the fit
_ALPHA_RANGE = (0.05, 2)  # the data do not fix alpha more closely, so the resamples span these multiples of it
_FAR_OFF = 1000  # while chi^2 is above this, alpha falls in longer steps
_LARGEST_EXPONENT = 200
_MOST_STEPS = 200  # of Newton's method
_MOST_HALVINGS = 40
_ROUNDING = 1e-12


class Inversion(NamedTuple):
    """The data of one spectrum, whose total weight is close to 1."""

    kernel: ndarray  # [time, frequency]
    samples: ndarray  # [sample, time]: the estimate, then the estimates without each bin; exact data have one sample
    tolerance: ndarray  # [time]: an error that is added to the noise, for what the grid of frequencies cannot fit
    sum_rule: ndarray  # [time]: the combination of the data that gives the total weight


class Reconstruction(NamedTuple):
    weights: ndarray  # [frequency]
    resampled: ndarray  # [resample, frequency]: the solutions for bins that were drawn again with replacement
    chi2: float
    components: int  # the number of independent combinations of the data that were fitted
    determined: float  # how many numbers about the spectrum the data fix, rather than the entropy
    resolution: ndarray  # [frequency]: over how many grid points a small peak would be spread


def _whitened(problem: Inversion) -> tuple[ndarray, ndarray, ndarray]:
    """The kernel, the data and each bin's deviation, in combinations that have independent errors of 1.

    A covariance matrix of all times would need more bins than a run has. The kernel is so smooth that a few
    combinations of times hold all that can be learnt, so the covariance is estimated for those alone.
    """
    kernel, samples, tolerance, sum_rule = problem
    bins = len(samples) - 1
    deviations = (samples[1:] - samples[1:].mean(axis=0)) * np.sqrt((bins - 1) / bins) if bins else samples[:0]
    errors = np.sqrt((deviations**2).sum(axis=0) + tolerance**2)
    left, sizes, _ = np.linalg.svd(kernel / errors[:, None], full_matrices=False)
    most = min(bins // _BINS_PER_COMPONENT - 1, _MOST_COMPONENTS) if bins else _MOST_COMPONENTS
    kept = min(most, int((sizes > _WEAKEST_COMPONENT * np.sqrt(kernel.shape[1])).sum()))
    combinations = np.vstack([left[:, :kept].T / errors, sum_rule / np.linalg.norm(sum_rule * errors)])

    # The inverse of an estimated covariance is too large by this factor (Hartlap et al., A&A 464, 399).
    inflation = (bins - 1) / (bins - len(combinations) - 2) if bins else 1.0
    noise = np.hstack([np.sqrt(inflation) * combinations @ deviations.T, combinations * tolerance])
    axes, spreads, _ = np.linalg.svd(noise, full_matrices=False)
    independent = spreads > _DEPENDENT * spreads[0]
    whitening = (axes[:, independent] / spreads[independent]).T @ combinations
    return whitening @ kernel, whitening @ samples[0], deviations @ whitening.T


class _AlphaFit(NamedTuple):
    """At one alpha."""

    alpha: float
    y: ndarray  # [1, component]
    chi2: float
    determined: float  # the number of directions in which the data weigh more than the entropy


def _weights(kernel: ndarray, y: ndarray) -> ndarray:
    return np.exp(np.clip(y @ kernel, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)) / kernel.shape[1]


def _minimise(kernel: ndarray, data: ndarray, alphas: ndarray, start: ndarray) -> ndarray:
    """The y [row, component] for each row of data and its alpha, by Newton steps that are halved until F falls."""
    y = start.copy()
    weights = _weights(kernel, start)
    active = np.arange(len(y))
    for _ in range(_MOST_STEPS):
        now = y[active]
        mass = weights[active]
        alpha = alphas[active, None]
        pull = alpha * now - data[active]
        gradient = mass @ kernel.T + pull
        curvature = (kernel * mass[:, None]) @ kernel.T
        # Beside the curvature of precise data, alpha alone would be lost in rounding, and the matrix singular.
        ridge = alpha[:, 0] + len(kernel) * np.spacing(curvature.max(axis=(1, 2)))
        hessian = curvature + ridge[:, None, None] * np.eye(len(kernel))
        step = -np.linalg.solve(hessian, gradient[..., None])[..., 0]
        gain = -(gradient * step).sum(axis=1)
        for _ in range(_MOST_HALVINGS):
            moved = _weights(kernel, now + step)
            change = (moved - mass).sum(axis=1) + ((pull + alpha * step / 2) * step).sum(axis=1)
            rose = change > _ROUNDING
            if not rose.any():
                break
            step[rose] /= 2
        y[active] = np.where(rose[:, None], now, now + step)
        weights[active] = np.where(rose[:, None], mass, moved)
        active = active[(gain > 1e-3 / alpha[:, 0].clip(100)) & ~rose]
        if not active.size:
            break
    return y


def _fit(kernel: ndarray, data: ndarray, alpha: float, start: ndarray) -> _AlphaFit:
    y = _minimise(kernel, data[None], np.array([alpha]), start)
    weights = _weights(kernel, y[0])
    chi2 = ((kernel @ weights - data) ** 2).sum()
    curvatures = np.linalg.eigvalsh((kernel * weights) @ kernel.T).clip(0)
    return _AlphaFit(alpha, y, float(chi2), float((curvatures / (curvatures + alpha)).sum()))


def _choose_alpha(kernel: ndarray, data: ndarray) -> _AlphaFit:
    """The fit with the largest alpha that is as close as the true spectrum can be expected to be.

    The best fit absorbs one unit of chi^2 for every number that the data determine. The true spectrum does
    not, so its chi^2 is higher by that many. Any closer fit would be a fit to the noise.
    """
    alpha = float((kernel**2).mean(axis=1).sum()) + 1
    path: list[_AlphaFit] = []
    while alpha > _SMALLEST_ALPHA:
        path.append(_fit(kernel, data, alpha, path[-1].y if path else np.zeros((1, len(data)))))
        alpha /= 4 if path[-1].chi2 > _FAR_OFF else 2
    best = min(fit.chi2 for fit in path)
    unit = max(best / len(data), 1.0)  # if no spectrum fits, the errors are too small by this factor in variance
    return next(fit for fit in path if fit.chi2 <= best + unit * fit.determined)


def solve(problem: Inversion, resamples: int, generator: np.random.Generator) -> Reconstruction:
    kernel, data, deviations = _whitened(problem)
    alpha, y, chi2, determined = _choose_alpha(kernel, data)
    weights = _weights(kernel, y)
    bins = len(deviations)
    resampled = weights
    if bins and resamples:
        # A bootstrap, to first order: drawing a bin once more shifts the estimate by minus its deviation.
        counts = generator.multinomial(bins, np.full(bins, 1 / bins), resamples)
        alphas = alpha * np.geomspace(*_ALPHA_RANGE, resamples)
        redrawn = data - (counts - 1) @ deviations
        resampled = _weights(kernel, _minimise(kernel, redrawn, alphas, y.repeat(resamples, 0)))
    _, sizes, shapes = np.linalg.svd(kernel / np.sqrt(kernel.shape[1]), full_matrices=False)
    kept_in_place = (sizes**2 / (sizes**2 + alpha)) @ shapes**2  # the share of a small peak that a fit leaves there
    return Reconstruction(
        weights[0], resampled, chi2, len(data), determined, 1 / kept_in_place.clip(1 / kernel.shape[1])
    )
