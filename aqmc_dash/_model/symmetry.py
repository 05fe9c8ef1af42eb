"""Symmetries that save a determinant, or fix the chemical potential."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from .lattices import Lattice
from .trial import trial_hamiltonian

if TYPE_CHECKING:
    from .._parameters import Parameters


def _matrices(p: Parameters, lattice: Lattice) -> tuple[ndarray, ndarray]:
    return lattice.hopping, trial_hamiltonian(p, lattice)


def _equal(first: ndarray, second: ndarray) -> bool:
    return bool(np.abs(first - second).max() < 1e-12)


def couples_to_spin(p: Parameters) -> bool:
    return bool(p.channel == "spin" or (p.channel == "auto" and p.U > 0))


def spins_alike(p: Parameters, lattice: Lattice) -> bool:
    return all(_equal(up, down) for up, down in _matrices(p, lattice))


def particle_hole_symmetric(p: Parameters, lattice: Lattice) -> bool:
    """Whether spin down's holes move like spin up's particles in reversed time, so that mu = 0 gives n = 1."""
    signs = np.outer(lattice.stagger, lattice.stagger)
    return all(_equal(up, -signs * down) for up, down in _matrices(p, lattice))
