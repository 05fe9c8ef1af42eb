"""The flips of flips.py for a Slater trial, where rho = V R X L^T is never formed. ../slater.py defines these matrices.

Flips are decided on one block of rho at a time, and then update the p x p matrix X by Woodbury's formula.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import HirschField
from ..dense import copy_row, copy_scaled
from ..jit import kernel
from ..scratch import Scratch
from ..vector import ADD, SET, at, product, round_up, transpose, transposed_at
from .factors import field_diagonal
from .flip_space import FlipSpace
from .flips import decide_block, form_gamma


@kernel
def _form_block(
    right: ndarray, left: ndarray, inverse: ndarray, p: int, spin: int, first: int, count: int, space: FlipSpace,
    scratch: Scratch,
) -> None:  # fmt: skip
    """A block on the diagonal of R X (V L)^T. This is V^-1 rho V, which gives every flip the same ratio as rho does."""
    projected = at(space.projected[spin], 0, 0)
    turned = at(scratch.panel, 0, 0)
    product(count, round_up(p), p, projected, at(right, first, 0), at(inverse, 0, 0), SET)
    transpose(p, count, turned, at(left, first, 0), None, space.old_factors[spin][first:])
    product(count, round_up(count), p, at(space.blocks[spin], 0, 0), projected, turned, SET)


@kernel
def _apply_block(
    left: ndarray, inverse: ndarray, p: int, spin: int, first: int, flips: int, space: FlipSpace, scratch: Scratch
) -> None:
    """X += X (V L)[I]^T Gamma (R X)[I] over the flipped sites I."""
    projected = space.projected[spin]
    chosen = scratch.left_factor
    for a in range(flips):
        i = np.int64(space.flipped[a])
        copy_row(projected, a, projected, i, round_up(p))
        copy_scaled(chosen[a:], space.old_factors[spin][first + i :], left[first + i :], np.int64(1), round_up(p))
    mixed = at(scratch.panel, 0, 0)
    columns = at(scratch.panel, p, 0)
    product(p, round_up(flips), flips, mixed, transposed_at(chosen, 0, 0), at(space.gamma, 0, 0), SET)
    product(p, round_up(flips), p, columns, at(inverse, 0, 0), mixed, SET)
    product(p, round_up(p), flips, at(inverse, 0, 0), columns, at(projected, 0, 0), ADD)


@kernel
def update_orbitals(
    hirsch: HirschField, time: int, fields: ndarray, right: ndarray, left: ndarray, inverse: ndarray, columns: ndarray,
    randoms: ndarray, space: FlipSpace, scratch: Scratch,
) -> tuple[int, Any]:  # fmt: skip
    """Offer a flip to the field of every interacting site. Returns the flips made and the change in the phase.

    `right`, `left` and `inverse` are R, L and X for each spin, of which `columns` are in use.
    """
    spins = columns.size
    side = space.blocks.shape[1]
    accepted = 0
    turn = inverse.dtype.type(1)
    for spin in range(spins):
        field_diagonal(hirsch, time, spin, fields, False, space.old_factors[spin])
    for first in range(0, fields.size, side):
        count = min(side, fields.size - first)
        for spin in range(spins):
            _form_block(right[spin], left[spin], inverse[spin], columns[spin], spin, first, count, space, scratch)
        flips, change = decide_block(hirsch, time, fields, space.blocks, first, count, randoms, space)
        accepted += flips
        turn *= change
        for spin in range(spins if flips else 0):
            form_gamma(hirsch, time, spin, fields, first, flips, space)
            _apply_block(left[spin], inverse[spin], columns[spin], spin, first, flips, space, scratch)
    return accepted, turn
