"""The channel for an interaction between sites: one with no sign problem, or else that in which it is usually milder.

benchmarks/channels.py measures the signs on which the second choice rests.
"""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from .colouring import two_colouring
from .interaction import Interaction
from .mean_field import typical_hopping
from .squares import slice_stages

# Real fields must be as strong as the repulsion of the stiffest pattern of charge. Imaginary ones do better once that
# of the softest is below this share of it, unless U / t is beyond the second number.
_SOFT_SHARE = 0.25
_STRONG_U = 6.0
_ROUNDING = 1e-9

HalfFilled = Callable[[ndarray], bool]  # whether the model is so by symmetry, with these signs on its sites


def _bonds(interaction: Interaction) -> ndarray:
    """[site, site]: whether a bond leads from the first to a later one."""
    return np.triu(interaction.lattice.hopping.any(axis=0), 1)


def _is_open_chain(interaction: Interaction) -> bool:
    """There electrons cannot pass one another, so real fields on the densities leave every determinant positive."""
    return not interaction.hund and not np.triu(_bonds(interaction), 2).any()


def _is_ring(interaction: Interaction) -> bool:
    """Its only sign is that of electrons which go all the way round."""
    bonds = _bonds(interaction)
    bonds[0, -1] = False
    return not interaction.hund and not np.triu(bonds, 2).any()


def charges_are_real(interaction: Interaction) -> bool:
    """Whether every pattern of charge is attracted. Time reversal then makes the two determinants conjugate."""
    return all(square.strength < 0 for stage in slice_stages(interaction, "charge") for square in stage.squares)


def holes_cancel_phases(interaction: Interaction, is_half_filled: HalfFilled) -> bool:
    """Whether exchanging particles and holes conjugates every field on the charges, and so makes the weight positive.

    The exchange reverses each charge, so their fields must be imaginary. It reverses T within a sublattice and keeps it
    between the two, so J must be positive there and negative here. Real fields on the spin may be added at will.
    """
    ends = np.concatenate([np.zeros((0, 2), int), *(group.ends for group in interaction.hund)])
    j = np.concatenate([np.zeros(0), *(group.j for group in interaction.hund)])
    sublattice = two_colouring(interaction.lattice.hopping, ends[j > 0], ends[j < 0])
    if (sublattice[ends].prod(axis=1) != np.sign(j)).any() or not is_half_filled(sublattice):
        return False
    stages = slice_stages(interaction, "charge")
    return all(square.strength > 0 for square in stages[len(stages) // 2].squares)


def _favours_mixed(interaction: Interaction) -> bool:
    """Imaginary fields fail quickly where some pattern of charge is attracted, since it then orders."""
    charges = interaction.charges()
    softest, stiffest = np.linalg.eigvalsh(charges.toarray())[[0, -1]]
    if softest < -_ROUNDING * abs(stiffest) or _is_ring(interaction):
        return False
    if any((group.j > 0).any() for group in interaction.hund):
        return True
    is_weak = charges.diagonal().max() <= (_STRONG_U + _ROUNDING) * typical_hopping(interaction.lattice)
    return bool(is_weak and softest <= (_SOFT_SHARE + _ROUNDING) * stiffest)


def channel_for_pairs(interaction: Interaction, is_half_filled: HalfFilled) -> str:
    if charges_are_real(interaction):
        return "charge"
    if _is_open_chain(interaction):
        return "spin"
    if not (holes_cancel_phases(interaction, is_half_filled) or _favours_mixed(interaction)):
        return "spin"
    # A real field on the spin makes the energy far less noisy. Without any, one determinant serves both spins.
    squares = (square for stage in slice_stages(interaction, "mixed") for square in stage.squares)
    return "mixed" if any(square.of_spin for square in squares) else "charge"
