"""Flips of the fields on one time slice.

A flip at site i multiplies V by 1 + delta there, the determinant by 1 + delta g_ii, and turns g into
g + (1 - g)[:, i] g[i, :] delta / (1 + delta g_ii). Updates are delayed: the flips of a block of sites
are decided on that block of g alone, then applied to all of g at once with matrix products.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import INDEPENDENT, SAME, HirschField
from .dense import copy_row, reciprocal
from .jit import inlined, kernel
from .product import product
from .rank_one import FLIP_CHUNK, flip_columns
from .simd import ADD, SET, at, gather, rescale, whole
from .walker import Scratch

# Plain Metropolis always flips a weakly coupled field, so that each sweep would undo the one before. A small
# share of the heat-bath rule prevents that: 0 would be Metropolis, and 1 the heat bath.
HEAT_BATH_SHARE = 0.1


@inlined
def delta(hirsch: HirschField, time: int, spin: int, site: int, field: int) -> Any:
    """The relative change of V at this site when its field is flipped."""
    flipped = hirsch.factor[time, spin, hirsch.kind[site], 1 - field]
    return flipped * flipped - 1


@inlined
def flip_ratio(hirsch: HirschField, time: int, site: int, field: int, g: ndarray, i: int) -> Any:
    """W(flipped) / W. The site is row i of g, which may be a block of the whole."""
    up = g[0, i, i]
    if hirsch.pairing == INDEPENDENT:
        down = g[1, i, i]
    else:
        down = up if hirsch.pairing == SAME else 1 - np.conj(up)
    scalar = hirsch.scalar[time, hirsch.kind[site], 1 - field]
    up_ratio = 1 + delta(hirsch, time, 0, site, field) * up
    return scalar * scalar * up_ratio * (1 + delta(hirsch, time, 1, site, field) * down)


@kernel
def flip(g: ndarray, n: int, i: int, change: Any) -> None:
    """Apply one flip to g at once."""
    site: Any = np.int64(i)
    gain = change * reciprocal(1 + change * g[i, i])
    own = site & -FLIP_CHUNK
    start = own
    while True:  # the chunk with column i comes last, since all chunks read that column
        start = start + FLIP_CHUNK if start + FLIP_CHUNK < n else 0
        flip_columns(n, n - start, at(g, 0, start, 1), site, site - start, gain)
        if start == own:
            return


@kernel
def decide_block(
    hirsch: HirschField, time: int, fields: ndarray, blocks: ndarray, first: int, count: int, randoms: ndarray,
    scratch: Scratch,
) -> tuple[int, Any]:  # fmt: skip
    """Offer a flip to the interacting sites among `count` from `first` on. `blocks` holds their part of g.

    Returns the number of flips, whose places in the block are put into scratch.order, and the change in the phase.
    """
    flips = 0
    turn = blocks.dtype.type(1)
    for i in range(np.uint64(count)):
        site = np.uint64(first) + i
        if not scratch.interacts[site]:
            continue
        field = fields[site]
        ratio = flip_ratio(hirsch, time, site, field, blocks, i)
        odds = abs(ratio)
        if randoms[site] * (max(odds, 1.0) + HEAT_BATH_SHARE * min(odds, 1.0)) < odds:
            for spin in range(blocks.shape[0]):
                flip(blocks[spin], count, i, delta(hirsch, time, spin, site, field))
            fields[site] = 1 - field
            scratch.order[flips] = i
            flips += 1
            turn *= ratio * (1 / odds)
    return flips, turn


@kernel
def form_gamma(
    hirsch: HirschField, time: int, spin: int, fields: ndarray, first: int, flips: int, scratch: Scratch
) -> None:
    """Put Gamma = -(1 / delta + g_II)^-1 into scratch.blocks[2], for the flipped sites I and the g before the flips.

    In terms of the block as it is after them, Gamma = delta / (1 + delta) g_II delta - delta.
    """
    sites = scratch.order
    changes = scratch.vectors[4]
    block = scratch.blocks[spin]
    gamma = scratch.blocks[2]
    for a in range(flips):
        site = np.uint64(first) + sites[a]
        changes[a] = delta(hirsch, time, spin, site, np.uint8(1 - fields[site]))
    for a in range(flips):
        gain = changes[a] * reciprocal(1 + changes[a])
        for b in range(flips):
            gamma[a, b] = gain * block[sites[a], sites[b]] * changes[b]
        gamma[a, a] -= changes[a]


@kernel
def _apply_block(g: ndarray, n: int, first: int, flips: int, scratch: Scratch) -> None:
    """g += (g - 1)[:, I] Gamma g[I, :] over the flipped sites I."""
    sites = scratch.order
    columns = scratch.panel
    rows = scratch.matrices[1]
    mixed = at(scratch.matrices[2], 0, 0, 1)
    gather(n, flips, at(columns, 0, 0, 1), at(g, 0, first, 1), sites)
    for a in range(flips):
        site = first + np.int64(sites[a])
        copy_row(rows, a, g, site, whole(n))
        columns[site, a] -= 1
    product(flips, whole(n), flips, mixed, at(scratch.blocks[2], 0, 0, 1), at(rows, 0, 0, 1), SET)
    product(n, whole(n), flips, at(g, 0, 0, 1), at(columns, 0, 0, 1), mixed, ADD)


@kernel
def update_slice(
    hirsch: HirschField, time: int, fields: ndarray, g: ndarray, randoms: ndarray, scratch: Scratch
) -> tuple[int, Any]:
    """Offer a flip to the field of every interacting site. Returns the flips made and the change in the phase."""
    n = fields.size
    side = scratch.blocks.shape[1]
    delayed = n > side
    blocks = scratch.blocks[: g.shape[0]] if delayed else g
    accepted = 0
    turn = g.dtype.type(1)
    for first in range(0, n, side):
        count = min(side, n - first)
        if delayed:
            for spin in range(g.shape[0]):
                rescale(count, whole(count), at(blocks[spin], 0, 0, 1), at(g[spin], first, first, 1), None, None)
        flips, change = decide_block(hirsch, time, fields, blocks, first, count, randoms, scratch)
        accepted += flips
        turn *= change
        if delayed and flips:
            for spin in range(g.shape[0]):
                form_gamma(hirsch, time, spin, fields, first, flips, scratch)
                _apply_block(g[spin], n, first, flips, scratch)
    return accepted, turn
