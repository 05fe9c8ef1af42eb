"""exp(-t K) in the cheapest form that is exact.

On a separable lattice it is a product of one factor A for each axis. A chain is mostly its own mirror image, and a ring
also looks the same after half a turn. These symmetries group the sites into orbits of two or four, and A acts on each
kind of sum or difference over an orbit with a small block. This folded form saves half or three quarters of the
multiplications. The mean diagonal of A is applied apart, so that its rounding errors stay on their own site.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import ndarray

from .directions import AXES

# One step: its factors [stage, form, length, length] along each axis, and then the diagonal between the stages.
Step = tuple[Any, ...]
PLAIN = 0
# The blocks stand side by side. The last row begins with the sites in an orbit, or 0 for no fold, and the diagonal.
FOLDED = 1
# The engine has code for each (length, sites in an orbit). Longer axes would not fit the registers.
FOLDS = (*((length, 4) for length in (8, 12, 16)), *((length, 2) for length in range(2, 17, 2)))
SHORTEST_WITH_DIAGONAL = 6  # on shorter axes it would take up the saving, and they have few errors to spread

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


def _shape(hopping: ndarray, cells: tuple[int, ...]) -> tuple[int, ...]:
    """The lengths of the axes along which K may factorise. The last one includes the orbitals."""
    return *cells[:-1], len(hopping) // math.prod(cells[:-1])


def _step(factors: Sequence[ndarray], between: ndarray) -> Step:
    """The engine takes a factor for every axis that a lattice can have."""
    identity = np.ones((len(factors[0]), 1, 1, 1))
    return *factors, *[identity] * (len(AXES) - len(factors)), between


def dense_step(matrix: ndarray) -> Step:
    return _step([matrix[None, None]], np.ones(len(matrix)))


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


def orbits(length: int, members: int) -> list[list[int]]:
    """Each holds a site and its mirror image, and then perhaps both of them half a turn further."""
    half = length // 2
    return [[i, length - 1 - i, half + i, half - 1 - i][:members] for i in range(length // members)]


def _members(marginal: ndarray) -> int:
    """The number of sites in an orbit of the best fold, or 0 if there is none."""
    length = len(marginal)
    images = {2: [marginal.conj(), marginal[::-1, ::-1]]}
    images[4] = [*images[2], np.roll(marginal, length // 2, axis=(0, 1))]
    for members in (members for sites, members in FOLDS if sites == length):
        if np.abs(marginal - np.array(images[members])).max() <= _ROUNDING * np.abs(marginal).max():
            return members
    return 0


def _forms(factor: ndarray, members: int) -> ndarray:
    length = len(factor)
    folded = np.zeros_like(factor)
    if members:
        diagonal = np.trace(factor).real / length if length >= SHORTEST_WITH_DIAGONAL else 0.0
        sites = np.array(orbits(length, members))
        from_orbits = (factor.real - diagonal * np.eye(length))[sites[:, 0]][:, sites]  # [orbit, orbit, member]
        signs = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]])[:members, :members]  # a Hadamard matrix
        folded[: len(sites)] = np.einsum("km,ijm->ikj", signs / members, from_orbits).reshape(-1, length)
        folded[-1, :2] = members, diagonal
    return np.stack([factor, folded])


def _factors(marginal: ndarray, times: Sequence[float]) -> list[ndarray]:
    members = _members(marginal)
    return [_forms(factor, members)[None] for factor in _exponentials(marginal, times)]


def _stages(hopping: ndarray, cells: tuple[int, ...]) -> int:
    sites = len(hopping)
    if sites % math.prod(cells[:-1]):
        return 0
    shape = _shape(hopping, cells)
    marginals = _marginals(hopping, shape)
    folds = [_members(marginal) for marginal in marginals]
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


def kronecker_stages(hoppings: ndarray, cells: tuple[int, ...]) -> int:
    """1 if K is a sum of one part for each axis, 2 if only its eigenvectors factorise, 0 if dense is as fast.

    `hoppings` is one K, or one for each spin. The spins share a form, so those that differ in it are dense.
    `cells` counts the unit cells along each axis.
    """
    found = {_stages(hopping, cells) for hopping in hoppings.reshape(-1, *hoppings.shape[-2:])}
    return found.pop() if len(found) == 1 else 0


def kinetic_steps(hopping: ndarray, times: Sequence[float], cells: tuple[int, ...], stages: int) -> list[Step]:
    """exp(-t K) for each of these times, in so many Kronecker stages."""
    if stages == 0:
        return [dense_step(matrix) for matrix in _exponentials(hopping, times)]
    marginals = _marginals(hopping, _shape(hopping, cells))
    if stages == 1:
        by_axis = [_factors(marginal, times) for marginal in marginals]
        return [_step(factors, np.ones(len(hopping))) for factors in zip(*by_axis, strict=True)]
    bases = [np.linalg.eigh(marginal).eigenvectors for marginal in marginals]
    states = functools.reduce(np.kron, bases)
    levels = (states.conj() * (hopping @ states)).sum(axis=0).real
    rotations = [np.stack([basis.conj().T, basis])[:, None] for basis in bases]
    return [_step(rotations, np.exp(-time * levels)) for time in times]
