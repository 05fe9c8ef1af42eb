"""How spectra give correlations in imaginary time, as problems for the maximum-entropy solver."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.special import expit

from ..._model.dynamics import TimeGrid
from .gaps import clear_steps
from .maximum_entropy import Problem


class Kernel(NamedTuple):
    matrix: ndarray  # [time, unknown]
    spread: ndarray  # [unknown, frequency]: the weight that each unknown puts at each frequency
    lever: ndarray  # [time]: the distance from the nearest time at which the data are an equal-time value

    def problem(self, samples: ndarray, spacing: float) -> tuple[Problem, float]:
        """For samples [sample, time], and the factor by which they were divided to have a weight of 1."""
        sum_rule = (self.lever == 0).astype(float)
        total = float(samples[0] @ sum_rule)
        # A sharp peak between two points of the grid cannot be fitted better than this.
        tolerance = np.abs(samples[0]) / total * (self.lever * spacing) ** 2 / 16 + 1e-5
        return Problem(self.matrix, samples / total, tolerance, sum_rule), total


def thermal_kernel(grid: TimeGrid, omega: ndarray, bosonic: bool) -> Kernel:
    """exp(-tau omega) / (1 + exp(-beta omega)). For spins, the denominator belongs to the spectrum."""
    tau, beta = grid.tau, grid.tau[-1]
    matrix = np.exp(-np.outer(tau, omega) - np.logaddexp(0, -beta * omega))
    return Kernel(matrix, np.diag(expit(beta * omega) if bosonic else np.ones(len(omega))), np.minimum(tau, beta - tau))


def excitation_kernel(grid: TimeGrid, omega: ndarray) -> Kernel:
    """exp(-tau omega), for the excitations of a ground state."""
    kept = omega > -1e-9
    return Kernel(np.exp(-np.outer(grid.tau, omega[kept])), np.eye(len(omega))[kept], grid.tau)


def _late_rate(tau: ndarray, samples: ndarray) -> float:
    last = int(clear_steps(samples[..., None])[0])
    if last < 1:
        return np.nan
    return float(np.log(samples[0, last // 2] / samples[0, last]) / (tau[last] - tau[last // 2]))


def window_kernel(grid: TimeGrid, omega: ndarray, added: ndarray, removed: ndarray, temperature: float) -> Kernel:
    """For the addition of an electron followed by its removal. `added` and `removed` are the local correlations.

    The Fermi level is known only to lie between the energies at which these two decay. So each part has unknowns of
    its own, and the two fade into each other across that range.
    """
    high, low = _late_rate(grid.tau, added), -_late_rate(grid.tau, removed)
    high, low = np.nan_to_num([high, low], nan=float(np.nan_to_num(np.fmin(high, low))))
    middle, width = (high + low) / 2, max(abs(high - low) / 8, temperature, 0.05)
    matrices, spreads = [], []
    for sense in (1, -1):
        share = expit(sense * (omega - middle) / width)
        kept = sense * (omega - middle) > -max(abs(high - low) / 2, 12 * temperature, 0.2)
        matrices.append(np.exp(-sense * np.outer(grid.tau, omega[kept])) * share[kept])
        spreads.append(np.diag(share)[kept])
    empty = [np.zeros_like(matrix) for matrix in matrices]
    whole = np.block([[matrices[0], empty[1]], [empty[0], matrices[1]]])
    return Kernel(whole, np.concatenate(spreads), np.tile(grid.tau, 2))
