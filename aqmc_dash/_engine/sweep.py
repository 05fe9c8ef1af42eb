"""Sweeps up and down the time axis, whatever is carried along it: g in wrapping.py, or orbitals in slater.py."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import INDEPENDENT, SAME, HirschField, Probes
from .._sums import layout
from .jit import inlined, kernel
from .measure import add_measurement, bridge, move_to_probe
from .walker import Leg, Walker


class Moves(NamedTuple):
    """The kernels that move one kind of walker. Each is given the walker, and then what its comment says."""

    begin: Callable[..., None]  # (up, rebuild): before the first sweep of a call
    open_leg: Callable[..., Any]  # (leg): returns the phase of the determinants
    update: Callable[..., tuple[int, Any, Any]]  # (leg, time, randoms): returns the flips, their phase, and tr g
    form_green: Callable[..., None]  # (leg, time): makes walker.g that of this slice
    leave: Callable[..., None]  # (leg, time)
    close_leg: Callable[..., float]  # (leg): extends the stack, and returns the drift
    end_sweep: Callable[..., None]  # (up, randoms): global moves


@inlined
def leg_from(walker: Walker, start: int, up: bool) -> Leg:
    lower = start if up else start - 1
    return Leg(start, up, walker.route.boundaries[lower], walker.route.boundaries[lower + 1])


@kernel
def scalar_phase(hirsch: HirschField, fields: ndarray) -> Any:
    phase = hirsch.scalar.dtype.type(1)
    for time in range(fields.shape[0]):
        for kind in range(hirsch.scalar.shape[1]):
            unit = hirsch.scalar[time, kind, 1] * (1 / abs(hirsch.scalar[time, kind, 1]))
            if unit != 1:
                for i in range(fields.shape[1]):
                    if hirsch.kind[i] == np.uint64(kind):
                        phase *= unit if fields[time, i] else np.conj(unit)
    return phase


@kernel
def _add_visit(hirsch: HirschField, trace: Any, phase: Any, accepted: int, row: ndarray) -> None:
    particles = trace
    if hirsch.pairing != INDEPENDENT:
        particles += trace if hirsch.pairing == SAME else hirsch.kind.size - np.conj(trace)
    row[layout.VISITS] += 1
    row[layout.PHASE] += phase.real
    row[layout.PHASE_IMAG] += phase.imag
    row[layout.SIGNED_PARTICLES] += (phase * particles).real
    row[layout.UNSIGNED_PARTICLES] += particles.real
    row[layout.PROPOSED] += hirsch.sites.size
    row[layout.ACCEPTED] += accepted


@kernel
def _measure(walker: Walker, probes: Probes, time: int, chance: float, phase: Any, row: ndarray) -> None:
    hirsch = walker.hirsch
    scratch = walker.scratch
    fields = walker.fields[time]
    site = hirsch.sites[int(chance * hirsch.sites.size)]
    weight = phase * bridge(hirsch, time, fields, walker.g, site, scratch)
    if weight != 0:
        after = walker.route.probe[time] > 0
        move_to_probe(walker.kinetic, hirsch, time, fields, site, after, walker.g.shape[0], scratch)
        add_measurement(probes, scratch, hirsch.pairing, weight, row)


@kernel
def _copy_fields(target: ndarray, source: ndarray) -> None:
    for time in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[time, i] = source[time, i]


def sweeps_with(moves: Moves) -> Any:
    """The entry point that makes sweeps with these moves."""
    begin, open_leg, update, form_green, leave, close_leg, end_sweep = moves

    def make_sweeps(
        walker: Walker, probes: Probes, up_first: bool, rebuild: bool, randoms: ndarray, max_drift: float,
        saved: ndarray, sums: ndarray, trace: ndarray, drifts: ndarray,
    ) -> int:  # fmt: skip
        """Make one sweep for each [visit, site + 1] block of `randoms`, and return how many were kept.

        A sweep whose drift exceeds `max_drift` is undone and ends the call; the stack is then stale.
        sums[0] holds the running sums; sums[1] and `saved` are work space.
        trace[sweep] receives that sweep's leading sums, half-way through its measurements and in all.
        """
        row = sums[1]
        stops = walker.route.stops
        visits = randoms.shape[1]
        begin(walker, up_first, rebuild)
        for sweep in range(randoms.shape[0]):
            _copy_fields(saved, walker.fields)
            for column in range(row.size):
                row[column] = 0.0
            phase = scalar_phase(walker.hirsch, walker.fields)
            visit = 0
            drift = 0.0
            forward = up_first if sweep % 2 == 0 else not up_first
            for number in range(stops.size - 1):
                start = stops[number if forward else -1 - number]
                leg = leg_from(walker, start, stops[number + 1 if forward else -2 - number] > start)
                opening_phase = open_leg(walker, leg)
                if number == 0:
                    phase *= opening_phase
                for count in range(leg.high - leg.low):
                    time = leg.low + count if leg.up else leg.high - 1 - count
                    draws = randoms[sweep, visit]
                    accepted, turn, particles = update(walker, leg, time, draws)
                    phase *= turn * (1 / abs(turn))
                    _add_visit(walker.hirsch, particles, phase, accepted, row)
                    if walker.route.probe[time]:
                        form_green(walker, leg, time)
                        _measure(walker, probes, time, draws[-1], phase, row)
                    leave(walker, leg, time)
                    visit += 1
                    if 2 * visit == visits or visit == visits:
                        part = 1 if visit == visits else 0
                        for column in range(layout.TRACED):
                            trace[sweep, part, column] = row[column]
                drift = max(drift, close_leg(walker, leg))
                if drift > max_drift:
                    break
            drifts[sweep] = drift
            if drift > max_drift:
                _copy_fields(walker.fields, saved)
                return sweep
            for column in range(row.size):
                sums[0, column] += row[column]
            end_sweep(walker, forward, randoms[sweep])
        return randoms.shape[0]

    return make_sweeps
