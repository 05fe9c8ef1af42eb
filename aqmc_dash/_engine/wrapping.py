"""The sweep that carries the density matrix itself from slice to slice. It serves every trial state.

It is that of White, Scalapino, Sugar, Loh, Gubernatis and Scalettar, PRB 40, 506 (1989): rho is wrapped to the next
slice, updated there, and recomputed from the stack at the end of each segment.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .decoupling import cross, log_weight, update_density_matrix
from .hirsch.line_flips import draw_line, flip_line
from .jit import inlined, kernel
from .propagate import operator
from .stack import extend_stack, recompute
from .sweep import Moves, sweeps_with
from .sweep_order import Segment
from .udt import log_determinant
from .walker import Walker

_LARGEST_EXPONENT = 700.0  # exp overflows a little above it


@kernel
def _refresh(walker: Walker, boundary: int) -> float:
    n = walker.probes.sublattice.size
    drift, walker.phase[0] = recompute(
        walker.stack, boundary, walker.log_fugacity, walker.decoupling.pairing, walker.density_matrix, n, walker.scratch
    )
    return drift


@kernel
def _extend_stack(walker: Walker, start: int, up: bool) -> None:
    boundaries = walker.order.boundaries
    extend_stack(walker.kinetic, walker.decoupling, walker.fields, boundaries, start, up, walker.stack, walker.scratch)


@kernel
def _build_stack(walker: Walker, up: bool) -> None:
    """Fill the stack with the products that a sweep in this direction would leave in it."""
    last = walker.order.boundaries.size - 1
    for count in range(last):
        _extend_stack(walker, count if up else last - count, up)


@kernel
def _begin(walker: Walker, up: bool, rebuild: bool) -> None:
    if rebuild:
        _build_stack(walker, not up)
    _refresh(walker, 0 if up else walker.order.boundaries.size - 1)


@inlined
def _open_segment(walker: Walker, segment: Segment) -> Any:
    return walker.phase[0]


@kernel
def _cross_slice(walker: Walker, time: int, up: bool) -> None:
    spins = walker.density_matrix.shape[0]
    step = walker.kinetic.step_before[time]
    fields = walker.fields[time]
    for spin in range(spins):
        index = operator(step, False, spin, spins)
        back = operator(step, True, spin, spins)
        rho = walker.density_matrix[spin]
        cross(walker.decoupling, walker.kinetic, time, spin, fields, index, back, up, rho, walker.scratch)


@kernel
def _update(walker: Walker, segment: Segment, time: int, randoms: ndarray) -> tuple[int, Any, Any]:
    """Going up, rho reaches the slice before its update; going down, it leaves after it."""
    rho = walker.density_matrix
    fields = walker.fields[time]
    if segment.up:
        _cross_slice(walker, time, segment.up)
    accepted, turn = update_density_matrix(
        walker.decoupling, time, fields, rho, randoms, walker.flip_space, walker.scratch
    )
    trace = rho.dtype.type(0)
    for spin in range(rho.shape[0]):
        for i in range(walker.probes.sublattice.size):
            trace += rho[spin, i, i]
    return accepted, turn, trace


@inlined
def _form_density_matrix(walker: Walker, segment: Segment, time: int) -> None:
    """It is there already."""


@kernel
def _leave(walker: Walker, segment: Segment, time: int) -> None:
    if not segment.up:
        _cross_slice(walker, time, segment.up)


@kernel
def _close_segment(walker: Walker, segment: Segment) -> float:
    _extend_stack(walker, segment.start, segment.up)
    return _refresh(walker, segment.start + 1 if segment.up else segment.start - 1)


@kernel
def _log_weight(walker: Walker, end: int) -> float:
    n = walker.probes.sublattice.size
    determinants = 0.0
    for spin in range(walker.density_matrix.shape[0]):
        determinants += log_determinant(walker.stack, end, spin, walker.log_fugacity, n, walker.scratch)
    return log_weight(walker.decoupling, walker.fields, determinants)


@kernel
def _end_sweep(walker: Walker, up: bool, randoms: ndarray) -> None:
    """Flip lines with the chance |W'| / (|W| + |W'|). Each rebuilds the stack, at a quarter of a sweep's cost."""
    if not walker.order.line_flips:
        return
    end = walker.order.boundaries.size - 1 if up else 0
    weight = _log_weight(walker, end)
    accepted = True
    for move in range(walker.order.line_flips):
        site, chance = draw_line(walker.decoupling, randoms, move)
        flip_line(walker.fields, site)
        _build_stack(walker, up)
        proposed = _log_weight(walker, end)
        accepted = chance * (1 + np.exp(min(weight - proposed, _LARGEST_EXPONENT))) < 1
        if accepted:
            weight = proposed
        else:
            flip_line(walker.fields, site)
    if not accepted:
        _build_stack(walker, up)
    _refresh(walker, end)


make_sweeps = sweeps_with(
    Moves(_begin, _open_segment, _update, _form_density_matrix, _leave, _close_segment, _end_sweep)
)
