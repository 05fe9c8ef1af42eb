"""The fields' part of the weight W = det(up) det(down) prod chance(value) scalar(value)."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import INDEPENDENT, SquareFields
from ..dense import reciprocal, size
from ..jit import inlined, kernel
from .stages import felt_value


@inlined
def delta(squares: SquareFields, level: int, spin: int, kind: int, member: int, old: int, new: int) -> Any:
    """The relative change of D at one site of a field, when that goes from the old to the new value."""
    factor = squares.tables.factor
    undone = factor[level, kind, felt_value(squares, spin, kind, old) ^ 1, member]
    return undone * factor[level, kind, felt_value(squares, spin, kind, new), member] - 1


@kernel
def small_determinant(matrix: ndarray, n: int) -> Any:
    """It is overwritten. Its pivots are the ratios of one site's change after another, so they need no sorting."""
    determinant = matrix[0, 0]
    for k in range(1, n):
        inverse = reciprocal(matrix[k - 1, k - 1])
        for i in range(k, n):
            share = matrix[i, k - 1] * inverse
            for j in range(np.uint64(k), np.uint64(n)):
                matrix[i, j] -= share * matrix[k - 1, j]
        determinant *= matrix[k, k]
    return determinant


@kernel
def change_ratio(
    squares: SquareFields, level: int, kind: int, old: int, new: int, rho: ndarray, places: ndarray, work: ndarray
) -> Any:
    """W(new) / W(old) without the chances: the scalars, times det(1 + delta rho) on the field's sites for each spin.

    Those sites have these `places` in `rho`, which may be a block.
    """
    members = squares.size[kind]
    ratio = rho.dtype.type(1)
    for spin in range(rho.shape[0]):
        i = places[0]
        first = delta(squares, level, spin, kind, 0, old, new)
        if members == 1:
            ratio *= 1 + first * rho[spin, i, i]
        elif members == 2:
            j = places[1]
            second = delta(squares, level, spin, kind, 1, old, new)
            across = first * second * rho[spin, i, j] * rho[spin, j, i]
            ratio *= (1 + first * rho[spin, i, i]) * (1 + second * rho[spin, j, j]) - across
        else:
            for a in range(members):
                change = delta(squares, level, spin, kind, a, old, new)
                for b in range(members):
                    work[a, b] = change * rho[spin, places[a], places[b]]
                work[a, a] += 1
            ratio *= small_determinant(work, members)
    if squares.pairing != INDEPENDENT:
        ratio *= ratio
    return ratio * squares.tables.scalar[level, kind, new] * squares.tables.scalar[level, kind, old ^ 1]


@kernel
def slice_phase(squares: SquareFields, time: int, fields: ndarray) -> Any:
    scalar = squares.tables.scalar[squares.level[time]]
    phase = scalar.dtype.type(1)
    for field in range(fields.size):
        own = scalar[squares.kind[field], fields[field]]
        if own.imag != 0 or own.real < 0:
            phase *= own
            phase *= 1 / size(phase)
    return phase * (1 / abs(phase))


def scalar_phase(squares: SquareFields, fields: ndarray) -> Any:
    phase = squares.tables.scalar.dtype.type(1)
    for time in range(fields.shape[0]):
        phase *= slice_phase(squares, time, fields[time])
    return phase


def log_weight(squares: SquareFields, fields: ndarray, log_determinants: float) -> float:
    """Without the chances, which the flip of a line leaves as they are."""
    total = log_determinants if squares.pairing == INDEPENDENT else 2 * log_determinants
    for time in range(fields.shape[0]):
        scalar = squares.tables.scalar[squares.level[time]]
        for field in range(fields.shape[1]):
            total += np.log(abs(scalar[squares.kind[field], fields[time, field]]))
    return total
