"""How spectra give correlations in imaginary time, as problems for the maximum-entropy solver."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.linalg import block_diag
from scipy.special import expit, exprel

from ..._model.model import Model
from .gaps import clear_steps
from .maximum_entropy import Inversion

_PRECISION = 1e-5  # of the total weight; even exact data are fitted no closer, since the solver would gain nothing
# The Fermi level of a window lies somewhere between its two edges. Addition and removal fade into each other over an
# eighth of that range, or over the temperature, or over this share of t. Each part reaches a few such widths further.
_LEAST_FADE = 0.05
_FADES_REACHED = 4
_TEMPERATURES_REACHED = 12
_LARGEST_GROWTH = 12.0  # the logarithm of the largest entry of a kernel; later times would swamp the early ones


class Kernel(NamedTuple):
    matrix: ndarray  # [time, unknown]
    spread: ndarray  # [unknown, frequency]: the weight that each unknown puts at each frequency
    lever: ndarray  # [time]: the distance from the nearest time at which the data are an equal-time value
    times: ndarray | slice = slice(None)  # which times of the data are used
    factors: ndarray | float = 1.0  # [time]: what those data are multiplied by

    def weight(self, samples: ndarray) -> ndarray:
        """The total weight of the spectrum in each of the samples [sample, time]."""
        return samples[:, self.times][:, self.lever == 0].sum(axis=1)

    def problem(self, samples: ndarray, spacing: float) -> Inversion:
        """For samples [sample, time], which are scaled to a weight of 1."""
        data = samples[:, self.times] * self.factors / self.weight(samples)[0]
        # A sharp peak between two points of the grid cannot be fitted better than this.
        tolerance = np.abs(data[0]) * (self.lever * spacing) ** 2 / 16 + _PRECISION
        return Inversion(self.matrix, data, tolerance, (self.lever == 0).astype(float))


def thermal_kernel(tau: ndarray, omega: ndarray, bosonic: bool) -> Kernel:
    """exp(-tau omega) / (1 + exp(-beta omega)). For spins, the denominator belongs to the spectrum."""
    beta = tau[-1]
    matrix = np.exp(-np.outer(tau, omega) - np.logaddexp(0, -beta * omega))
    spread = np.diag(expit(beta * omega) if bosonic else np.ones(len(omega)))
    return Kernel(matrix, spread, np.minimum(tau, beta - tau))


def excitation_kernel(tau: ndarray, omega: ndarray) -> Kernel:
    """exp(-tau omega), for the excitations of a ground state. The middle one of the frequencies is 0."""
    kept = slice(len(omega) // 2, None)
    return Kernel(np.exp(-np.outer(tau, omega[kept])), np.eye(len(omega))[kept], tau)


def conductivity_kernel(tau: ndarray, omega: ndarray, cyclic: bool) -> Kernel:
    """<J(tau) J(0)> is the integral of sigma(omega) omega exp(-tau omega) / (pi (1 - exp(-beta omega))).

    The conductivity is even, so each unknown stands for both signs of the frequency. It is the unknowns that the
    entropy keeps flat, so they are sigma itself: a flat spectrum of the current would give sigma a false peak at 0.
    """
    middle = len(omega) // 2
    energies = omega[middle:]
    spread = np.eye(len(omega))[middle:]
    spread = np.maximum(spread, spread[:, ::-1])
    if cyclic:
        beta = tau[-1]
        both_ways = np.exp(-np.outer(tau, energies)) + np.exp(-np.outer(beta - tau, energies))
        matrix = both_ways / (beta * exprel(-beta * energies))
        matrix[:, 0] /= 2  # which has no mirror image
        lever = np.minimum(tau, beta - tau)
    else:
        at_zero = energies[1] / 8  # the integral of omega over half a step of the grid, over one step
        matrix = np.exp(-np.outer(tau, energies)) * np.maximum(energies, at_zero)
        lever = tau
    unit = matrix[lever == 0].sum(axis=0).mean()  # the solver's flat spectrum then has the weight 1
    return Kernel(matrix / unit, np.pi * spread / unit, lever)


def _late_rate(tau: ndarray, samples: ndarray) -> float:
    last = int(clear_steps(samples[..., None])[0])
    if last < 1:
        return np.nan
    return float(np.log(samples[0, last // 2] / samples[0, last]) / (tau[last] - tau[last // 2]))


def window_kernel(model: Model, tau: ndarray, omega: ndarray, local: ndarray) -> Kernel:
    """For the addition of an electron followed by its removal. `local` holds the samples of those two at r = 0.

    The Fermi level is known only to lie between the energies at which they decay. So each part has unknowns of its
    own, and the two fade into each other across that range. Energies are counted from its middle, so that neither
    part of the data grows with time.
    """
    added, removed = np.split(local, 2, axis=1)
    edges = np.array([_late_rate(tau, added), -_late_rate(tau, removed)])
    edges = edges[np.isfinite(edges)] if np.isfinite(edges).any() else np.zeros(1)
    temperature = 0.0 if model.slater else 1 / model.total_time
    fade = max(np.ptp(edges) / 8, _LEAST_FADE * model.energy_scale)
    reach = max(_FADES_REACHED * fade, _TEMPERATURES_REACHED * temperature)
    used = np.flatnonzero(tau * reach <= max(_LARGEST_GROWTH, tau[2] * reach))
    matrices = []
    spreads = []
    factors = []
    for sense in (1, -1):
        energy = sense * (omega - edges.mean())
        kept = energy > -reach
        share = expit(energy / max(fade, temperature))
        matrices.append(np.exp(-np.outer(tau[used], energy[kept])) * share[kept])
        spreads.append(np.diag(share)[kept])
        factors.append(np.exp(sense * edges.mean() * tau[used]))
    times = np.concatenate([used, len(tau) + used])
    return Kernel(block_diag(*matrices), np.concatenate(spreads), np.tile(tau[used], 2), times, np.concatenate(factors))
