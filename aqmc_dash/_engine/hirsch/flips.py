"""Flips of the fields on one time slice.

A flip at site i multiplies V by 1 + delta there, and the determinant by 1 + delta rho_ii. The Sherman-Morrison formula
then gives the new density matrix (White et al., PRB 40, 506):

    rho + (1 - rho)[:, i] rho[i, :] delta / (1 + delta rho_ii).

These updates are delayed: the flips of a block of sites are decided on that block of rho alone, and are then applied
to all of rho at once with matrix products, much as in Nukala et al., PRB 80, 195111.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import INDEPENDENT, SAME, HirschField
from ..dense import copy_row, gather_columns, reciprocal
from ..jit import inlined, kernel
from ..scratch import Scratch
from ..vector import ADD, SET, at, product, rescale, round_up, update_rank_one
from .flip_space import FlipSpace

# Plain Metropolis always flips a weakly coupled field, so that each sweep would undo the one before. A small
# share of the heat-bath rule prevents that: 0 would be Metropolis, and 1 the heat bath.
HEAT_BATH_SHARE = 0.1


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
def sherman_morrison(rho: ndarray, n: int, i: int, change: Any) -> None:
    """Apply one flip with delta = `change` at once."""
    update_rank_one(rho, n, np.int64(i), change * reciprocal(1 + change * rho[i, i]))


@kernel
def decide_block(
    hirsch: HirschField, time: int, fields: ndarray, blocks: ndarray, first: int, count: int, randoms: ndarray,
    space: FlipSpace,
) -> tuple[int, Any]:  # fmt: skip
    """Offer a flip to the interacting sites among `count` from `first` on. `blocks` holds their part of rho.

    With r = |W(flipped) / W|, a flip has the chance r / (max(r, 1) + HEAT_BATH_SHARE min(r, 1)).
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
        if randoms[site] * (max(odds, 1.0) + HEAT_BATH_SHARE * min(odds, 1.0)) < odds:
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
    """Put Gamma = -(1 / delta + rho_II)^-1 into space.gamma, for the flipped sites I and the rho before the flips.

    In terms of the block as it is after them, Gamma = delta / (1 + delta) rho_II delta - delta.
    """
    sites = space.flipped
    changes = space.changes
    block = space.blocks[spin]
    gamma = space.gamma
    for a in range(flips):
        site = np.uint64(first) + sites[a]
        changes[a] = delta(hirsch, time, spin, site, np.uint8(1 - fields[site]))
    for a in range(flips):
        gain = changes[a] * reciprocal(1 + changes[a])
        for b in range(flips):
            gamma[a, b] = gain * block[sites[a], sites[b]] * changes[b]
        gamma[a, a] -= changes[a]


@kernel
def _apply_block(rho: ndarray, n: int, first: int, flips: int, space: FlipSpace, scratch: Scratch) -> None:
    """Woodbury's formula for the flipped sites I: rho += (rho - 1)[:, I] Gamma rho[I, :]."""
    columns = scratch.panel
    rows = scratch.left_factor
    mixed = at(scratch.right_factor, 0, 0)
    gather_columns(n, flips, at(columns, 0, 0), at(rho, 0, first), space.flipped)
    for a in range(flips):
        site = first + np.int64(space.flipped[a])
        copy_row(rows, a, rho, site, round_up(n))
        columns[site, a] -= 1
    product(flips, round_up(n), flips, mixed, at(space.gamma, 0, 0), at(rows, 0, 0), SET)
    product(n, round_up(n), flips, at(rho, 0, 0), at(columns, 0, 0), mixed, ADD)


@kernel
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
                _apply_block(rho[spin], n, first, flips, space, scratch)
    return accepted, turn
