"""One configuration's correlations in imaginary time: the compiled entry point.

Like the equal-time estimators (see ../measure.py), these diverge where the weight W vanishes, and the cure is the
same bridge link. The caller flips one random field of the window. The flipped configuration is then weighted with
phase / f, where f is the mean of |W(flipped once more) / W| over all the fields of the window.
"""

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import INDEPENDENT, SAME, HirschField, Kinetic
from ..dense import copy
from ..jit import entry_point, kernel
from ..stabilise import push
from ..stack import extend_stack
from ..sweep import scalar_phase
from ..update import flip_ratio
from ..walker import Scratch, Stack
from .current_kernels import add_currents, correlate_currents, draw_origins
from .d_wave_kernels import add_singlets, correlate_singlets
from .green import field_step, kinetic_step, project, site_density, start
from .time_arrays import Carried, ResponseArrays, Window, Work
from .time_wick import add_to_row, correlate


@kernel
def _correlate_all(
    window: Window, pairing: int, columns: ndarray, step: int, carried: Carried, work: Work, responses: ResponseArrays,
    origins: int,
) -> None:  # fmt: skip
    correlate(window, pairing, columns, step, carried, work)
    if origins:
        correlate_currents(responses.bonds, origins, columns, step, carried, responses.bond_work)
    correlate_singlets(window, responses.singlets, pairing, step, carried, responses.singlet_work)


@entry_point("dynamics")
def measure_window(
    kinetic: Kinetic, hirsch: HirschField, window: Window, stack: Stack, scratch: Scratch, carried: Carried,
    work: Work, responses: ResponseArrays, fields: ndarray, offset: float, log_fugacity: float, mu_dtau: float,
    max_drift: float, row: ndarray,
) -> float:  # fmt: skip
    """Add the correlations to `row`, unless their drift exceeds `max_drift`. Returns the drift.

    `offset` is a random number between 0 and 1, which draws the origins of the currents.
    """
    n = fields.shape[1]
    spins = stack.columns.size
    columns = stack.columns
    boundaries = window.boundaries
    last = boundaries.size - 1
    origin = boundaries[window.first]
    panel = scratch.panel
    for count in range(last):  # both products are brought to the origin
        up = count < window.first
        begin = count if up else last + window.first - count
        extend_stack(kinetic, hirsch, fields, boundaries, begin, up, stack, scratch)

    # The stack stands just after a field factor, and tau = 0 lies half a Trotter step before the next one.
    # The operators at tau = 0 stay there, which the detour over `entry` and back arranges.
    entry = kinetic.step_before[origin]
    phase = stack.u.dtype.type(1)
    for spin in range(spins):
        start(carried, spin, n)
        kinetic_step(kinetic, entry, True, spin, 0, carried, panel)
        kinetic_step(kinetic, 0, False, spin, 0, carried, panel)
        carried.shares[spin] = (log_fugacity + mu_dtau * window.steps) / 2
        turn, _ = project(stack, window.first, spin, log_fugacity, n, carried, work, scratch)
        phase *= turn
        kinetic_step(kinetic, entry, False, spin, columns[spin], carried, panel)
        kinetic_step(kinetic, 0, True, spin, columns[spin], carried, panel)
    if hirsch.pairing != INDEPENDENT:
        phase = phase * phase if hirsch.pairing == SAME else stack.u.dtype.type(1)
    origins = draw_origins(responses.bonds, offset, responses.bond_work)
    _correlate_all(window, hirsch.pairing, columns, 0, carried, work, responses, origins)

    boundary = window.first
    drift = 0.0
    ratios = 0.0
    for time in range(origin, origin + window.steps):
        stabilise = time + 1 == boundaries[boundary + 1]
        if stabilise:
            boundary += 1
        for spin in range(spins):
            p = columns[spin]
            kinetic_step(kinetic, 0, False, spin, p, carried, panel)
            field_step(hirsch, time, fields[time], mu_dtau, spin, p, carried, scratch.vectors)
            for site in range(n):
                work.diagonal[spin, site, site] = site_density(carried, spin, p, site)
            if stabilise:
                copy(scratch.matrices[0], carried.kets[spin], n, p)
                push(stack, boundary - 1, boundary, spin, n, scratch)
                _, error = project(stack, boundary, spin, log_fugacity, n, carried, work, scratch)
                drift = max(drift, error) if error < np.inf else np.inf
            kinetic_step(kinetic, 0, False, spin, p, carried, panel)
        if drift > max_drift:
            return drift
        for site in hirsch.sites:
            ratios += abs(flip_ratio(hirsch, time, site, fields[time, site], work.diagonal, site))
        _correlate_all(window, hirsch.pairing, columns, time + 1 - origin, carried, work, responses, origins)
    mean_ratio = ratios / (window.steps * hirsch.sites.size)
    weight = phase * scalar_phase(hirsch, fields) * (1 / mean_ratio)
    add_to_row(window, work, weight, row)
    add_currents(responses.bonds, responses.bond_work, weight, row)
    add_singlets(window, responses.singlets, responses.singlet_work, weight, row)
    return drift
