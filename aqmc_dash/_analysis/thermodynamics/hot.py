"""Infinite temperature, where the sites and the spins are independent and everything is known."""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from ..._model.model import Model


class Hot(NamedTuple):
    """Per site. The slopes are derivatives by beta."""

    entropy: float
    energy: float  # less `full_mu` times the density
    energy_slope: float
    density: float
    density_slope: float


def full_mu(model: Model) -> float:
    """The weights are exp(-beta (E - this N)), since `energy` leaves out the shift of the interaction.

    A scan at fixed density needs no such term, and has 0.
    """
    return 0.0 if model.mu is None else model.mu + model.interaction.shift


def infinite_temperature(model: Model) -> Hot:
    """The slope of the energy is minus its variance.

    With d = n - <n> for one spin, those of the terms in d, in a product of two d, in c+ c and in T_up T_dn add up.
    """
    lattice = model.lattice
    interaction = model.interaction
    filling = model.density / 2 if model.mu is None else 0.5
    variance = filling * (1 - filling)
    uniform = np.full((2, model.sites), filling)
    on_site = np.einsum("sii->si", lattice.hopping).real
    hopping = ((np.abs(lattice.hopping) ** 2).sum() - (on_site**2).sum()) / model.sites
    levels = on_site + interaction.hartree(uniform) + interaction.shift - full_mu(model)
    if model.mu is None:  # mu moves with beta, so that the density stays
        levels = levels - levels.mean()
    v, j = lattice.coupled.v, lattice.coupled.j
    squares = model.u**2 * (lattice.u_scale @ lattice.u_scale + 2 * (v @ v + (v - j) @ (v - j)) + 4 * j @ j)
    mean = interaction.mean_field_energy(lattice.without_fock(uniform))
    return Hot(
        entropy=2 * (entr(filling) + entr(1 - filling)),
        energy=2 * filling * (on_site.mean() - full_mu(model)) + mean / model.sites,
        energy_slope=-variance * (hopping + 2 * (levels**2).mean()) - variance**2 * squares / model.sites,
        density=2 * filling,
        density_slope=-2 * variance * levels.mean(),
    )
