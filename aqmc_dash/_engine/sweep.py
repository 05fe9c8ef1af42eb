"""Sweeps up and down the time axis, whatever is carried along it: rho in wrapping.py, or orbitals in slater.py."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import INDEPENDENT, SAME
from .._sums import layout
from .decoupling import scalar_phase
from .jit import inlined, kernel
from .measure import measure
from .numba_private import by_reference
from .sweep_order import Segment
from .walker import Walker


class Moves(NamedTuple):
    """The kernels that move one kind of walker. Each is given the walker, and then what its comment says."""

    begin: Callable[..., None]  # (up, rebuild): before the first sweep of a call
    open_segment: Callable[..., Any]  # (segment): returns the phase of the determinants
    update: Callable[..., tuple[int, Any, Any]]  # (segment, time, randoms): returns the flips, their phase, and tr rho
    form_density_matrix: Callable[..., None]  # (segment, time): makes the walker's that of this slice
    leave: Callable[..., None]  # (segment, time)
    close_segment: Callable[..., float]  # (segment): extends the stack, and returns the drift
    end_sweep: Callable[..., None]  # (up, randoms): global moves


@inlined
def segment_from(walker: Walker, start: int, up: bool) -> Segment:
    lower = start if up else start - 1
    return Segment(start, up, walker.order.boundaries[lower], walker.order.boundaries[lower + 1])


@kernel
def _add_visit(walker: Walker, trace: Any, phase: Any, accepted: int, row: ndarray) -> None:
    pairing = walker.decoupling.pairing
    particles = trace
    if pairing != INDEPENDENT:
        particles += trace if pairing == SAME else walker.probes.sublattice.size - np.conj(trace)
    row[layout.VISITS] += 1
    row[layout.PHASE] += phase.real
    row[layout.PHASE_IMAG] += phase.imag
    row[layout.SIGNED_PARTICLES] += (phase * particles).real
    row[layout.UNSIGNED_PARTICLES] += particles.real
    row[layout.PROPOSED] += walker.decoupling.updated.size
    row[layout.ACCEPTED] += accepted


@kernel
def _copy_fields(target: ndarray, source: ndarray) -> None:
    for time in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[time, i] = source[time, i]


def sweeps_with(moves: Moves) -> Any:
    """The entry point that makes sweeps with these moves."""
    begin, open_segment, update, form_density_matrix, leave, close_segment, end_sweep = moves

    def make_sweeps(
        given: Walker, up_first: bool, rebuild: bool, randoms: ndarray, max_drift: float, saved_fields: ndarray,
        sums: ndarray, row: ndarray, trace: ndarray, drifts: ndarray,
    ) -> int:  # fmt: skip
        """Make one sweep for each [visit, field + 1] block of `randoms`, add to `sums`, and return how many were kept.

        A sweep whose drift exceeds `max_drift` is undone and ends the call; the stack is then stale.
        `row` and `saved_fields` are work space.
        trace[sweep] receives that sweep's leading sums, half-way through its measurements and in all.
        """
        walker = by_reference(given)
        stops = walker.order.stops
        visits = randoms.shape[1]
        begin(walker, up_first, rebuild)
        for sweep in range(randoms.shape[0]):
            _copy_fields(saved_fields, walker.fields)
            for column in range(row.size):
                row[column] = 0.0
            phase = scalar_phase(walker.decoupling, walker.fields)
            visit = 0
            drift = 0.0
            forward = up_first if sweep % 2 == 0 else not up_first
            for number in range(stops.size - 1):
                start = stops[number if forward else -1 - number]
                segment = segment_from(walker, start, stops[number + 1 if forward else -2 - number] > start)
                opening_phase = open_segment(walker, segment)
                if number == 0:
                    phase *= opening_phase
                for count in range(segment.high - segment.low):
                    time = segment.low + count if segment.up else segment.high - 1 - count
                    draws = randoms[sweep, visit]
                    accepted, turn, particles = update(walker, segment, time, draws)
                    phase *= turn * (1 / abs(turn))
                    _add_visit(walker, particles, phase, accepted, row)
                    if walker.order.probe[time]:
                        form_density_matrix(walker, segment, time)
                        measure(walker, time, draws[-1], phase, row)
                    leave(walker, segment, time)
                    visit += 1
                    if 2 * visit == visits or visit == visits:
                        part = 1 if visit == visits else 0
                        for column in range(layout.TRACED):
                            trace[sweep, part, column] = row[column]
                drift = max(drift, close_segment(walker, segment))
                if drift > max_drift:
                    break
            drifts[sweep] = drift
            if drift > max_drift:
                _copy_fields(walker.fields, saved_fields)
                return sweep
            for column in range(row.size):
                sums[column] += row[column]
            end_sweep(walker, forward, randoms[sweep])
        return randoms.shape[0]

    return make_sweeps
