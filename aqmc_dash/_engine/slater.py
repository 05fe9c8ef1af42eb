"""The sweep for a Slater trial, which carries its p orbitals instead of the N x N density matrix.
It serves on-site U alone.

At slice l, let R(l) be the right trial state propagated to just before V_l, and L(l) the transposed left one just
after it. Neither depends on the fields of that slice, and

    rho = V_l R X L^T,  with X = (L^T V_l R)^-1

(Assaad and Evertz, Lect. Notes Phys. 739, 277). X is p x p, and is the same on every slice, so nothing is wrapped and
no inverse of a step is used. The side that the sweep moves away from is propagated, as the stack needs it to be anyway.
The other side was left behind by the pass before, in the trail.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .dense import copy, copy_scaled, size, solve
from .hirsch.factors import field_diagonal
from .hirsch.orbital_flips import update_orbitals
from .jit import inlined, kernel
from .propagate import hop, operator
from .stack import with_both_spins
from .sweep import Moves, segment_from, sweeps_with
from .sweep_order import Segment
from .udt import push
from .vector import SET, SUBTRACT, at, product, round_up, transpose, transposed_at
from .walker import Walker


@inlined
def _keeps_all_slices(walker: Walker) -> bool:
    """Otherwise the trail holds one segment only, to save memory, and is laid anew for each."""
    return walker.orbitals.trail.shape[0] > walker.fields.shape[0]


@inlined
def _slot(walker: Walker, segment: Segment, slot: int) -> int:
    return slot if _keeps_all_slices(walker) else slot - segment.low


@kernel
def _scale_by_field(walker: Walker, time: int, spin: int, target: ndarray, source: ndarray) -> None:
    """target = V_l source, with the fields as they are now."""
    field_diagonal(walker.decoupling, time, spin, walker.fields[time], False, walker.scratch.diagonal)
    copy_scaled(target, walker.scratch.diagonal, source, walker.fields.shape[1], round_up(walker.stack.columns[spin]))


@kernel
def _hop(walker: Walker, time: int, spin: int, transposed: bool, matrix: ndarray) -> None:
    columns = walker.stack.columns
    index = operator(walker.kinetic.step_before[time], False, spin, columns.size)
    hop(walker.kinetic, index, transposed, matrix, round_up(columns[spin]), walker.scratch.panel)


@inlined
def _last_slice(segment: Segment) -> int:
    return segment.high - 1 if segment.up else segment.low


@kernel
def _enter(walker: Walker, segment: Segment) -> None:
    """Bring the moving side from the stack to the first slice of the segment."""
    stack = walker.stack
    for spin in range(stack.columns.size):
        target = walker.orbitals.trail[_slot(walker, segment, segment.low if segment.up else segment.high), spin]
        source = stack.u[segment.start if segment.up else segment.start + 1, spin]
        copy(target, source, walker.fields.shape[1], round_up(stack.columns[spin]))
        if segment.up:
            _hop(walker, segment.low, spin, not segment.up, target)


@kernel
def _carry(walker: Walker, segment: Segment, time: int, spin: int, target: ndarray) -> None:
    """Take the moving side from this slice to the next, or from the last one to the boundary."""
    source = walker.orbitals.trail[_slot(walker, segment, time if segment.up else time + 1), spin]
    _scale_by_field(walker, time, spin, target, source)
    step = time + 1 if segment.up else time
    if step < segment.high:
        _hop(walker, step, spin, not segment.up, target)


@kernel
def _leave(walker: Walker, segment: Segment, time: int) -> None:
    if time != _last_slice(segment):
        target = walker.orbitals.trail[_slot(walker, segment, time + 1 if segment.up else time)]
        for spin in range(target.shape[0]):
            _carry(walker, segment, time, spin, target[spin])


@kernel
def _lay_trail(walker: Walker, segment: Segment) -> None:
    _enter(walker, segment)
    for count in range(segment.high - segment.low):
        _leave(walker, segment, segment.low + count if segment.up else segment.high - 1 - count)


@kernel
def _extend_stack(walker: Walker, segment: Segment, spin: int) -> None:
    """The moving side, as it was before it was made orthogonal, stays in scratch.propagated."""
    _carry(walker, segment, _last_slice(segment), spin, walker.scratch.propagated)
    source, target = (segment.start, segment.start + 1) if segment.up else (segment.start + 1, segment.start)
    push(walker.stack, source, target, spin, walker.fields.shape[1], walker.scratch)


@kernel
def _begin(walker: Walker, up: bool, rebuild: bool) -> None:
    last = walker.order.boundaries.size - 1
    for count in range(last if rebuild else 0):
        segment = segment_from(walker, last - count if up else count, not up)
        _lay_trail(walker, segment)
        for spin in range(walker.stack.columns.size):
            _extend_stack(walker, segment, spin)


@kernel
def _open_segment(walker: Walker, segment: Segment) -> Any:
    """Compute X = (L^T V_l R)^-1 afresh."""
    if not _keeps_all_slices(walker):
        end = segment.start + 1 if segment.up else segment.start - 1
        _lay_trail(walker, segment_from(walker, end, not segment.up))
    _enter(walker, segment)
    n = walker.fields.shape[1]
    time = segment.low if segment.up else segment.high - 1
    right_slot = segment.start if segment.up else segment.start - 1  # of the stack; the left one is the one after next
    overlap = walker.scratch.overlap
    right = walker.scratch.right_factor
    phase = overlap.dtype.type(1)
    for spin in range(walker.stack.columns.size):
        p = walker.stack.columns[spin]
        inverse = walker.orbitals.inverse[spin]
        _scale_by_field(walker, time, spin, right, walker.orbitals.trail[_slot(walker, segment, time), spin])
        left = transposed_at(walker.orbitals.trail[_slot(walker, segment, time + 1), spin], 0, 0)
        product(p, round_up(p), n, at(overlap, 0, 0), left, at(right, 0, 0), SET)
        for i in range(p):
            for j in range(round_up(p)):
                inverse[i, j] = 1.0 if i == j else 0.0
        parity = walker.stack.parity[right_slot, spin] * walker.stack.parity[right_slot + 2, spin]
        phase *= solve(overlap, inverse, p, round_up(p)) * parity
    return with_both_spins(phase, walker.decoupling.pairing)


@kernel
def _update(walker: Walker, segment: Segment, time: int, randoms: ndarray) -> tuple[int, Any, Any]:
    columns = walker.stack.columns
    inverse = walker.orbitals.inverse
    right = walker.orbitals.trail[_slot(walker, segment, time)]
    left = walker.orbitals.trail[_slot(walker, segment, time + 1)]
    fields = walker.fields[time]
    accepted, turn = update_orbitals(
        walker.decoupling, time, fields, right, left, inverse, columns, randoms, walker.flip_space, walker.scratch
    )
    particles = inverse.dtype.type(0)
    for spin in range(columns.size):
        particles += columns[spin]
    return accepted, turn, particles


@kernel
def _form_density_matrix(walker: Walker, segment: Segment, time: int) -> None:
    """rho = (V_l R X) L^T."""
    n = walker.fields.shape[1]
    projected = walker.scratch.left_factor
    turned = at(walker.scratch.right_factor, 0, 0)
    for spin in range(walker.stack.columns.size):
        p = walker.stack.columns[spin]
        right = at(walker.orbitals.trail[_slot(walker, segment, time), spin], 0, 0)
        product(n, round_up(p), p, at(projected, 0, 0), right, at(walker.orbitals.inverse[spin], 0, 0), SET)
        _scale_by_field(walker, time, spin, projected, projected)
        left = at(walker.orbitals.trail[_slot(walker, segment, time + 1), spin], 0, 0)
        transpose(p, n, turned, left, None, None)
        product(n, round_up(n), p, at(walker.density_matrix[spin], 0, 0), at(projected, 0, 0), turned, SET)


@kernel
def _drift(walker: Walker, segment: Segment, spin: int) -> float:
    """How far rho, at the end of a segment, is from leaving mixtures of the moving side's orbitals as they are.

    The error of rho follows from its action on these orbitals. The mixtures have the length of a typical row of that.
    """
    n = walker.fields.shape[1]
    p = walker.stack.columns[spin]
    boundary = segment.start + 1 if segment.up else segment.start - 1
    moved = walker.stack.u[boundary if segment.up else boundary + 1, spin]
    other = walker.stack.u[boundary + 1 if segment.up else boundary, spin]
    mixtures = walker.orbitals.mixtures
    count = mixtures.shape[1]
    stored = walker.orbitals.inverse[spin]
    inverse = at(stored, 0, 0) if segment.up else transposed_at(stored, 0, 0)
    residue = walker.scratch.panel
    states = at(residue, 0, 0)
    overlaps = at(walker.scratch.overlap, 0, 0)
    amplitudes = at(walker.scratch.right_factor, 0, 0)
    product(n, count, p, states, at(moved, 0, 0), at(mixtures, 0, 0), SET)
    product(p, count, n, overlaps, transposed_at(other, 0, 0), states, SET)
    product(p, count, p, amplitudes, inverse, overlaps, SET)
    product(n, count, p, states, at(walker.scratch.propagated, 0, 0), amplitudes, SUBTRACT)
    largest = 0.0
    for i in range(n):
        for j in range(count):
            error = size(residue[i, j])
            largest = max(largest, error) if error < np.inf else np.inf
    return largest


@kernel
def _close_segment(walker: Walker, segment: Segment) -> float:
    drift = 0.0
    for spin in range(walker.stack.columns.size):
        _extend_stack(walker, segment, spin)
        drift = max(drift, _drift(walker, segment, spin))
    return drift


@inlined
def _end_sweep(walker: Walker, up: bool, randoms: ndarray) -> None:
    """Flips of whole lines are for thermal trials only."""


make_sweeps = sweeps_with(
    Moves(_begin, _open_segment, _update, _form_density_matrix, _leave, _close_segment, _end_sweep)
)
