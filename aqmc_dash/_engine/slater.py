"""The sweep for a Slater trial, which carries its p orbitals instead of the N x N matrix g.

At slice l, let R(l) be the right trial state propagated to just before V_l, and L(l) the transposed left one just
after it. Neither depends on the fields of that slice, and

    g = V_l R X L^T,  with X = (L^T V_l R)^-1.

X is p x p, and is the same on every slice, so nothing is wrapped and no inverse of a step is used. The side that the
sweep moves away from is propagated, as the stack needs it to be anyway. The other side was left behind by the pass
before, in the trail. Flips are decided on one block of g at a time, and then update X by the Woodbury formula.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .dense import copy, copy_row, copy_scaled, size, solve
from .jit import inlined, kernel
from .product import product
from .propagate import field_factors, hop, operator
from .simd import ADD, SET, SUBTRACT, across, at, turn, whole
from .stabilise import push
from .stack import with_both_spins
from .sweep import Moves, leg_from, sweeps_with
from .update import decide_block, form_gamma
from .walker import Leg, Walker


@inlined
def _keeps_all_slices(walker: Walker) -> bool:
    """Otherwise the trail holds one leg only, to save memory, and is laid anew for each."""
    return walker.orbitals.trail.shape[0] > walker.fields.shape[0]


@inlined
def _slot(walker: Walker, leg: Leg, slot: int) -> int:
    return slot if _keeps_all_slices(walker) else slot - leg.low


@kernel
def _read_factors(walker: Walker, time: int, spin: int) -> None:
    direct = walker.orbitals.factors[spin]
    field_factors(walker.hirsch, time, spin, walker.fields[time], direct, walker.scratch.vectors[1])


@kernel
def _scale_by_field(walker: Walker, time: int, spin: int, target: ndarray, source: ndarray) -> None:
    """target = V_l source, with the fields as they are now."""
    _read_factors(walker, time, spin)
    width = whole(walker.stack.columns[spin])
    copy_scaled(target, walker.orbitals.factors[spin], source, walker.fields.shape[1], width)


@kernel
def _hop(walker: Walker, time: int, spin: int, transposed: bool, matrix: ndarray) -> None:
    index = operator(walker.kinetic.step_before[time], False, spin, walker.g.shape[0])
    hop(walker.kinetic, index, transposed, matrix, whole(walker.stack.columns[spin]), walker.scratch.panel)


@inlined
def _last_slice(leg: Leg) -> int:
    return leg.high - 1 if leg.up else leg.low


@kernel
def _enter(walker: Walker, leg: Leg) -> None:
    """Bring the moving side from the stack to the first slice of the leg."""
    stack = walker.stack
    for spin in range(walker.g.shape[0]):
        target = walker.orbitals.trail[_slot(walker, leg, leg.low if leg.up else leg.high), spin]
        source = stack.u[leg.start if leg.up else leg.start + 1, spin]
        copy(target, source, walker.fields.shape[1], whole(stack.columns[spin]))
        if leg.up:
            _hop(walker, leg.low, spin, not leg.up, target)


@kernel
def _carry(walker: Walker, leg: Leg, time: int, spin: int, target: ndarray) -> None:
    """Take the moving side from this slice to the next, or from the last one to the boundary."""
    source = walker.orbitals.trail[_slot(walker, leg, time if leg.up else time + 1), spin]
    _scale_by_field(walker, time, spin, target, source)
    step = time + 1 if leg.up else time
    if step < leg.high:
        _hop(walker, step, spin, not leg.up, target)


@kernel
def _leave(walker: Walker, leg: Leg, time: int) -> None:
    if time != _last_slice(leg):
        for spin in range(walker.g.shape[0]):
            _carry(
                walker, leg, time, spin, walker.orbitals.trail[_slot(walker, leg, time + 1 if leg.up else time), spin]
            )


@kernel
def _lay_trail(walker: Walker, leg: Leg) -> None:
    _enter(walker, leg)
    for count in range(leg.high - leg.low):
        _leave(walker, leg, leg.low + count if leg.up else leg.high - 1 - count)


@kernel
def _extend_stack(walker: Walker, leg: Leg, spin: int) -> None:
    """The moving side, as it was before it was made orthogonal, stays in scratch.matrices[0]."""
    _carry(walker, leg, _last_slice(leg), spin, walker.scratch.matrices[0])
    source, target = (leg.start, leg.start + 1) if leg.up else (leg.start + 1, leg.start)
    push(walker.stack, source, target, spin, walker.fields.shape[1], walker.scratch)


@kernel
def _begin(walker: Walker, up: bool, rebuild: bool) -> None:
    last = walker.route.boundaries.size - 1
    for count in range(last if rebuild else 0):
        leg = leg_from(walker, last - count if up else count, not up)
        _lay_trail(walker, leg)
        for spin in range(walker.g.shape[0]):
            _extend_stack(walker, leg, spin)


@kernel
def _open_leg(walker: Walker, leg: Leg) -> Any:
    """Compute X afresh."""
    if not _keeps_all_slices(walker):
        _lay_trail(walker, leg_from(walker, leg.start + 1 if leg.up else leg.start - 1, not leg.up))
    _enter(walker, leg)
    n = walker.fields.shape[1]
    time = leg.low if leg.up else leg.high - 1
    right_slot = leg.start if leg.up else leg.start - 1  # of the stack; the leg lies between it and the one after next
    overlap = walker.scratch.matrices[0]
    right = walker.scratch.matrices[1]
    phase = walker.g.dtype.type(1)
    for spin in range(walker.g.shape[0]):
        p = walker.stack.columns[spin]
        inverse = walker.orbitals.inverse[spin]
        _scale_by_field(walker, time, spin, right, walker.orbitals.trail[_slot(walker, leg, time), spin])
        left = across(walker.orbitals.trail[_slot(walker, leg, time + 1), spin], 0, 0, 1)
        product(p, whole(p), n, at(overlap, 0, 0, 1), left, at(right, 0, 0, 1), SET)
        for i in range(p):
            for j in range(whole(p)):
                inverse[i, j] = 1.0 if i == j else 0.0
        parity = walker.stack.parity[right_slot, spin] * walker.stack.parity[right_slot + 2, spin]
        phase *= solve(overlap, inverse, p, whole(p)) * parity
    return with_both_spins(phase, walker.hirsch.pairing)


@kernel
def _form_block(walker: Walker, leg: Leg, time: int, spin: int, first: int, count: int) -> None:
    """A block on the diagonal of R X (V L)^T. This is V^-1 g V, which gives every flip the same ratio as g does."""
    orbitals = walker.orbitals
    p = walker.stack.columns[spin]
    projected = at(orbitals.projected[spin], 0, 0, 1)
    turned = at(walker.scratch.panel, 0, 0, 1)
    right = at(walker.orbitals.trail[_slot(walker, leg, time), spin], first, 0, 1)
    left = at(walker.orbitals.trail[_slot(walker, leg, time + 1), spin], first, 0, 1)
    product(count, whole(p), p, projected, right, at(orbitals.inverse[spin], 0, 0, 1), SET)
    turn(p, count, turned, left, None, orbitals.factors[spin][first:])
    product(count, whole(count), p, at(walker.scratch.blocks[spin], 0, 0, 1), projected, turned, SET)


@kernel
def _apply_block(walker: Walker, leg: Leg, time: int, spin: int, first: int, flips: int) -> None:
    """X += X (V L)[I]^T Gamma (R X)[I] over the flipped sites I."""
    scratch = walker.scratch
    p = walker.stack.columns[spin]
    left = walker.orbitals.trail[_slot(walker, leg, time + 1), spin]
    projected = walker.orbitals.projected[spin]
    chosen = scratch.matrices[0]
    gamma = scratch.blocks[2]
    form_gamma(walker.hirsch, time, spin, walker.fields[time], first, flips, scratch)
    for a in range(flips):
        i = np.int64(scratch.order[a])
        copy_row(projected, a, projected, i, whole(p))
        copy_scaled(chosen[a:], walker.orbitals.factors[spin][first + i :], left[first + i :], np.int64(1), whole(p))
    inverse = at(walker.orbitals.inverse[spin], 0, 0, 1)
    mixed = at(scratch.panel, 0, 0, 1)
    columns = at(scratch.panel, p, 0, 1)
    product(p, whole(flips), flips, mixed, across(chosen, 0, 0, 1), at(gamma, 0, 0, 1), SET)
    product(p, whole(flips), p, columns, inverse, mixed, SET)
    product(p, whole(p), flips, inverse, columns, at(projected, 0, 0, 1), ADD)


@kernel
def _update(walker: Walker, leg: Leg, time: int, randoms: ndarray) -> tuple[int, Any, Any]:
    fields = walker.fields[time]
    spins = walker.g.shape[0]
    blocks = walker.scratch.blocks[:spins]
    side = blocks.shape[1]
    accepted = 0
    phase = walker.g.dtype.type(1)
    particles = walker.g.dtype.type(0)
    for spin in range(spins):
        _read_factors(walker, time, spin)
        particles += walker.stack.columns[spin]
    for first in range(0, fields.size, side):
        count = min(side, fields.size - first)
        for spin in range(spins):
            _form_block(walker, leg, time, spin, first, count)
        flips, change = decide_block(walker.hirsch, time, fields, blocks, first, count, randoms, walker.scratch)
        accepted += flips
        phase *= change
        for spin in range(spins if flips else 0):
            _apply_block(walker, leg, time, spin, first, flips)
    return accepted, phase, particles


@kernel
def _form_green(walker: Walker, leg: Leg, time: int) -> None:
    n = walker.fields.shape[1]
    projected = walker.scratch.matrices[0]
    turned = at(walker.scratch.matrices[1], 0, 0, 1)
    for spin in range(walker.g.shape[0]):
        p = walker.stack.columns[spin]
        right = at(walker.orbitals.trail[_slot(walker, leg, time), spin], 0, 0, 1)
        product(n, whole(p), p, at(projected, 0, 0, 1), right, at(walker.orbitals.inverse[spin], 0, 0, 1), SET)
        _scale_by_field(walker, time, spin, projected, projected)
        turn(p, n, turned, at(walker.orbitals.trail[_slot(walker, leg, time + 1), spin], 0, 0, 1), None, None)
        product(n, whole(n), p, at(walker.g[spin], 0, 0, 1), at(projected, 0, 0, 1), turned, SET)


@kernel
def _drift(walker: Walker, leg: Leg, spin: int) -> float:
    """How far g, at the end of a leg, is from leaving mixtures of the moving side's orbitals as they are.

    The error of g follows from its action on these orbitals. The mixtures have the length of a typical row of that.
    """
    n = walker.fields.shape[1]
    p = walker.stack.columns[spin]
    boundary = leg.start + 1 if leg.up else leg.start - 1
    moved = walker.stack.u[boundary if leg.up else boundary + 1, spin]
    other = walker.stack.u[boundary + 1 if leg.up else boundary, spin]
    mixtures = walker.orbitals.mixtures
    count = mixtures.shape[1]
    stored = walker.orbitals.inverse[spin]
    inverse = at(stored, 0, 0, 1) if leg.up else across(stored, 0, 0, 1)
    residue = walker.scratch.panel
    states = at(residue, 0, 0, 1)
    overlaps = at(walker.scratch.matrices[1], 0, 0, 1)
    amplitudes = at(walker.scratch.matrices[2], 0, 0, 1)
    product(n, count, p, states, at(moved, 0, 0, 1), at(mixtures, 0, 0, 1), SET)
    product(p, count, n, overlaps, across(other, 0, 0, 1), states, SET)
    product(p, count, p, amplitudes, inverse, overlaps, SET)
    product(n, count, p, states, at(walker.scratch.matrices[0], 0, 0, 1), amplitudes, SUBTRACT)
    largest = 0.0
    for i in range(n):
        for j in range(count):
            error = size(residue[i, j])
            largest = max(largest, error) if error < np.inf else np.inf
    return largest


@kernel
def _close_leg(walker: Walker, leg: Leg) -> float:
    drift = 0.0
    for spin in range(walker.g.shape[0]):
        _extend_stack(walker, leg, spin)
        drift = max(drift, _drift(walker, leg, spin))
    return drift


@inlined
def _end_sweep(walker: Walker, up: bool, randoms: ndarray) -> None:
    """Flips of whole lines are for thermal trials only."""


make_sweeps = sweeps_with(Moves(_begin, _open_leg, _update, _form_green, _leave, _close_leg, _end_sweep))
