"""Which decoupling of an interaction between sites has no sign problem, if any has none."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from .colouring import two_colouring
from .interaction import Interaction
from .squares import slice_stages

HalfFilled = Callable[[ndarray], bool]  # whether the model is so by symmetry, with these signs on its sites


def _is_open_chain(interaction: Interaction) -> bool:
    """There electrons cannot pass one another, so real fields on the densities leave every determinant positive."""
    bonds = np.abs(interaction.lattice.hopping).max(axis=0)
    return not interaction.hund and not np.triu(bonds, 2).any()


def charges_are_real(interaction: Interaction) -> bool:
    """Whether every pattern of charge is attracted. Time reversal then makes the two determinants conjugate."""
    return all(square.strength < 0 for stage in slice_stages(interaction, real=False) for square in stage.squares)


def holes_cancel_phases(interaction: Interaction, is_half_filled: HalfFilled) -> bool:
    """Whether exchanging particles and holes conjugates every field on the charges, and so makes the weight positive.

    The exchange reverses each charge, so their fields must be imaginary. It reverses T within a sublattice and keeps it
    between the two, so J must be positive there and negative here.
    """
    ends = np.concatenate([np.zeros((0, 2), int), *(group.ends for group in interaction.hund)])
    j = np.concatenate([np.zeros(0), *(group.j for group in interaction.hund)])
    sublattice = two_colouring(interaction.lattice.hopping, ends[j > 0], ends[j < 0])
    if (sublattice[ends].prod(axis=1) != np.sign(j)).any() or not is_half_filled(sublattice):
        return False
    stages = slice_stages(interaction, real=False)
    return all(square.strength > 0 for square in stages[len(stages) // 2].squares)


def channel_for_pairs(interaction: Interaction, is_half_filled: HalfFilled) -> str:
    """Where there is a sign problem in any case, real fields have the milder one."""
    if _is_open_chain(interaction) and not charges_are_real(interaction):
        return "spin"
    return "charge" if holes_cancel_phases(interaction, is_half_filled) or charges_are_real(interaction) else "spin"
