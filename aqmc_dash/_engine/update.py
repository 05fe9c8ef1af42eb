"""Flips of the fields on one time slice.

A flip at site i multiplies V by 1 + delta there, the determinant by 1 + delta g_ii, and turns g into
g + (1 - g)[:, i] g[i, :] delta / (1 + delta g_ii). Updates are delayed: the flips of a block of sites
are decided on that block of g alone, then applied to all of g at once with matrix products.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .._model.arrays import INDEPENDENT, SAME, Interaction
from .arrays import Scratch
from .jit import kernel
from .product import product
from .simd import ADD, SET, across, at, rescale

# Plain Metropolis always flips a weakly coupled field, so that each sweep would undo the one before. A small
# share of the heat-bath rule prevents that: 0 would be Metropolis, and 1 the heat bath.
HEAT_BATH_SHARE = 0.1


@kernel
def reciprocal(value: Any) -> Any:
    """1 / value, which numba refuses to let overflow for complex numbers."""
    return np.conj(value) * (1 / (value * np.conj(value)).real)


@kernel
def delta(interaction: Interaction, time: int, spin: int, site: int, field: int) -> Any:
    """The relative change of V at this site when its field is flipped."""
    flipped = interaction.factor[time, spin, interaction.kind[site], 1 - field]
    return flipped * flipped - 1


@kernel
def flip_ratio(interaction: Interaction, time: int, site: int, field: int, g: ndarray, i: int) -> Any:
    """W(flipped) / W. The site is row i of g, which may be a block of the whole."""
    up = g[0, i, i]
    if interaction.pairing == INDEPENDENT:
        down = g[1, i, i]
    else:
        down = up if interaction.pairing == SAME else 1 - np.conj(up)
    scalar = interaction.scalar[time, interaction.kind[site], 1 - field]
    up_ratio = 1 + delta(interaction, time, 0, site, field) * up
    return scalar * scalar * up_ratio * (1 + delta(interaction, time, 1, site, field) * down)


@kernel
def flip(g: ndarray, n: int, i: int, change: Any, vectors: ndarray) -> None:
    """Apply one flip to g at once."""
    gain = change * reciprocal(1 + change * g[i, i])
    rescale(1, n, at(vectors, 2, 0, 1), at(g, i, 0, 1), None, None)
    for j in range(n):
        vectors[3, j] = -gain * g[j, i]
    vectors[3, i] += gain
    product(n, n, 1, at(g, 0, 0, 1), across(vectors, 3, 0, 1), at(vectors, 2, 0, 1), ADD)


@kernel
def _apply_block(g: ndarray, n: int, first: int, block: ndarray, flips: int, scratch: Scratch) -> None:
    """g += (1 - g)[:, I] Gamma g[I, :] over the flipped sites I, whose deltas are in vectors[4].

    In terms of the block as it is after the flips, Gamma = delta - delta / (1 + delta) g_II delta.
    """
    sites = scratch.order
    changes = scratch.vectors[4]
    gamma = scratch.blocks[2]
    columns = scratch.matrices[0]
    rows = scratch.matrices[1]
    mixed = scratch.matrices[2]
    for a in range(flips):
        gain = changes[a] * reciprocal(1 + changes[a])
        for b in range(flips):
            gamma[a, b] = gain * block[sites[a], sites[b]] * changes[b]
        gamma[a, a] -= changes[a]
        rescale(1, n, at(rows, a, 0, 1), at(g, np.uint64(first) + sites[a], 0, 1), None, None)
    for a in range(flips):
        site = np.uint64(first) + sites[a]
        for i in range(n):
            columns[a, i] = g[i, site]
        columns[a, site] -= 1
    product(flips, n, flips, at(mixed, 0, 0, 1), at(gamma, 0, 0, 1), at(rows, 0, 0, 1), SET)
    product(n, n, flips, at(g, 0, 0, 1), across(columns, 0, 0, 1), at(mixed, 0, 0, 1), ADD)


@kernel
def update_slice(
    interaction: Interaction, time: int, fields: ndarray, g: ndarray, randoms: ndarray, scratch: Scratch
) -> tuple[int, Any]:
    """Offer a flip to the field of every interacting site. Returns the flips made and the change in the phase."""
    n = fields.size
    spins = g.shape[0]
    side = scratch.blocks.shape[1]
    delayed = n > side
    blocks = scratch.blocks if delayed else g
    accepted = 0
    offered = 0
    turn = g.dtype.type(1)
    for first in range(0, n, side):
        count = min(side, n - first)
        flips = 0
        if delayed:
            for spin in range(spins):
                rescale(count, count, at(blocks[spin], 0, 0, 1), at(g[spin], first, first, 1), None, None)
        while offered < interaction.sites.size and np.int64(interaction.sites[offered]) < first + count:
            site = interaction.sites[offered]
            i = site - np.uint64(first)
            field = fields[site]
            offered += 1
            ratio = flip_ratio(interaction, time, site, field, blocks, i)
            odds = abs(ratio)
            if randoms[site] * (max(odds, 1.0) + HEAT_BATH_SHARE * min(odds, 1.0)) < odds:
                for spin in range(spins):
                    flip(blocks[spin], count, i, delta(interaction, time, spin, site, field), scratch.vectors)
                fields[site] = 1 - field
                scratch.order[flips] = i
                flips += 1
                turn *= ratio * (1 / odds)
        accepted += flips
        if delayed and flips:
            for spin in range(spins):
                for a in range(flips):
                    site = np.uint64(first) + scratch.order[a]
                    scratch.vectors[4, a] = delta(interaction, time, spin, site, 1 - fields[site])
                _apply_block(g[spin], n, first, blocks[spin], flips, scratch)
    return accepted, turn * (1 / abs(turn))
