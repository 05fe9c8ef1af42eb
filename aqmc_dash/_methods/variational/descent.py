"""One move of the parameters, from noisy gradients.

The parameters x are the logarithms of the steps over their usual values, in the order h_0, t_0, h_1, ..., h_M, and
then some settings of the trial state. Near its minimum the energy is a parabola, whose curvature is close to the
metric of stochastic reconfiguration times an excitation energy. The gradient is too noisy to fix every parameter, so
we take the most probable minimum under a prior that favours smooth schedules. Directions that the data do not resolve
then stay where they are, and do not wander.
"""

import numpy as np
from numpy import ndarray

from .gradients import GradientSums

LONGEST_MOVE = 0.25  # in x; the parabola holds no further

# The prior, from how far precise optimisations end from the usual steps.
_STEP_SPREAD = 0.12  # of a change that neighbouring steps share
_SMOOTHNESS = 0.45  # the share of the schedule over which they share it
_SINGLE_SPREAD = 0.04  # of a change of one step alone
_SETTING_SPREAD = 0.3
_SIGN_SPREAD = 0.25  # of ln(sign). A poor sign falls so steeply that noise in the steps would otherwise lose it.

_RIDGE = 0.03  # the share of its diagonal by which a sampled matrix is doubted, however many samples it has
# Where a parameter has no effect at all, these keep the matrices regular, and its rounding errors from moving it.
_LEAST_METRIC = 1e-12
_LEAST_NOISE = 1e-20


def relative_depths(layers: int) -> ndarray:
    """For each step, from 1 at the trial state to 0 at the measurement point."""
    return np.linspace(1, 0, 2 * layers + 1)


def prior_covariance(layers: int, settings: int) -> ndarray:
    """All steps may grow together, and the h and the t may each change smoothly along the schedule."""
    depth = relative_depths(layers)
    steps = len(depth)
    is_t = np.arange(steps) % 2
    near = np.exp(-(((depth[:, None] - depth) / _SMOOTHNESS) ** 2))
    smooth = np.where(is_t[:, None] == is_t, near, 0)
    covariance = np.diag(np.full(steps + settings, _SETTING_SPREAD**2))
    covariance[:steps, :steps] = _STEP_SPREAD**2 * (1 + smooth) + _SINGLE_SPREAD**2 * np.eye(steps)
    return covariance


def steady_in_sign(prior: ndarray, sums: GradientSums) -> ndarray:
    """The prior's covariance, narrowed along the direction in which the sign changes."""
    slope = sums.sign_slope / sums.size
    shared = prior @ slope
    return prior - np.outer(shared, shared) / (slope @ shared + _SIGN_SPREAD**2)


def curvature(sums: GradientSums, steps: ndarray, highest_energy: float) -> ndarray:
    """`steps` lists h_0, t_0, ..., h_M. Of what a step excites, only low energies survive the steps after it."""
    settings = len(sums.gradient) - len(steps)
    after_each_step = steps[::-1].cumsum()[::-1] - steps / 2
    time_left = np.append(after_each_step, [steps.sum()] * settings) / 2  # h and t both count the same time
    excitation = 1 / (1 / highest_energy + time_left / 2)
    # Eigenvalues below the metric's own noise would allow long moves on no evidence.
    noise = (np.sqrt(sums.metric_noise) + _RIDGE * np.abs(np.diag(sums.metric))) / sums.weight + _LEAST_METRIC
    unit = np.sqrt(np.outer(noise, noise))
    values, vectors = np.linalg.eigh(sums.metric / sums.weight / unit)
    metric = (vectors * (np.maximum(values, 0) + 1)) @ vectors.T * unit
    return 2 * np.sqrt(np.outer(excitation, excitation)) * metric


def best_move(
    sums: GradientSums, hessian: ndarray, offset: ndarray, prior: ndarray, sign_price: float, energy_scale: float
) -> tuple[ndarray, ndarray]:
    """The move towards the minimum of energy - sign_price ln(sign), and the covariance of that minimum.

    `offset` is x minus the prior's centre, and `prior` is its covariance.
    """
    gradient = sums.gradient / sums.weight - sign_price * sums.sign_slope / sums.size
    noise = sums.gradient_noise / sums.weight**2
    scatter = hessian @ prior @ hessian + noise + _RIDGE * np.diag(np.diag(noise) + _LEAST_NOISE * energy_scale**2)
    gain = np.linalg.solve(scatter, hessian @ prior).T
    move = gain @ (hessian @ offset - gradient) - offset
    posterior = prior - gain @ hessian @ prior
    return move * LONGEST_MOVE / max(np.abs(move).max(), LONGEST_MOVE), (posterior + posterior.T) / 2


def shrinkage_for_sign(sums: GradientSums, move: ndarray, layers: int, sign: float, floor: float) -> float:
    """By how much the logarithm of every step must fall, so that the sign is at least `floor` after the move."""
    slope = sums.sign_slope / sums.size
    sign_after = min(sign * np.exp(min(slope @ move, -np.log(sign))), 1.0)
    if sign_after >= floor:
        return 0.0
    return float(min(np.log(floor / sign_after) / _steepness(sums, layers, sign_after), LONGEST_MOVE))


def growth_for_sign(sums: GradientSums | None, layers: int, sign: float, floor: float) -> float:
    """By how much the logarithm of every step may rise before the sign reaches `floor`.

    -ln(sign) is taken to grow as a power of the length, with the exponent that it has now.
    """
    if sign >= 1:
        return np.inf
    exponent = _steepness(sums, layers, sign) / -np.log(sign)
    return float(np.log(np.log(min(floor, sign)) / np.log(sign)) / exponent)


def _steepness(sums: GradientSums | None, layers: int, sign: float) -> float:
    """-d ln(sign) / d ln(length). The sign falls at least as exp(-length^2), which bounds a slope that is too noisy."""
    measured = 0.0 if sums is None else -sums.sign_slope[: 2 * layers + 1].sum() / sums.size
    return float(max(measured, -2 * np.log(sign)))
