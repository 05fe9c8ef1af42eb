"""The lowest levels of a Hermitian operator, one after the other.

SciPy's `eigsh` keeps its basis orthogonal, which on a million states costs several times as much as applying the
operator. The lowest level does not need that, and its state can be built in a second pass, so no basis is stored.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.linalg import eigh_tridiagonal

Operator = Callable[[ndarray], ndarray]

_RESIDUAL = 1e-10  # relative to the bound on the levels; the error of a state is about the residual over the gap


class Eigenstate(NamedTuple):
    level: float
    state: Callable[[], ndarray]  # building it takes as long as finding the level did


def _basis(operator: Operator, start: ndarray) -> Iterator[tuple[ndarray, float, float]]:
    """Each Lanczos vector, with the operator's element on it and that to the next vector."""
    previous = np.zeros_like(start)
    vector = start / np.linalg.norm(start)
    coupling = 0.0
    while True:
        rest = operator(vector)
        diagonal = np.vdot(vector, rest).real
        rest -= diagonal * vector
        rest -= coupling * previous
        coupling = float(np.linalg.norm(rest))
        yield vector, diagonal, coupling
        previous = vector
        vector = rest / coupling


def _lowest(operator: Operator, start: ndarray, residual: float) -> Eigenstate:
    diagonals: list[float] = []
    couplings: list[float] = []
    for _, diagonal, coupling in _basis(operator, start):
        diagonals.append(diagonal)
        (level,), amplitudes = eigh_tridiagonal(diagonals, couplings, select="i", select_range=(0, 0))
        if coupling * abs(amplitudes[-1, 0]) < residual:
            break
        couplings.append(coupling)

    @functools.cache
    def state() -> ndarray:
        steps = zip(amplitudes[:, 0], _basis(operator, start), strict=False)
        total = sum(amplitude * vector for amplitude, (vector, _, _) in steps)
        return total / np.linalg.norm(total)

    return Eigenstate(level, state)


def _lifted(operator: Operator, state: ndarray, lift: float) -> Operator:
    return lambda vector: operator(vector) + lift * np.vdot(state, vector) * state


def eigenstates(operator: Operator, shape: tuple[int, ...], bound: float) -> Iterator[Eigenstate]:
    """In rising order. No level's size exceeds `bound`.

    One run sees only one state of a degenerate level. So each state that is found is lifted to the top of the
    spectrum, and the next run starts from another random vector.
    """
    for seed in itertools.count():
        found = _lowest(operator, np.random.default_rng(seed).normal(size=shape), _RESIDUAL * bound)
        yield found
        operator = _lifted(operator, found.state(), bound - found.level)
