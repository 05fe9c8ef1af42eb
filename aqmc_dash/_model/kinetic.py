"""exp(-t K) in the cheapest form that is exact.

On a separable lattice it is a product of one factor A for each axis. A chain or ring is mostly its own mirror image,
and A then keeps even and odd functions apart. So it acts on the sums of mirrored sites with one block of half the size,
and on their differences with another. This folded form takes half the multiplications.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy import ndarray

# One step: its factors [stage, form, length, length] along each axis, and then the diagonal between the stages.
Step = tuple[ndarray, ...]
PLAIN = 0
FOLDED = 1  # the even and the odd block stand side by side; this form is absent or zero if there is none
FOLDED_LENGTHS = range(2, 17, 2)  # the engine has code for each, and longer ones would not fit the registers

_ROUNDING = 1e-13  # of the largest entry of K
# Costs for each element, in multiplications of a large matrix product.
_SMALL_PRODUCT = 1.5  # for each of a plain factor's own
_FOLDING = 2  # the sums and differences along one axis
_OVERHEAD = 12  # the transposes and copies
_FOLDED_OVERHEAD = 6  # if all axes are folded, which needs no copies


def exponential(hamiltonian: ndarray, time: float) -> ndarray:
    return _exponentials(hamiltonian, [time])[0]


def _exponentials(hamiltonian: ndarray, times: Sequence[float]) -> list[ndarray]:
    levels, states = np.linalg.eigh(hamiltonian)
    return [(states * np.exp(-time * levels)) @ states.conj().T for time in times]


def _shape(hopping: ndarray, nx: int) -> tuple[int, ...]:
    """The lengths of the axes along which K may factorise. The last one includes the orbitals."""
    return nx, len(hopping) // nx


def dense_step(matrix: ndarray) -> Step:
    further_axes = [np.ones((1, 1, 1, 1)) for _ in _shape(matrix, 1)[1:]]
    return matrix[None, None], *further_axes, np.ones(len(matrix))


def _marginals(hopping: ndarray, shape: tuple[int, ...]) -> list[ndarray]:
    """For each axis, K's partial trace over the others. Only the last keeps the trace of K."""
    sites = len(hopping)
    marginals = []
    for axis, length in enumerate(shape):
        split = math.prod(shape[:axis]), length, math.prod(shape[axis + 1 :])
        marginal = np.einsum("iajibj->ab", hopping.reshape(split * 2)) * length / sites
        offset = np.trace(hopping) / sites if axis < len(shape) - 1 else 0
        marginals.append(marginal - offset * np.eye(length))
    return marginals


def _kronecker_sum(first: ndarray, second: ndarray) -> ndarray:
    return np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)


def _folds(marginal: ndarray) -> bool:
    asymmetry = max(np.abs(marginal.imag).max(), np.abs(marginal - marginal[::-1, ::-1]).max())
    return len(marginal) in FOLDED_LENGTHS and bool(asymmetry <= _ROUNDING * np.abs(marginal).max())


def _forms(factor: ndarray, folds: bool) -> ndarray:
    folded = np.zeros_like(factor)
    if folds:
        half = len(factor) // 2
        near = factor[:half, :half].real
        mirrored = factor[:half, ::-1][:, :half].real
        folded[:half] = np.hstack([near + mirrored, near - mirrored]) / 2
    return np.stack([factor, folded])


def _stages(hopping: ndarray, nx: int) -> int:
    sites = len(hopping)
    if sites % nx:
        return 0
    shape = _shape(hopping, nx)
    marginals = _marginals(hopping, shape)
    folds = [_folds(marginal) for marginal in marginals]
    costs = [
        length / 2 + _FOLDING if fold else _SMALL_PRODUCT * length for length, fold in zip(shape, folds, strict=True)
    ]
    cost = sum(costs) + (_FOLDED_OVERHEAD if all(folds) else _OVERHEAD)
    noise = _ROUNDING * np.abs(hopping).max()
    if cost < sites and np.abs(hopping - functools.reduce(_kronecker_sum, marginals)).max() <= noise:
        return 1
    if 2 * (_SMALL_PRODUCT * sum(shape) + _OVERHEAD) >= sites:
        return 0
    states = functools.reduce(np.kron, (np.linalg.eigh(marginal).eigenvectors for marginal in marginals))
    rotated = states.conj().T @ hopping @ states
    return 2 if np.abs(rotated - np.diag(np.diag(rotated))).max() <= noise else 0


def kronecker_stages(hoppings: ndarray, nx: int) -> int:
    """1 if K is a sum of one part for each axis, 2 if only its eigenvectors factorise, 0 if dense is as fast.

    `hoppings` is one K, or one for each spin. The spins share a form, so those that differ in it are dense.
    """
    found = {_stages(hopping, nx) for hopping in hoppings.reshape(-1, *hoppings.shape[-2:])}
    return found.pop() if len(found) == 1 else 0


def kinetic_steps(hopping: ndarray, times: Sequence[float], nx: int, stages: int) -> list[Step]:
    """exp(-t K) for each of these times, in so many Kronecker stages."""
    if stages == 0:
        return [dense_step(matrix) for matrix in _exponentials(hopping, times)]
    marginals = _marginals(hopping, _shape(hopping, nx))
    if stages == 1:
        by_axis = [[_forms(factor, _folds(k))[None] for factor in _exponentials(k, times)] for k in marginals]
        return [(*factors, np.ones(len(hopping))) for factors in zip(*by_axis, strict=True)]
    bases = [np.linalg.eigh(marginal).eigenvectors for marginal in marginals]
    states = functools.reduce(np.kron, bases)
    levels = (states.conj() * (hopping @ states)).sum(axis=0).real
    rotations = [np.stack([basis.conj().T, basis])[:, None] for basis in bases]
    return [(*rotations, np.exp(-time * levels)) for time in times]
