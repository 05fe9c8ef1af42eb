"""Flips of the fields on one time slice, with the delayed updates of ../delayed.py."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import INDEPENDENT, SAME, HirschField
from ..delayed import apply_gamma, fill_gamma, is_accepted, sherman_morrison
from ..jit import inlined, kernel
from ..scratch import Scratch
from ..vector import at, rescale, round_up
from .flip_space import FlipSpace


@inlined
def delta(hirsch: HirschField, time: int, spin: int, site: int, field: int) -> Any:
    """The relative change of V at this site when its field is flipped: exp(-+2 lambda s) - 1."""
    flipped = hirsch.factor[time, spin, hirsch.kind[site], 1 - field]
    return flipped * flipped - 1


@inlined
def flip_ratio(hirsch: HirschField, time: int, site: int, field: int, rho: ndarray, i: int) -> Any:
    """W(flipped) / W: the ratio of the scalars, times 1 + delta rho_ii for each spin. `rho` may be a block."""
    up = rho[0, i, i]
    if hirsch.pairing == INDEPENDENT:
        down = rho[1, i, i]
    else:
        down = up if hirsch.pairing == SAME else 1 - np.conj(up)
    scalar = hirsch.scalar[time, hirsch.kind[site], 1 - field]
    up_ratio = 1 + delta(hirsch, time, 0, site, field) * up
    return scalar * scalar * up_ratio * (1 + delta(hirsch, time, 1, site, field) * down)


@kernel
def decide_block(
    hirsch: HirschField, time: int, fields: ndarray, blocks: ndarray, first: int, count: int, randoms: ndarray,
    space: FlipSpace,
) -> tuple[int, Any]:  # fmt: skip
    """Offer a flip to the interacting sites among `count` from `first` on. `blocks` holds their part of rho.

    Returns the number of flips, whose places in the block are put into space.flipped, and the change in the phase.
    """
    flips = 0
    turn = blocks.dtype.type(1)
    for i in range(np.uint64(count)):
        site = np.uint64(first) + i
        if not space.interacts[site]:
            continue
        field = fields[site]
        ratio = flip_ratio(hirsch, time, site, field, blocks, i)
        odds = abs(ratio)
        if is_accepted(odds, randoms[site]):
            for spin in range(blocks.shape[0]):
                sherman_morrison(blocks[spin], count, i, delta(hirsch, time, spin, site, field))
            fields[site] = 1 - field
            space.flipped[flips] = i
            flips += 1
            turn *= ratio * (1 / odds)
    return flips, turn


@kernel
def form_gamma(
    hirsch: HirschField, time: int, spin: int, fields: ndarray, first: int, flips: int, space: FlipSpace
) -> None:
    """Of the block's flips, into space.gamma."""
    for a in range(flips):
        site = np.uint64(first) + space.flipped[a]
        space.changes[a] = delta(hirsch, time, spin, site, np.uint8(1 - fields[site]))
    fill_gamma(space.blocks[spin], space.flipped, space.changes, flips, space.gamma)


def update_density_matrix(
    hirsch: HirschField, time: int, fields: ndarray, rho: ndarray, randoms: ndarray, space: FlipSpace, scratch: Scratch
) -> tuple[int, Any]:
    """Offer a flip to the field of every interacting site. Returns the flips made and the change in the phase."""
    n = fields.size
    side = space.blocks.shape[1]
    delayed = n > side
    blocks = space.blocks if delayed else rho
    accepted = 0
    turn = rho.dtype.type(1)
    for first in range(0, n, side):
        count = min(side, n - first)
        if delayed:
            for spin in range(rho.shape[0]):
                rescale(count, round_up(count), at(blocks[spin], 0, 0), at(rho[spin], first, first), None, None)
        flips, change = decide_block(hirsch, time, fields, blocks, first, count, randoms, space)
        accepted += flips
        turn *= change
        if delayed and flips:
            for spin in range(rho.shape[0]):
                form_gamma(hirsch, time, spin, fields, first, flips, space)
                apply_gamma(rho[spin], n, first, space.flipped, flips, space.gamma, scratch.panel, scratch)
    return accepted, turn
