"""A rough guess at the density of each site, with no order, around which imaginary fields are centred."""

import numpy as np
from numpy import ndarray
from scipy.special import expit

from .interaction import interaction_on
from .lattices import Lattice

_COLDEST = 3.0  # beta t; it smooths the shells of a small lattice, as the interaction does
_CLOSE_ENOUGH = 1e-3
_MOST_ITERATIONS = 200


def hartree_densities(lattice: Lattice, u: float, beta: float, density: float, mu: float | None) -> ndarray:
    """[site], at this `mu` or else at this mean density. Each site's potential only shifts its free spectrum."""
    interaction = interaction_on(lattice, u)
    beta = min(beta, _COLDEST / lattice.energy_scale)
    levels, states = np.linalg.eigh(lattice.hopping)
    spectra = np.abs(states) ** 2
    stiffness = abs(interaction.charges()).sum(axis=1).max()
    densities = np.full((2, lattice.sites), density / 2 if mu is None else 0.5)
    level = np.quantile(levels, density / 2) + interaction.hartree(densities).mean() if mu is None else mu
    for _ in range(_MOST_ITERATIONS):
        filled = expit(beta * (level - interaction.hartree(densities)[..., None] - levels[:, None]))
        found = (spectra * filled).sum(axis=2)
        response = beta * (spectra * filled * (1 - filled)).sum(axis=2).sum(axis=0).max()
        miss = density / 2 - found.mean() if mu is None else 0.0
        change = found + miss - densities
        if max(np.abs(change).max(), abs(miss)) < _CLOSE_ENOUGH:
            break
        # A longer step would overshoot, since the potential that it makes pushes the charge back.
        densities += change / (1 + response * stiffness)
        level += 2 * miss / max(response, 2 * beta * abs(miss))
    return np.asarray(densities.sum(axis=0))
