"""Many-body states of a few sites. A sector has fixed numbers of up and of down electrons."""

import functools
import itertools

import numpy as np
from numpy import ndarray

from .._model.interaction import Interaction

_SAME_ENTRY = 1e-13  # of matrices whose entries are of order 1
_LARGEST_GROUP = 400  # sorting the states into the orbits of a larger one takes more memory than it saves time


@functools.cache
def occupations(sites: int, electrons: int) -> ndarray:
    """[state, site]: every way to place electrons of one spin, ordered by its binary number."""
    bits = np.arange(2**sites)[:, None] >> np.arange(sites) & 1
    return bits[bits.sum(axis=1) == electrons]


def state_index(occupied: ndarray, basis: ndarray) -> ndarray:
    powers = 2 ** np.arange(basis.shape[1])
    return np.searchsorted(basis @ powers, occupied @ powers)


def many_body(matrix: ndarray, electrons: int) -> ndarray:
    """sum_ij matrix_ij c+_i c_j among so many electrons of one spin."""
    basis = occupations(len(matrix), electrons)
    operator = np.diag(basis @ np.diag(matrix)).astype(matrix.dtype)
    for i, j in itertools.permutations(range(len(matrix)), 2):
        source = np.flatnonzero((basis[:, j] == 1) & (basis[:, i] == 0))
        moved = basis[source]
        passed = moved[:, min(i, j) + 1 : max(i, j)].sum(axis=1)
        moved[:, i] = 1
        moved[:, j] = 0
        operator[state_index(moved, basis), source] += matrix[i, j] * (-1.0) ** passed
    return operator


@functools.cache
def ladders(sites: int, electrons: int, step: int) -> ndarray:
    """[site, new state, state]: c+ on each site for a step of +1, c for -1, and the identity for 0."""
    basis = occupations(sites, electrons)
    if step == 0:
        return np.array([np.eye(len(basis))] * sites)
    target = occupations(sites, electrons + step)
    operators = np.zeros((sites, len(target), len(basis)))
    for site in range(sites):
        source = np.flatnonzero(basis[:, site] == (step < 0))
        moved = basis[source]
        moved[:, site] += step
        operators[site, state_index(moved, target), source] = (-1.0) ** moved[:, :site].sum(axis=1)
    return operators


def slater_amplitudes(orbitals: ndarray) -> ndarray:
    sites, electrons = orbitals.shape
    basis = occupations(sites, electrons)
    return np.linalg.det(orbitals[np.nonzero(basis)[1].reshape(len(basis), electrons)])


def interaction_energies(interaction: Interaction, sites: int, sector: tuple[int, int]) -> ndarray:
    """[up state, down state], without Hund's terms."""
    return interaction.diagonal(*(occupations(sites, electrons) for electrons in sector))


def symmetries(matrices: list[ndarray]) -> ndarray:
    """[operation, site]: the permutations of the sites that leave every matrix as it is."""
    sites = len(matrices[0])
    group = np.array(list(itertools.permutations(range(sites))))
    for matrix in matrices:
        permuted = matrix[group[:, :, None], group[:, None]]
        group = group[np.abs(permuted - matrix).max(axis=(1, 2)) < _SAME_ENTRY]
    return group if len(group) <= _LARGEST_GROUP else group[:1]


def orbits(group: ndarray, sector: tuple[int, int]) -> tuple[ndarray, ndarray, ndarray]:
    """One (up state, down state) from each set that the group mixes, and the sets' sizes."""
    bases = [occupations(group.shape[1], electrons) for electrons in sector]
    up, down = (state_index(basis[:, group], basis) for basis in bases)
    first, sizes = np.unique((up[:, None] * len(down) + down).min(axis=2), return_counts=True)
    return first // len(down), first % len(down), sizes
