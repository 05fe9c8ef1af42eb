"""The sweep that carries g itself from slice to slice. It serves every trial state."""

from typing import Any

from numpy import ndarray

from .jit import inlined, kernel
from .lines import flip_lines
from .propagate import field_factors, operator, wrap
from .stack import build_stack, extend_stack, recompute
from .sweep import Moves, sweeps_with
from .update import update_slice
from .walker import Leg, Walker


@kernel
def _refresh(walker: Walker, boundary: int) -> float:
    n = walker.fields.shape[1]
    pairing = walker.hirsch.pairing
    drift, walker.phase[0] = recompute(
        walker.stack, boundary, walker.log_fugacity, pairing, walker.g, n, walker.scratch
    )
    return drift


@kernel
def _begin(walker: Walker, up: bool, rebuild: bool) -> None:
    boundaries = walker.route.boundaries
    if rebuild:
        build_stack(walker.kinetic, walker.hirsch, walker.fields, boundaries, not up, walker.stack, walker.scratch)
    _refresh(walker, 0 if up else boundaries.size - 1)


@inlined
def _open_leg(walker: Walker, leg: Leg) -> Any:
    return walker.phase[0]


@kernel
def _cross_slice(walker: Walker, time: int, up: bool) -> None:
    spins = walker.g.shape[0]
    step = walker.kinetic.step_before[time]
    vectors = walker.scratch.vectors
    for spin in range(spins):
        field_factors(walker.hirsch, time, spin, walker.fields[time], vectors[0], vectors[1])
        index = operator(step, False, spin, spins)
        back = operator(step, True, spin, spins)
        wrap(walker.kinetic, index, back, up, walker.g[spin], vectors, walker.scratch.panel)


@kernel
def _update(walker: Walker, leg: Leg, time: int, randoms: ndarray) -> tuple[int, Any, Any]:
    """Going up, g reaches the slice before its update; going down, it leaves after it."""
    g = walker.g
    if leg.up:
        _cross_slice(walker, time, leg.up)
    accepted, turn = update_slice(walker.hirsch, time, walker.fields[time], g, randoms, walker.scratch)
    trace = g.dtype.type(0)
    for spin in range(g.shape[0]):
        for i in range(walker.fields.shape[1]):
            trace += g[spin, i, i]
    return accepted, turn, trace


@inlined
def _form_green(walker: Walker, leg: Leg, time: int) -> None:
    """It is there already."""


@kernel
def _leave(walker: Walker, leg: Leg, time: int) -> None:
    if not leg.up:
        _cross_slice(walker, time, leg.up)


@kernel
def _close_leg(walker: Walker, leg: Leg) -> float:
    extend_stack(
        walker.kinetic, walker.hirsch, walker.fields, walker.route.boundaries, leg.start, leg.up, walker.stack,
        walker.scratch,
    )  # fmt: skip
    return _refresh(walker, leg.start + 1 if leg.up else leg.start - 1)


@kernel
def _end_sweep(walker: Walker, up: bool, randoms: ndarray) -> None:
    route = walker.route
    if route.line_flips:
        flip_lines(
            walker.kinetic, walker.hirsch, route, walker.fields, up, randoms, walker.log_fugacity, walker.stack,
            walker.scratch,
        )  # fmt: skip
        _refresh(walker, route.boundaries.size - 1 if up else 0)


make_sweeps = sweeps_with(Moves(_begin, _open_leg, _update, _form_green, _leave, _close_leg, _end_sweep))
