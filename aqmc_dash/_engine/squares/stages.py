"""V_l as a product of stages H D H. H turns pairs of sites into their sums and differences, and is its own inverse."""

import math
from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import Kinetic, SquareFields
from ..dense import scale, scale_rows
from ..jit import inlined, kernel
from ..propagate import wrap
from ..scratch import Scratch

_HALF_ROOT = math.sqrt(0.5)


@inlined
def stage_count(squares: SquareFields) -> int:
    return squares.stage_starts.size - 1


@inlined
def felt_value(squares: SquareFields, spin: int, kind: int, value: int) -> Any:
    """The value at which spin up has the factors that this spin has here."""
    return np.int64(value) ^ (spin & np.int64(squares.of_spin[kind]))


@kernel
def stage_diagonal(
    squares: SquareFields, time: int, spin: int, stage: int, fields: ndarray, inverse: bool, diagonal: ndarray
) -> None:
    """D, or its inverse."""
    level = squares.level[time]
    sense = 1 if inverse else 0
    factor = squares.tables.factor[level]
    shift = squares.tables.shift[level, stage, sense]
    for i in range(shift.size):
        diagonal[i] = shift[i]
    for field in range(squares.stage_starts[stage], squares.stage_starts[stage + 1]):
        kind = squares.kind[field]
        value = felt_value(squares, spin, kind, fields[field]) ^ sense
        for member in range(squares.size[kind]):
            diagonal[squares.members[field, member]] *= factor[kind, value, member]


@kernel
def turn_rows(squares: SquareFields, stage: int, matrix: ndarray, width: int) -> None:
    """H matrix."""
    for pair in range(squares.turned_starts[stage], squares.turned_starts[stage + 1]):
        first = matrix[squares.turned[pair, 0]]
        second = matrix[squares.turned[pair, 1]]
        for j in range(width):
            first[j], second[j] = (first[j] + second[j]) * _HALF_ROOT, (first[j] - second[j]) * _HALF_ROOT


@kernel
def turn(squares: SquareFields, stage: int, rho: ndarray) -> None:
    """H rho H."""
    n = squares.tables.shift.shape[3]
    turn_rows(squares, stage, rho, n)
    for pair in range(squares.turned_starts[stage], squares.turned_starts[stage + 1]):
        a = squares.turned[pair, 0]
        b = squares.turned[pair, 1]
        for i in range(n):
            rho[i, a], rho[i, b] = (rho[i, a] + rho[i, b]) * _HALF_ROOT, (rho[i, a] - rho[i, b]) * _HALF_ROOT


@kernel
def _both_diagonals(squares: SquareFields, time: int, spin: int, stage: int, fields: ndarray, scratch: Scratch) -> None:
    for which in range(2):
        diagonal = scratch.inverse_diagonal if which else scratch.diagonal
        stage_diagonal(squares, time, spin, stage, fields, which == 1, diagonal)


@kernel
def cross_diagonal(
    squares: SquareFields, time: int, spin: int, stage: int, fields: ndarray, up: bool, rho: ndarray, scratch: Scratch
) -> None:
    """D rho D^-1 when going up, and the reverse otherwise."""
    _both_diagonals(squares, time, spin, stage, fields, scratch)
    left = scratch.diagonal if up else scratch.inverse_diagonal
    right = scratch.inverse_diagonal if up else scratch.diagonal
    scale(rho, left, right, squares.tables.shift.shape[3])


@kernel
def cross_stage(
    squares: SquareFields, time: int, spin: int, stage: int, fields: ndarray, up: bool, rho: ndarray, scratch: Scratch
) -> None:
    turn(squares, stage, rho)
    cross_diagonal(squares, time, spin, stage, fields, up, rho, scratch)
    turn(squares, stage, rho)


def multiply(
    squares: SquareFields, time: int, spin: int, fields: ndarray, transposed: bool, inverse: bool, gain: float,
    matrix: ndarray, width: int, diagonal: ndarray,
) -> None:  # fmt: skip
    """Each stage is symmetric, so transposing V_l only reverses their order, and so does inverting it."""
    n = squares.tables.shift.shape[3]
    stages = stage_count(squares)
    for count in range(stages):
        stage = count if transposed == inverse else stages - 1 - count
        stage_diagonal(squares, time, spin, stage, fields, inverse, diagonal)
        for i in range(n if count == 0 else 0):
            diagonal[i] *= gain
        turn_rows(squares, stage, matrix, width)
        scale_rows(matrix, diagonal, n, width)
        turn_rows(squares, stage, matrix, width)


def cross(
    squares: SquareFields, kinetic: Kinetic, time: int, spin: int, fields: ndarray, index: int, back: int, up: bool,
    rho: ndarray, scratch: Scratch,
) -> None:  # fmt: skip
    """A single stage turns nothing, so the kinetic step takes its diagonal along."""
    stages = stage_count(squares)
    apart = 0 if stages == 1 else stages
    for count in range(0 if up else apart):
        cross_stage(squares, time, spin, stages - 1 - count, fields, up, rho, scratch)
    if apart:
        for i in range(squares.tables.shift.shape[3]):
            scratch.diagonal[i] = scratch.inverse_diagonal[i] = 1
    else:
        _both_diagonals(squares, time, spin, apart, fields, scratch)
    wrap(kinetic, index, back, up, rho, scratch)
    for stage in range(apart if up else 0):
        cross_stage(squares, time, spin, stage, fields, up, rho, scratch)
