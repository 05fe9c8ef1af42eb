"""Unrestricted Hartree-Fock states, with every spin along z.

An electron of one spin feels the potential u (s_i <n_i> - 1/2) of the other spin, where s_i is the site's
factor on U. The equations have many solutions. Which one is found depends on the wave that they start from.
"""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .lattices import Lattice

DEGENERATE = 1e-8  # levels closer than this belong to one shell
_CONVERGED, _MOST_ITERATIONS = 1e-8, 150
_PLAIN_ITERATIONS = 25  # acceleration can settle on an unstable solution, so it starts only after these
_HISTORY = 6
_REMEMBERED = 256


class Filling(NamedTuple):
    u: float
    electrons: tuple[int, int]  # up and down


class Wave(NamedTuple):
    """The Néel pattern times cos(pi ((qx - 1) x + (qy - 1) y + phase)). On a square lattice it is a stripe."""

    qx: float
    qy: float
    phase: float


class Solution(NamedTuple):
    energy: float
    potential: ndarray  # [spin, site]


_solutions: dict[tuple[bytes, Filling, Wave], Solution] = {}


def typical_hopping(lattice: Lattice) -> float:
    """The amplitude of a square lattice whose band is as wide, by its second moment, but at most the largest one."""
    bonds = np.abs(lattice.hopping * (1 - np.eye(lattice.sites)))
    return float(min(np.sqrt((bonds**2).sum(axis=2).mean() / 3), bonds.max())) or 1.0


def usual_trial_u(lattice: Lattice, u: float) -> float:
    """Hartree-Fock overrates order, so the best trial state comes from an interaction well below U."""
    hopping = typical_hopping(lattice)
    return round(float(3.4 * hopping * np.tanh(u / (6.5 * hopping))), 3)


def waves_to_try(lattice: Lattice, filling: Filling) -> list[Wave]:
    """Néel order, stripes with periods that fit the lattice and suit its doping, and the other uniform patterns."""
    doping = abs(1 - sum(filling.electrons) / lattice.sites)
    waves = [Wave(1.0, 1.0, 0.0)]
    for share in (1, 2, 0.5, 1.5):  # 1 puts one hole into each site's length of a domain wall
        # An open direction fits half a period more than a periodic one does.
        fits = [(2 if wraps else 1) / length for length, wraps in zip(lattice.shape, lattice.wraps, strict=True)]
        x, y = (min(fit * round(share * doping / fit), 1.0) for fit in fits)
        waves += [Wave(1 - x, 1.0, -x / 2), Wave(1 - x, 1.0, 0.0 if lattice.wraps[0] else -x / 2)]
        if share in (1, 2):
            waves += [Wave(1.0, 1 - y, -y / 2), Wave(1 - x, 1 - y, -(x + y) / 2)]
    waves += [Wave(0.0, 1.0, 0.0), Wave(1.0, 0.0, 0.0), Wave(0.0, 0.0, 0.0)]
    return list(dict.fromkeys(Wave(*(round(value, 12) + 0.0 for value in wave)) for wave in waves))


def lowest_solution(lattice: Lattice, filling: Filling, waves: Sequence[Wave]) -> Solution:
    """Of solutions that symmetry makes equal it is the first, so that rounding cannot change the choice."""
    found = [solve(lattice, filling, wave) for wave in waves]
    lowest = min(solution.energy for solution in found)
    return next(solution for solution in found if solution.energy < lowest + 1e-6)


def solve(lattice: Lattice, filling: Filling, wave: Wave) -> Solution:
    """The solution that grows from this wave. Its ground state is always unique."""
    arrays = (lattice.hopping, lattice.u_scale, lattice.cells, lattice.stagger)
    key = (hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest(), filling, wave)
    if (known := _solutions.get(key)) is None:
        if len(_solutions) >= _REMEMBERED:
            _solutions.clear()
        known = _solutions[key] = _solve(lattice, filling, wave)
    return known


def _occupy(lattice: Lattice, electrons: tuple[int, int], potential: ndarray) -> tuple[ndarray, float, float]:
    """The ground state in this potential: its densities, its kinetic energy, and its smallest gap."""
    levels, states = np.linalg.eigh(lattice.hopping + potential[:, None] * np.eye(lattice.sites))
    densities = np.stack([(np.abs(states[spin, :, :count]) ** 2).sum(axis=1) for spin, count in enumerate(electrons)])
    total = sum(levels[spin, :count].sum() for spin, count in enumerate(electrons))
    gaps = [own[n] - own[n - 1] for own, n in zip(levels, electrons, strict=True) if 0 < n < lattice.sites]
    return densities, float(total - (potential * densities).sum()), min(gaps, default=np.inf)


def energy_of_free_state(lattice: Lattice, filling: Filling) -> float:
    """The Hartree-Fock energy of the ground state of K, which is not self-consistent."""
    densities, kinetic, _ = _occupy(lattice, filling.electrons, np.zeros((2, lattice.sites)))
    return kinetic + filling.u * float(lattice.u_scale @ densities.prod(axis=0))


def _solve(lattice: Lattice, filling: Filling, wave: Wave) -> Solution:
    u, electrons = filling
    # A little disorder picks one state from a shell that the wave leaves open.
    disorder = np.random.default_rng(0).uniform(-1, 1, lattice.sites)
    angle = np.pi * (lattice.cells @ (wave.qx - 1, wave.qy - 1) + wave.phase)
    pattern = 0.3 * lattice.stagger * np.cos(angle) + 0.003 * disorder
    # Repulsion orders the spins, and attraction orders the charge.
    densities = np.array(electrons)[:, None] / lattice.sites + np.stack([pattern, -np.sign(u) * pattern])

    tried, changes = list[ndarray](), list[ndarray]()
    for iteration in range(_MOST_ITERATIONS):
        potential = u * (lattice.u_scale * densities[::-1] - 0.5)
        change = _occupy(lattice, electrons, potential)[0] - densities
        if np.abs(change).max() < _CONVERGED:
            break
        tried, changes = [*tried[-_HISTORY:], densities.ravel()], [*changes[-_HISTORY:], change.ravel()]
        densities = densities + 0.6 * change
        if iteration >= _PLAIN_ITERATIONS:  # Anderson's acceleration
            weights = np.linalg.lstsq(np.diff(changes, axis=0).T, change.ravel(), rcond=1e-6)[0]
            densities -= (weights @ (np.diff(tried, axis=0) + 0.6 * np.diff(changes, axis=0))).reshape(2, -1)

    # A symmetry that holds to the precision of the solution is made exact, so that the sampler can use it.
    for sense in (1, -1):
        if np.abs(potential[0] - sense * potential[1]).max() < 1e-5:
            potential = np.stack([potential[0], sense * potential[0]])
    if _occupy(lattice, electrons, potential)[2] < 1e-5:
        potential = potential + 1e-3 * np.stack([disorder, disorder * (-1 if u > 0 else 1)])
    densities, kinetic, _ = _occupy(lattice, electrons, potential)
    return Solution(kinetic + u * float(lattice.u_scale @ densities.prod(axis=0)), potential)
