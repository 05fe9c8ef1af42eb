"""The one-particle levels of a Hamiltonian on a lattice, and its shells."""

import numpy as np
from numpy import ndarray
from scipy import sparse

from .lattices import Lattice

QUICK_SITES = 600  # up to here, a dense matrix is diagonalised within a tenth of a second
_PERIODS = (1, 2)  # in cells: those of K, and of a Néel pattern
_SAME_SHELL = 1e-9  # of the bandwidth
_ROUNDING = 1e-13  # of the largest energy


def levels_of(hamiltonian: ndarray) -> ndarray:
    """[spin, level], in rising order."""
    up, down = hamiltonian
    levels = np.linalg.eigvalsh(up)
    return np.stack([levels, levels if np.array_equal(up, down) else np.linalg.eigvalsh(down)])


def quick_levels(hamiltonian: ndarray, lattice: Lattice) -> ndarray | None:
    """Like `levels_of`, or None where that takes seconds: on a large lattice along which nothing repeats."""
    if lattice.sites <= QUICK_SITES:
        return levels_of(hamiltonian)
    matrices = [sparse.coo_array(matrix) for matrix in hamiltonian]
    for axis in np.flatnonzero(lattice.wraps):
        for period in _PERIODS:
            copies, left_over = divmod(lattice.shape[axis], period)
            if left_over or lattice.sites > copies * QUICK_SITES / 2:
                continue
            copy = lattice.cells[:, axis] // period
            if all(_repeats(matrix, copy, lattice.angles[axis]) for matrix in matrices):
                return np.stack([_bloch_levels(matrix, copy, lattice.angles[axis]) for matrix in hamiltonian])
    return None


def free_levels(lattice: Lattice) -> ndarray:
    """The levels of K, in the quickest way that there is."""
    levels = quick_levels(lattice.hopping, lattice)
    return levels_of(lattice.hopping) if levels is None else levels


def _by_copy(copy: ndarray) -> ndarray:
    """The sites as [copy, site within it]."""
    return np.argsort(copy, kind="stable").reshape(copy.max() + 1, -1)


def _repeats(matrix: sparse.coo_array, copy: ndarray, angle: float) -> bool:
    """Whether it is kept by the shift from each copy to the next, which gains this angle at the boundary."""
    sites = _by_copy(copy)
    phase = np.ones(sites.shape, complex)
    phase[-1] = np.exp(1j * angle)
    shift = sparse.csr_array((phase.ravel(), (sites.ravel(), np.roll(sites, -1, axis=0).ravel())))
    return bool(abs(shift @ matrix - matrix @ shift).max() <= _ROUNDING * abs(matrix).max())


def _bloch_levels(matrix: ndarray, copy: ndarray, angle: float) -> ndarray:
    sites = _by_copy(copy)
    copies = np.arange(len(sites))
    from_first = matrix[sites[0]][:, sites]  # [site, copy, site]
    twisted = from_first * np.exp(1j * angle * copies / len(copies))[:, None]
    blocks = np.fft.fft(twisted, axis=1).swapaxes(0, 1)
    return np.sort(np.linalg.eigvalsh(blocks), axis=None)


def degeneracy(levels: ndarray) -> float:
    """Levels that are closer than this belong to one shell. It is above zero."""
    return max(_SAME_SHELL * float(np.ptp(levels)), _ROUNDING * float(np.abs(levels).max()), 1e-300)


def is_closed_shell(levels: ndarray, electrons: tuple[int, int]) -> bool:
    """Whether so many electrons of each spin have a unique ground state."""
    return smallest_gap(levels, electrons) > degeneracy(levels)


def smallest_gap(levels: ndarray, electrons: tuple[int, int]) -> float:
    """From the last full level to the first empty one, of either spin. A full or an empty band has no such gap."""
    gaps = [own[count] - own[count - 1] for own, count in zip(levels, electrons, strict=True) if 0 < count < len(own)]
    return float(min(gaps, default=np.inf))
