"""One configuration's correlations in imaginary time: the compiled entry point.

Like the equal-time estimators, these diverge where the weight W vanishes, and the cure is the same bridge link (see
../hirsch/bridge.py). The caller flips one random field of the window. The flipped configuration is then weighted with
phase / f, where f is the mean of |W(flipped once more) / W| over all the fields of the window.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ..decoupling import mean_flip_ratio, scalar_phase
from ..dense import copy
from ..jit import kernel
from ..numba_private import by_reference
from ..stack import extend_stack, with_both_spins
from ..udt import push
from .current_kernels import add_currents, correlate_currents, draw_origins
from .d_wave_kernels import add_singlets, correlate_singlets
from .green import field_step, kinetic_step, one_body, project, start
from .time_arrays import TimeWalker
from .time_wick import add_to_row, correlate


@kernel
def _correlate_all(walker: TimeWalker, step: int, origins: int) -> None:
    pairing = walker.decoupling.pairing
    columns = walker.stack.columns
    responses = walker.responses
    correlate(walker.window, pairing, columns, step, walker.carried, walker.work)
    if origins:
        correlate_currents(responses.bonds, origins, columns, step, walker.carried, responses.bond_work)
    correlate_singlets(walker.window, responses.singlets, pairing, step, walker.carried, responses.singlet_work)


@kernel
def _begin(walker: TimeWalker, fields: ndarray, log_fugacity: float, mu_dtau: float) -> Any:
    """Bring both products to tau = 0, and start the Green functions there. Returns the determinants' phase."""
    kinetic = walker.kinetic
    window = walker.window
    stack = walker.stack
    carried = walker.carried
    panel = walker.scratch.panel
    n = window.sublattice.size
    last = window.boundaries.size - 1
    for count in range(last):
        up = count < window.first
        begin = count if up else last + window.first - count
        extend_stack(kinetic, walker.decoupling, fields, window.boundaries, begin, up, stack, walker.scratch)

    # The stack stands just after a field factor, and tau = 0 lies half a Trotter step before the next one.
    # The operators at tau = 0 stay there, which the detour over `entry` and back arranges.
    entry = kinetic.step_before[window.boundaries[window.first]]
    phase = stack.u.dtype.type(1)
    for spin in range(stack.columns.size):
        start(carried, spin, n)
        kinetic_step(kinetic, entry, True, spin, 0, carried, panel)
        kinetic_step(kinetic, 0, False, spin, 0, carried, panel)
        carried.shares[spin] = (log_fugacity + mu_dtau * window.steps) / 2
        turn, _ = project(stack, window.first, spin, log_fugacity, n, carried, walker.work, walker.scratch)
        phase *= turn
        kinetic_step(kinetic, entry, False, spin, stack.columns[spin], carried, panel)
        kinetic_step(kinetic, 0, True, spin, stack.columns[spin], carried, panel)
    return with_both_spins(phase, walker.decoupling.pairing)


def measure_window(
    given: TimeWalker, fields: ndarray, offset: float, log_fugacity: float, mu_dtau: float, max_drift: float,
    row: ndarray,
) -> float:  # fmt: skip
    """Add the correlations to `row`, unless their drift exceeds `max_drift`. Returns the drift.

    `offset` is a random number between 0 and 1, which draws the origins of the currents.
    """
    walker = by_reference(given)
    window = walker.window
    stack = walker.stack
    scratch = walker.scratch
    carried = walker.carried
    work = walker.work
    responses = walker.responses
    n = window.sublattice.size
    phase = _begin(walker, fields, log_fugacity, mu_dtau)
    origins = draw_origins(responses.bonds, offset, responses.bond_work)
    _correlate_all(walker, 0, origins)

    boundary = window.first
    origin = window.boundaries[boundary]
    drift = 0.0
    ratios = 0.0
    for time in range(origin, origin + window.steps):
        stabilise = time + 1 == window.boundaries[boundary + 1]
        if stabilise:
            boundary += 1
        for spin in range(stack.columns.size):
            p = stack.columns[spin]
            kinetic_step(walker.kinetic, 0, False, spin, p, carried, scratch.panel)
            field_step(walker.decoupling, time, fields[time], mu_dtau, spin, p, carried, scratch)
            for entry in range(window.bridge_entries.shape[0]):
                i = window.bridge_entries[entry, 0]
                j = window.bridge_entries[entry, 1]
                work.diagonal[spin, i, j] = one_body(carried, spin, p, j, i)
            if stabilise:
                copy(scratch.propagated, carried.kets[spin], n, p)
                push(stack, boundary - 1, boundary, spin, n, scratch)
                _, error = project(stack, boundary, spin, log_fugacity, n, carried, work, scratch)
                drift = max(drift, error) if error < np.inf else np.inf
            kinetic_step(walker.kinetic, 0, False, spin, p, carried, scratch.panel)
        if drift > max_drift:
            return drift
        ratios += mean_flip_ratio(walker.decoupling, time, fields[time], work.diagonal, scratch.recomputed)
        _correlate_all(walker, time + 1 - origin, origins)
    weight = phase * scalar_phase(walker.decoupling, fields) * (window.steps / ratios)
    add_to_row(window, work, weight, row)
    add_currents(responses.bonds, responses.bond_work, weight, row)
    add_singlets(window, responses.singlets, responses.singlet_work, weight, row)
    return drift
