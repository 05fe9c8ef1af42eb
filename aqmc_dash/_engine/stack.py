"""The stack of partial products, kept in step with the fields."""

from typing import Any

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import INDEPENDENT, SAME, Kinetic
from .decoupling import multiply
from .dense import copy, size
from .jit import kernel
from .propagate import hop, operator
from .scratch import Scratch
from .udt import density_matrix_at, push
from .vector import round_up
from .walker import Stack


@kernel
def extend_stack(
    kinetic: Kinetic, decoupling: Any, fields: ndarray, boundaries: ndarray, start: int, up: bool,
    stack: Stack, scratch: Scratch,
) -> None:  # fmt: skip
    """Carry the right product up, or the left one down, from boundary `start` to the next: U becomes V_l E ... U."""
    n = kinetic.between.shape[1]
    spins = stack.u.shape[1]
    source, target = (start, start + 1) if up else (start + 1, start)
    lower = start if up else start - 1
    low = boundaries[lower]
    high = boundaries[lower + 1]
    propagated = scratch.propagated
    for spin in range(spins):
        p = round_up(stack.columns[spin])
        copy(propagated, stack.u[source, spin], n, p)
        for count in range(high - low):
            time = low + count if up else high - 1 - count
            if not up:
                multiply(decoupling, time, spin, fields[time], not up, False, 1.0, propagated, p, scratch.diagonal)
            step = operator(kinetic.step_before[time], False, spin, spins)
            hop(kinetic, step, not up, propagated, p, scratch.panel)
            if up:
                multiply(decoupling, time, spin, fields[time], not up, False, 1.0, propagated, p, scratch.diagonal)
        push(stack, source, target, spin, n, scratch)


@kernel
def with_both_spins(phase: Any, pairing: int) -> Any:
    """The phase of both determinants, from that of those which are computed."""
    if pairing == INDEPENDENT:
        return phase
    return phase * phase if pairing == SAME else 0 * phase + 1


@kernel
def recompute(
    stack: Stack, boundary: int, log_fugacity: float, pairing: int, rho: ndarray, n: int, scratch: Scratch
) -> tuple[float, Any]:
    """Replace rho with its stable value. Returns its drift, |change| / max(|rho|, 1), and the determinants' phase."""
    fresh = scratch.recomputed
    errors = scratch.errors
    sizes = scratch.sizes
    phase = rho.dtype.type(1)
    error = 0.0
    largest = 1.0
    total = 0.0
    for spin in range(rho.shape[0]):
        phase *= density_matrix_at(stack, boundary, spin, log_fugacity, fresh, n, scratch)
        for j in range(n):
            errors[j] = sizes[j] = 0.0
        for i in range(n):
            for j in range(n):
                difference = size(rho[spin, i, j] - fresh[i, j])
                value = size(fresh[i, j])
                errors[j] = errors[j] if errors[j] > difference else difference
                sizes[j] = sizes[j] if sizes[j] > value else value
                rho[spin, i, j] = fresh[i, j]
        for j in range(n):
            error, largest, total = max(error, errors[j]), max(largest, sizes[j]), total + errors[j]
    drift = error / largest if total < np.inf else np.inf  # `max` would drop a NaN, which the total keeps
    return drift, with_both_spins(phase, pairing)
