"""The bridge link of ../hirsch/bridge.py. It flips the sign of one field of the last stage, which rho follows."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import SquareFields
from ..delayed import VANISHING_RATIO, sherman_morrison
from ..dense import copy
from ..jit import inlined, kernel
from .square_weights import change_ratio, delta
from .stages import stage_count, turn


@inlined
def _field(squares: SquareFields, chance: float) -> int:
    return squares.bridged[int(chance * squares.bridged.size)]


@kernel
def _turn_last(squares: SquareFields, rho: ndarray) -> None:
    for spin in range(rho.shape[0]):
        turn(squares, stage_count(squares) - 1, rho[spin])


@kernel
def _flip_ratio(squares: SquareFields, time: int, fields: ndarray, field: int, turned: ndarray, work: ndarray) -> Any:
    old = np.int64(fields[field])
    kind = squares.kind[field]
    return change_ratio(squares, squares.level[time], kind, old, old ^ 1, turned, squares.members[field], work)


@kernel
def _mean_ratio(squares: SquareFields, time: int, fields: ndarray, turned: ndarray, work: ndarray) -> float:
    total = 0.0
    for field in squares.bridged:
        total += abs(_flip_ratio(squares, time, fields, field, turned, work))
    return total / squares.bridged.size


def mean_flip_ratio(squares: SquareFields, time: int, fields: ndarray, rho: ndarray, work: ndarray) -> float:
    """Of `rho`, only the entries between the sites of each field and of each turned pair count."""
    _turn_last(squares, rho)
    mean = _mean_ratio(squares, time, fields, rho, work)
    _turn_last(squares, rho)
    return mean


def open_bridge(
    squares: SquareFields, time: int, fields: ndarray, chance: float, rho: ndarray, both_spins: ndarray, work: ndarray
) -> Any:
    n = squares.tables.shift.shape[3]
    bridged = both_spins[: rho.shape[0]]
    for spin in range(rho.shape[0]):
        copy(bridged[spin], rho[spin], n, n)
    _turn_last(squares, bridged)
    field = _field(squares, chance)
    kind = squares.kind[field]
    ratio = _flip_ratio(squares, time, fields, field, bridged, work)
    old = np.int64(fields[field])
    fields[field] = old ^ 1
    if abs(ratio) < VANISHING_RATIO:
        return 0 * ratio
    for spin in range(rho.shape[0]):
        for member in range(squares.size[kind]):
            change = delta(squares, squares.level[time], spin, kind, member, old, old ^ 1)
            sherman_morrison(bridged[spin], n, squares.members[field, member], change)
    mean = _mean_ratio(squares, time, fields, bridged, work)
    _turn_last(squares, bridged)
    return ratio * (1 / (abs(ratio) * mean))


def close_bridge(squares: SquareFields, fields: ndarray, chance: float) -> None:
    fields[_field(squares, chance)] ^= 1
