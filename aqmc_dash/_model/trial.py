"""The trial Hamiltonian H_T of rho_T = exp(-beta_trial (H_T - mu N)), and how its levels are filled."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray
from scipy.special import expit

from .lattices import Lattice
from .schedule import ramp

if TYPE_CHECKING:
    from .._parameters import Parameters

DEGENERATE = 1e-8  # levels closer than this belong to one shell


def trial_hamiltonian(p: Parameters, lattice: Lattice) -> ndarray:
    """H_T for each spin s = +1, -1. A stripe adds -s trial_spin cos(Q.R) - trial_charge cos(2 Q.R) to K."""
    if p.trial == "free" or p._trial_time == 0:
        return lattice.hopping
    if p.trial == "custom":
        matrix = np.broadcast_to(p.trial_matrix, lattice.hopping.shape)
        return (matrix + matrix.conj().swapaxes(1, 2)) / 2
    angle = np.pi * lattice.cells @ (p.trial_qx, p.trial_qy)
    spin = p.trial_spin * (np.cos(angle) * (-1.0) ** lattice.orbital if p.trial == "stripe" else lattice.stagger)
    charge = p.trial_charge * np.cos(2 * angle) * (p.trial == "stripe")
    return lattice.hopping - np.stack([np.diag(charge + spin), np.diag(charge - spin)])


def trial_levels(p: Parameters, lattice: Lattice) -> ndarray:
    up, down = trial_hamiltonian(p, lattice)
    levels = np.linalg.eigvalsh(up)
    return np.stack([levels, levels if np.array_equal(up, down) else np.linalg.eigvalsh(down)])


def closed_shells(levels: ndarray) -> ndarray:
    """The numbers of electrons per spin for which both spins have a unique ground state."""
    gaps = np.diff(levels, axis=1, append=np.inf).min(axis=0)
    return np.flatnonzero(gaps > DEGENERATE) + 1


def electrons_per_spin(p: Parameters, sites: int) -> int:
    return int(round(p.density * sites / 2))


def starting_mu(p: Parameters, lattice: Lattice) -> float:
    """The mu that gives the target density at the Hartree level; exact for U = 0 with a free trial."""
    total = p.beta + p._trial_time
    mixed = (p.beta * lattice.hopping + p._trial_time * trial_hamiltonian(p, lattice)) / total
    levels = np.linalg.eigvalsh(mixed[:1] if np.array_equal(*mixed) else mixed)
    ends = []
    for aim in (p.density * (1 - 1e-11), p.density * (1 + 1e-11)):  # their middle is that of a gap
        low, high = levels.min() - 800 / total, levels.max() + 800 / total
        for _ in range(100):
            middle = (low + high) / 2
            low, high = (middle, high) if 2 * expit(total * (middle - levels)).mean() < aim else (low, middle)
        ends.append(low)
    return float(np.mean(ends) + ramp(p).mean() * (p.density - 1) / 2 * p.beta / total)
