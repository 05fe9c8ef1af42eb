"""One visit to a slice. The stages take their turns, each in its own basis, with the delayed updates of ../delayed.py.

A field is offered the opposite sign, with a magnitude that is drawn by its chance. The chances then cancel.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import SquareFields
from ..delayed import apply_gamma, fill_gamma, is_accepted, sherman_morrison
from ..jit import kernel
from ..scratch import Scratch
from .blocks import BlockSpace
from .square_weights import change_ratio, delta
from .stages import cross_diagonal, cross_stage, stage_count, turn


@kernel
def draw_magnitude(chance: ndarray, random: float) -> tuple[int, float]:
    """The negative value of a magnitude, and what is left of the random number, which is as good as a new one."""
    value = 0
    while random >= 2 * chance[value] and value + 2 < chance.size and chance[value + 2] > 0:
        random -= 2 * chance[value]
        value += 2
    return value, random / (2 * chance[value])


@kernel
def _decide_block(
    squares: SquareFields, level: int, fields: ndarray, block: int, rho: ndarray, randoms: ndarray, space: BlockSpace,
    work: ndarray,
) -> tuple[int, Any]:  # fmt: skip
    """`rho` is the block's part. Returns the number of changes, and the change in the phase."""
    length = space.lengths[block]
    accepted = 0
    phase = rho.dtype.type(1)
    for place in range(space.field_starts[block], space.field_starts[block + 1]):
        field = space.order[place]
        kind = squares.kind[field]
        places = space.places[field]
        old = np.int64(fields[field])
        magnitude, random = draw_magnitude(squares.tables.chance[level, kind], randoms[field])
        new = magnitude + 1 - (old & 1)
        ratio = change_ratio(squares, level, kind, old, new, rho, places, work)
        odds = np.sqrt((ratio * np.conj(ratio)).real)
        if is_accepted(odds, random):
            for member in range(squares.size[kind]):
                for spin in range(rho.shape[0]):
                    change = delta(squares, level, spin, kind, member, old, new)
                    sherman_morrison(rho[spin], length, places[member], change)
                    space.gains[spin, places[member]] *= 1 + change
            fields[field] = new
            accepted += 1
            phase *= ratio * (1 / odds)
    return accepted, phase


@kernel
def _take_block(rho: ndarray, block: int, space: BlockSpace) -> None:
    sites = space.sites[block]
    for spin in range(rho.shape[0]):
        for a in range(space.lengths[block]):
            space.gains[spin, a] = 1
            source = rho[spin, sites[a]]
            target = space.blocks[spin, a]
            for b in range(sites.size):
                target[b] = source[sites[b]]


@kernel
def _apply_block(rho: ndarray, n: int, block: int, space: BlockSpace, scratch: Scratch) -> None:
    for spin in range(rho.shape[0]):
        count = 0
        for place in range(space.lengths[block]):
            if space.gains[spin, place] != 1:
                space.changed[count] = place
                space.changed_sites[count] = space.sites[block, place]
                space.changes[count] = space.gains[spin, place] - 1
                count += 1
        fill_gamma(space.blocks[spin], space.changed, space.changes, count, space.gamma)
        if count:
            apply_gamma(rho[spin], n, np.int64(0), space.changed_sites, count, space.gamma, space.columns, scratch)


def update_density_matrix(
    squares: SquareFields, time: int, fields: ndarray, rho: ndarray, randoms: ndarray, space: BlockSpace,
    scratch: Scratch,
) -> tuple[int, Any]:  # fmt: skip
    """rho stands after the last stage. It moves back to the first, and then forwards again."""
    n = squares.tables.shift.shape[3]
    level = squares.level[time]
    delayed = space.blocks.size > 0
    blocks = space.blocks if delayed else rho
    accepted = 0
    phase = rho.dtype.type(1)
    for stage in range(stage_count(squares) - 1, -1, -1):
        for spin in range(rho.shape[0]):
            turn(squares, stage, rho[spin])
        for block in range(space.stage_starts[stage], space.stage_starts[stage + 1]):
            if delayed:
                _take_block(rho, block, space)
            changes, change = _decide_block(squares, level, fields, block, blocks, randoms, space, scratch.recomputed)
            accepted += changes
            phase *= change
            if delayed:
                _apply_block(rho, n, block, space, scratch)
        for spin in range(rho.shape[0]):
            if stage:
                cross_diagonal(squares, time, spin, stage, fields, stage < 0, rho[spin], scratch)
            turn(squares, stage, rho[spin])
    for stage in range(1, stage_count(squares)):
        for spin in range(rho.shape[0]):
            cross_stage(squares, time, spin, stage, fields, stage > 0, rho[spin], scratch)
    return accepted, phase
