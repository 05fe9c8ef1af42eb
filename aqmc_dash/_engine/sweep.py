"""Sweeps up and down the time axis: the engine's compiled entry point."""

from typing import Any

import numpy as np
from numpy import ndarray

from .._model.arrays import INDEPENDENT, SAME, Interaction, Kinetic, Probes
from . import layout
from .arrays import Route, Scratch, Stack
from .jit import entry_point, kernel
from .lines import flip_lines
from .measure import add_measurement, bridge, move_to_probe
from .propagate import field_factors, operator, wrap
from .stack import build_stack, extend_stack, recompute
from .update import update_slice


@kernel
def _cross_slice(
    kinetic: Kinetic, interaction: Interaction, time: int, fields: ndarray, up: bool, g: ndarray, scratch: Scratch
) -> None:
    spins = g.shape[0]
    step = kinetic.step_before[time]
    vectors = scratch.vectors
    for spin in range(spins):
        field_factors(interaction, time, spin, fields, vectors[0], vectors[1])
        index = operator(step, False, spin, spins)
        back = operator(step, True, spin, spins)
        wrap(kinetic, index, back, up, g[spin], vectors, scratch.panel)


@kernel
def scalar_phase(interaction: Interaction, fields: ndarray) -> Any:
    phase = interaction.scalar.dtype.type(1)
    for time in range(fields.shape[0]):
        for kind in range(interaction.scalar.shape[1]):
            unit = interaction.scalar[time, kind, 1] * (1 / abs(interaction.scalar[time, kind, 1]))
            if unit != 1:
                for i in range(fields.shape[1]):
                    if interaction.kind[i] == np.uint64(kind):
                        phase *= unit if fields[time, i] else np.conj(unit)
    return phase


@kernel
def _add_visit(g: ndarray, interaction: Interaction, phase: Any, accepted: int, row: ndarray) -> None:
    particles = g.dtype.type(0)
    n = interaction.kind.size
    pairing = interaction.pairing
    for spin in range(g.shape[0]):
        for i in range(n):
            particles += g[spin, i, i]
    if pairing != INDEPENDENT:
        particles += particles if pairing == SAME else n - np.conj(particles)
    row[layout.VISITS] += 1
    row[layout.PHASE] += phase.real
    row[layout.PHASE_IMAG] += phase.imag
    row[layout.SIGNED_PARTICLES] += (phase * particles).real
    row[layout.UNSIGNED_PARTICLES] += particles.real
    row[layout.PROPOSED] += interaction.sites.size
    row[layout.ACCEPTED] += accepted


@kernel
def _copy_fields(target: ndarray, source: ndarray) -> None:
    for time in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[time, i] = source[time, i]


@entry_point()
def run_sweeps(
    kinetic: Kinetic, interaction: Interaction, probes: Probes, route: Route, stack: Stack,
    scratch: Scratch, g: ndarray, fields: ndarray, log_fugacity: float, up_first: bool, rebuild: bool,
    randoms: ndarray, max_drift: float, sums: ndarray, trace: ndarray, drifts: ndarray,
) -> int:  # fmt: skip
    """Make one sweep for each [visit, site + 1] block of `randoms`, and return how many were kept.

    A sweep whose drift exceeds `max_drift` is undone and ends the call; the stack is then stale.
    fields[0] is the configuration and sums[0] the running sums; index 1 of each is work space.
    trace[sweep] receives that sweep's leading sums, half-way through its measurements and in all.
    """
    now = fields[0]
    row = sums[1]
    pairing = interaction.pairing
    n = now.shape[1]
    spins = g.shape[0]
    last = route.boundaries.size - 1
    visits = randoms.shape[1]
    if rebuild:
        build_stack(kinetic, interaction, now, route.boundaries, not up_first, stack, scratch)
    _, end_phase = recompute(stack, 0 if up_first else last, log_fugacity, pairing, g, n, scratch)

    for sweep in range(randoms.shape[0]):
        _copy_fields(fields[1], now)
        for column in range(row.size):
            row[column] = 0.0
        phase = end_phase * scalar_phase(interaction, now)
        visit = 0
        drift = 0.0
        forward = up_first if sweep % 2 == 0 else not up_first
        for leg in range(route.stops.size - 1):
            start = route.stops[leg if forward else -1 - leg]
            end = route.stops[leg + 1 if forward else -2 - leg]
            up = end > start
            for count in range(abs(route.boundaries[end] - route.boundaries[start])):
                time = route.boundaries[start] + (count if up else -1 - count)
                # Going up, g reaches the slice before its update; going down, it leaves after it.
                if up:
                    _cross_slice(kinetic, interaction, time, now[time], up, g, scratch)
                draws = randoms[sweep, visit]
                accepted, turn = update_slice(interaction, time, now[time], g, draws, scratch)
                phase *= turn
                _add_visit(g, interaction, phase, accepted, row)
                if route.probe[time]:
                    site = interaction.sites[int(draws[n] * interaction.sites.size)]
                    after = route.probe[time] > 0
                    weight = phase * bridge(interaction, time, now[time], g, site, scratch)
                    if weight != 0:
                        move_to_probe(kinetic, interaction, time, now[time], site, after, spins, scratch)
                        add_measurement(probes, scratch, pairing, weight, row)
                if not up:
                    _cross_slice(kinetic, interaction, time, now[time], up, g, scratch)
                visit += 1
                if 2 * visit == visits or visit == visits:
                    part = 1 if visit == visits else 0
                    for column in range(layout.TRACED):
                        trace[sweep, part, column] = row[column]
            extend_stack(kinetic, interaction, now, route.boundaries, start, up, stack, scratch)
            error, end_phase = recompute(stack, end, log_fugacity, pairing, g, n, scratch)
            drift = max(drift, error)
            if drift > max_drift:
                break
        drifts[sweep] = drift
        if drift > max_drift:
            _copy_fields(now, fields[1])
            return sweep
        for column in range(row.size):
            sums[0, column] += row[column]
        if route.line_flips:
            flip_lines(kinetic, interaction, route, now, forward, randoms[sweep], log_fugacity, stack, scratch)
            _, end_phase = recompute(stack, last if forward else 0, log_fugacity, pairing, g, n, scratch)
    return randoms.shape[0]
