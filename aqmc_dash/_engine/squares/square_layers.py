"""The operations of ../hirsch/layer_factors.py, stage by stage."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import SquareFields, SquareLayers
from ..decoupling import multiply
from ..dense import copy, scale_rows
from ..gradient.gradient_space import ENERGY, LOG_WEIGHT, Space
from ..jit import kernel
from ..pair_energy import orbital_product
from .square_weights import delta, slice_phase, small_determinant
from .stages import felt_value, stage_count, stage_diagonal, turn_rows


def push_forward(
    state: SquareLayers, layer: int, side: int, spin: int, fields: ndarray, q: ndarray, p: int, space: Space
) -> None:
    multiply(state.squares, layer, spin, fields, side == 1, side < 0, 1.0, q, p, space.factors)


@kernel
def _stage_slopes(state: SquareLayers, layer: int, spin: int, stage: int, fields: ndarray, slopes: ndarray) -> None:
    """d ln D / dt."""
    squares = state.squares
    level = squares.level[layer]
    for i in range(squares.tables.shift.shape[3]):
        slopes[i] = state.slopes.shift[level, stage, 0, i]
    for field in range(squares.stage_starts[stage], squares.stage_starts[stage + 1]):
        kind = squares.kind[field]
        value = felt_value(squares, spin, kind, fields[field])
        for member in range(squares.size[kind]):
            slopes[squares.members[field, member]] += state.slopes.factor[level, kind, value, member]


@kernel
def _flip_ratios(
    squares: SquareFields, layer: int, spin: int, fields: ndarray, q: ndarray, adjoint: ndarray, p: int, work: ndarray,
    ratios: ndarray,
) -> None:  # fmt: skip
    """Of this spin's determinant, for each field of the bridge. rho is q adjoint^T."""
    for place in range(squares.bridged.size):
        field = squares.bridged[place]
        kind = squares.kind[field]
        members = squares.members[field]
        old = np.int64(fields[field])
        for a in range(squares.size[kind]):
            change = delta(squares, squares.level[layer], spin, kind, a, old, old ^ 1)
            for b in range(squares.size[kind]):
                work[a, b] = change * orbital_product(q, adjoint, members[a], members[b], p)
            work[a, a] += 1
        ratios[place] = small_determinant(work, squares.size[kind])


def pull_back(
    state: SquareLayers, layer: int, side: int, spin: int, fields: ndarray, after: ndarray, p: int, space: Space,
    found: ndarray,
) -> None:  # fmt: skip
    squares = state.squares
    n = squares.tables.shift.shape[3]
    stages = stage_count(squares)
    adjoint = space.adjoint[side, spin]
    q = space.tall
    copy(q, after, n, p)
    for count in range(stages):
        stage = count if side else stages - 1 - count
        for matrix in (q, adjoint[LOG_WEIGHT], adjoint[ENERGY]):
            turn_rows(squares, stage, matrix, p)
        if stage == stages - 1:
            ratios = space.bridge[side, layer, spin]
            _flip_ratios(squares, layer, spin, fields, q, adjoint[LOG_WEIGHT], p, space.work, ratios)
        _stage_slopes(state, layer, spin, stage, fields, space.factors)
        for which in range(2):
            for i in range(n):
                found[which, 2 * layer + 1] += space.factors[i] * orbital_product(q, adjoint[which], i, i, p)
        for which, matrix in enumerate((q, adjoint[LOG_WEIGHT], adjoint[ENERGY])):
            stage_diagonal(squares, layer, spin, stage, fields, which == 0, space.factors)
            scale_rows(matrix, space.factors, n, p)
            turn_rows(squares, stage, matrix, p)


def layer_scalars(state: SquareLayers, layer: int, fields: ndarray, ratios: ndarray) -> tuple[Any, Any, float]:
    squares = state.squares
    level = squares.level[layer]
    slope = ratios.dtype.type(0)
    for field in range(fields.size):
        kind = squares.kind[field]
        slope += state.slopes.scalar[level, kind, fields[field]] + state.slopes.chance[level, kind, fields[field]]
    total = 0.0
    for place in range(squares.bridged.size):
        field = squares.bridged[place]
        scalar = squares.tables.scalar[level, squares.kind[field], fields[field] ^ 1]
        total += abs(scalar * scalar * ratios[0, place] * ratios[1, place])
    return slice_phase(squares, layer, fields), slope, total / squares.bridged.size
