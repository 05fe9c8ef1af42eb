"""The free bands and their filling."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.cells import UnitCell
from .._model.mean_field import DEGENERATE
from .._parameters import Parameters, model_of

PATH = {"Γ": (0, 0), "X": (1, 0), "M": (1, 1), "Γ ": (0, 0)}
HEXAGONAL_PATHS = {
    "triangular": {"Γ": (0, 0), "M": (1, 0), "K": (2 / 3, 2 / 3), "Γ ": (0, 0)},
    "honeycomb": {"Γ": (0, 0), "M": (1, 0), "K": (4 / 3, 2 / 3), "Γ ": (0, 0)},
}


def bloch_hamiltonian(p: Parameters, waves: ndarray) -> ndarray:
    """H(k) of the infinite lattice, for wave vectors [..., 2] in units of pi."""
    cell = model_of(p).geometry.cell
    assert isinstance(cell, UnitCell)
    matrix = np.zeros((*waves.shape[:-1], len(cell.orbitals), len(cell.orbitals)), complex)
    for a, b, dx, dy, amplitude in cell.hops:
        if (p.nx > 1 or not dx) and (p.ny > 1 or not dy):
            matrix[..., a, b] += amplitude * np.exp(1j * np.pi * waves @ (dx, dy))
    return matrix + matrix.conj().swapaxes(-1, -2)


def band_path(p: Parameters, steps: int = 40) -> tuple[list[str], ndarray]:
    """The corners' names, and the energies [point, band] along the path between them."""
    path = HEXAGONAL_PATHS.get(p.lattice, PATH)
    legs = [np.linspace(start, end, steps, endpoint=False) for start, end in itertools.pairwise(path.values())]
    return list(path), np.linalg.eigvalsh(bloch_hamiltonian(p, np.concatenate([*legs, [(0, 0)]])))


def chern_number(p: Parameters, steps: int = 24) -> int | None:
    """Of the lowest band, by the link method; None where that band is alone or touches the next."""
    waves = np.stack(np.meshgrid(*[2 * np.arange(steps) / steps] * 2, indexing="ij"), axis=-1)
    levels, states = np.linalg.eigh(bloch_hamiltonian(p, waves))
    if levels.shape[-1] < 2 or (levels[..., 1] - levels[..., 0]).min() < 1e-6:
        return None
    x, y = ((states[..., 0].conj() * np.roll(states[..., 0], -1, axis)).sum(axis=-1) for axis in (0, 1))
    return round(np.angle(x * np.roll(y, -1, 0) * (np.roll(x, -1, 1) * y).conj()).sum() / (2 * np.pi))


class Filling(NamedTuple):
    levels: ndarray  # of spin up on the finite lattice
    filled: ndarray  # each level's occupation in the free ground state
    fermi: float
    open_shell: bool


def filling(p: Parameters) -> Filling:
    levels = np.linalg.eigvalsh(model_of(p).lattice.hopping[0])
    electrons = p.density * len(levels) / 2 if p.mu is None else float((levels < p.mu + DEGENERATE).sum())
    fermi = levels[np.clip(int(np.ceil(electrons - 1e-9)) - 1, 0, len(levels) - 1)]
    below, shell = levels < fermi - DEGENERATE, np.abs(levels - fermi) <= DEGENERATE
    share = (electrons - below.sum()) / shell.sum()
    return Filling(levels, below + share * shell, float(fermi), 1e-6 < share < 1 - 1e-6)
