"""One move of the parameters, from noisy gradients.

The parameters x are the logarithms of the steps over their usual values, in the order h_0, t_0, h_1, ..., h_M, and
then some settings of the trial state. Near its minimum the energy is a parabola, whose curvature is close to the
metric of stochastic reconfiguration times an excitation energy. The gradient is too noisy to fix every parameter, so
we take the most probable minimum under a prior that favours smooth schedules. Directions that the data do not resolve
then stay where they are, and do not wander.
"""

import numpy as np
from numpy import ndarray

from ..._analysis.gradients import GradientSums

LONGEST_MOVE = 0.25


def relative_depths(layers: int) -> ndarray:
    """For each step, from 1 at the trial state to 0 at the measurement point."""
    return np.linspace(1, 0, 2 * layers + 1)


def prior_covariance(layers: int, settings: int) -> ndarray:
    depth = relative_depths(layers)
    is_t = np.arange(2 * layers + 1) % 2
    near = np.exp(-(((depth[:, None] - depth) / 0.45) ** 2))
    alike = is_t[:, None] == is_t
    covariance = np.diag(np.full(len(depth) + settings, 0.3**2))
    covariance[: len(depth), : len(depth)] = 0.1**2 + near * (0.07**2 + 0.1**2 * alike) + 0.04**2 * np.eye(len(depth))
    return covariance


def curvature(sums: GradientSums, steps: ndarray, highest_energy: float) -> ndarray:
    """`steps` lists h_0, t_0, ..., h_M. Of what a step excites, only low energies survive the steps after it."""
    settings = len(sums.gradient) - len(steps)
    later = np.append(steps[::-1].cumsum()[::-1] - steps / 2, [steps.sum()] * settings) / 2
    root_energy = (1 / highest_energy + later / 2) ** -0.5
    # Eigenvalues below the metric's own noise would allow long moves on no evidence.
    noise = np.sqrt(sums.metric_noise) / sums.weight + 0.02 * np.abs(np.diag(sums.metric)) / sums.weight + 1e-12
    unit = np.sqrt(np.outer(noise, noise))
    values, vectors = np.linalg.eigh(sums.metric / sums.weight / unit)
    metric = (vectors * np.hypot(np.maximum(values, 0), 1.5)) @ vectors.T * unit
    return 2 * np.outer(root_energy, root_energy) * metric


def best_move(
    sums: GradientSums, hessian: ndarray, offset: ndarray, prior: ndarray, sign_price: float, energy_scale: float
) -> tuple[ndarray, ndarray]:
    """The move towards the minimum of energy - sign_price ln(sign), and the covariance of that minimum.

    `offset` is x minus the prior's centre, and `prior` is its covariance.
    """
    gradient = sums.gradient / sums.weight - sign_price * sums.sign_slope / sums.size
    noise = sums.gradient_noise / sums.weight**2
    scatter = hessian @ prior @ hessian + noise + 0.05 * np.diag(np.diag(noise) + 1e-20 * energy_scale**2)
    gain = np.linalg.solve(scatter, hessian @ prior).T
    move = gain @ (hessian @ offset - gradient) - offset
    posterior = prior - gain @ hessian @ prior
    return move * min(1.0, LONGEST_MOVE / max(np.abs(move).max(), 1e-12)), (posterior + posterior.T) / 2


def shrinkage_for_sign(sums: GradientSums, move: ndarray, layers: int, sign: float, floor: float) -> float:
    """By how much the logarithm of every step must fall, so that the sign is at least `floor` after the move."""
    slope = sums.sign_slope / sums.size
    lacking = np.log(floor / sign) - min(slope @ move, -np.log(sign))
    # The sign falls at least as fast as exp(-length^2), which bounds a slope that is too noisy to use.
    steepness = max(-slope[: 2 * layers + 1].sum(), -2 * np.log(min(sign, floor)), 1e-3)
    return float(np.clip(lacking / steepness, 0, 2 * LONGEST_MOVE))
