"""The operators whose correlations in imaginary time are measured, as they act on many-body states."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.currents import Currents
from .._model.d_wave import DWave
from .._model.dynamics import TimeGrid
from .._sums.time_layout import CURRENTS, D_WAVE
from . import fock

_Numbers = tuple[int, int]  # of up and of down electrons
_ADDED = {
    "added_up": (1, 0),
    "removed_up": (-1, 0),
    "added_down": (0, 1),
    "removed_down": (0, -1),
    "added_pair": (1, 1),
}


class OperatorFamily(NamedTuple):
    """A family, such as one operator for each site."""

    added: _Numbers
    act: Callable[[_Numbers, ndarray], ndarray]  # from states [up, column, down] to [up, operator, column, down]


def _diagonal(sites: int, up_factor: float, down_factor: float) -> OperatorFamily:
    def act(numbers: _Numbers, states: ndarray) -> ndarray:
        up, down = (fock.occupations(sites, count) for count in numbers)
        return (up_factor * up[:, :, None] + down_factor * down.T)[:, :, None] * states[:, None]

    return OperatorFamily((0, 0), act)


def densities(sites: int) -> OperatorFamily:
    return _diagonal(sites, 1, 1)


def _ladders(sites: int, added: _Numbers, up_sites: ndarray, down_sites: ndarray) -> OperatorFamily:
    def act(numbers: _Numbers, states: ndarray) -> ndarray:
        up, down = (fock.ladders(sites, count, step) for count, step in zip(numbers, added, strict=True))
        return np.einsum("iab,bcd,ied->aice", up[up_sites], states, down[down_sites], optimize=True)

    return OperatorFamily(added, act)


def _added_singlets(sites: int, d_wave: DWave) -> OperatorFamily:
    terms = [(amplitude.conj(), _ladders(sites, (1, 1), up, down)) for up, down, amplitude in d_wave.terms()]

    def act(numbers: _Numbers, states: ndarray) -> ndarray:
        return np.sum([amplitude[:, None, None] * term.act(numbers, states) for amplitude, term in terms], axis=0)

    return OperatorFamily((1, 1), act)


def _hops(sites: int, currents: Currents, forth: ndarray, back: ndarray) -> OperatorFamily:
    """The sums over bonds of forth w c+_i c_j + back conj(w) c+_j c_i, for factors [operator, bond]."""
    matrices = np.zeros((2, len(forth), sites, sites), complex)
    amplitude = currents.amplitude[:, None]
    np.add.at(matrices.T, (currents.second, currents.first), (forth * amplitude).T)
    np.add.at(matrices.T, (currents.first, currents.second), (back * amplitude.conj()).T)

    @functools.cache
    def many_body(spin: int, count: int) -> ndarray:
        return np.array([fock.many_body(matrix, count) for matrix in matrices[spin]])

    def act(numbers: _Numbers, states: ndarray) -> ndarray:
        up, down = (many_body(spin, count) for spin, count in enumerate(numbers))
        return np.tensordot(up, states, 1).swapaxes(0, 1) + states[:, None] @ down.mT

    return OperatorFamily((0, 0), act)


def bond_means(sites: int, currents: Currents) -> OperatorFamily:
    """The kinetic energy along x, and the current."""
    factors = np.stack([currents.length, np.full(len(currents.length), 1j)])
    return _hops(sites, currents, factors, factors.conj())


def correlated(sites: int, grid: TimeGrid) -> dict[str, OperatorFamily]:
    """For each correlation <O(tau) O+(0)>, the operators O+."""
    every = np.arange(sites)
    by_quantity = {quantity: _ladders(sites, added, every, every) for quantity, added in _ADDED.items()}
    by_quantity |= {"density": densities(sites), "spin": _diagonal(sites, 0.5, -0.5)}
    found = {name: by_quantity[entry.quantity] for name, entry in grid.entries.items()}
    if currents := grid.currents:
        factors = 1j * currents.phases(currents.places[currents.midpoint]).conj()
        found[CURRENTS] = _hops(sites, currents, factors, -factors)
    if grid.d_wave:
        found[D_WAVE] = _added_singlets(sites, grid.d_wave)
    return found
