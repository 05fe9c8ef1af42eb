"""exp(-t K) in the cheapest form that is exact."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

# One step: its x factors [stage, nx, nx], its y factors [stage, ny, ny], and the diagonal between stages.
Step = tuple[ndarray, ndarray, ndarray]
_ROUNDING = 1e-13  # of the largest entry of K


def exponential(hamiltonian: ndarray, time: float) -> ndarray:
    return _exponentials(hamiltonian, [time])[0]


def _exponentials(hamiltonian: ndarray, times: Sequence[float]) -> list[ndarray]:
    levels, states = np.linalg.eigh(hamiltonian)
    return [(states * np.exp(-time * levels)) @ states.conj().T for time in times]


def dense_step(matrix: ndarray) -> Step:
    return matrix[None], np.ones((1, 1, 1)), np.ones(len(matrix))


def _marginals(hopping: ndarray, nx: int) -> tuple[ndarray, ndarray]:
    """K's partial traces over y and over x, with its trace counted once."""
    ny = len(hopping) // nx
    blocks = hopping.reshape(nx, ny, nx, ny)
    along_x = np.einsum("ayby->ab", blocks) / ny - np.trace(hopping) / len(hopping) * np.eye(nx)
    return along_x, np.einsum("xaxb->ab", blocks) / nx


def kronecker_stages(hopping: ndarray, nx: int) -> int:
    """1 if K is a sum of an x and a y part, 2 if only its eigenvectors factorise, 0 if dense is as fast."""
    sites = len(hopping)
    if sites % nx:
        return 0
    along_x, along_y = _marginals(hopping, nx)
    # Such small matrix products run well below full speed, and moving g in time then needs two transposes.
    cost = 1.5 * (nx + len(along_y)) + 12
    summed = np.kron(along_x, np.eye(len(along_y))) + np.kron(np.eye(nx), along_y)
    noise = _ROUNDING * np.abs(hopping).max()
    if cost < sites and np.abs(hopping - summed).max() <= noise:
        return 1
    if 2 * cost >= sites:
        return 0
    states = np.kron(np.linalg.eigh(along_x).eigenvectors, np.linalg.eigh(along_y).eigenvectors)
    rotated = states.conj().T @ hopping @ states
    return 2 if np.abs(rotated - np.diag(np.diag(rotated))).max() <= noise else 0


def kinetic_steps(hopping: ndarray, times: Sequence[float], nx: int, stages: int) -> list[Step]:
    """exp(-t K) for each of these times, in so many Kronecker stages."""
    if stages == 0:
        return [dense_step(matrix) for matrix in _exponentials(hopping, times)]
    along_x, along_y = _marginals(hopping, nx)
    if stages == 1:
        factors = zip(_exponentials(along_x, times), _exponentials(along_y, times), strict=True)
        return [(x[None], y[None], np.ones(len(hopping))) for x, y in factors]
    x = np.linalg.eigh(along_x).eigenvectors
    y = np.linalg.eigh(along_y).eigenvectors
    states = np.kron(x, y)
    levels = (states.conj() * (hopping @ states)).sum(axis=0).real
    return [(np.stack([x.conj().T, x]), np.stack([y.conj().T, y]), np.exp(-time * levels)) for time in times]
