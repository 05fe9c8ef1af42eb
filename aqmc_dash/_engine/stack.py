"""The stack of partial products, kept in step with the fields."""

from typing import Any

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import INDEPENDENT, SAME, HirschField, Kinetic
from .dense import copy, scale_rows, size
from .jit import kernel
from .propagate import field_factors, hop, operator
from .simd import whole
from .stabilise import green, push
from .walker import Scratch, Stack


@kernel
def extend_stack(
    kinetic: Kinetic, hirsch: HirschField, fields: ndarray, boundaries: ndarray, start: int, up: bool,
    stack: Stack, scratch: Scratch,
) -> None:  # fmt: skip
    """Carry the right product up, or the left one down, from boundary `start` to the next."""
    n = fields.shape[1]
    spins = stack.u.shape[1]
    source, target = (start, start + 1) if up else (start + 1, start)
    lower = start if up else start - 1
    low = boundaries[lower]
    high = boundaries[lower + 1]
    grown = scratch.matrices[0]
    vectors = scratch.vectors
    for spin in range(spins):
        p = whole(stack.columns[spin])
        copy(grown, stack.u[source, spin], n, p)
        for count in range(high - low):
            time = low + count if up else high - 1 - count
            field_factors(hirsch, time, spin, fields[time], vectors[0], vectors[1])
            if not up:
                scale_rows(grown, vectors[0], n, p)
            step = operator(kinetic.step_before[time], False, spin, spins)
            hop(kinetic, step, not up, grown, p, scratch.panel)
            if up:
                scale_rows(grown, vectors[0], n, p)
        push(stack, source, target, spin, n, scratch)


@kernel
def with_both_spins(phase: Any, pairing: int) -> Any:
    """The phase of both determinants, from that of those which are computed."""
    if pairing == INDEPENDENT:
        return phase
    return phase * phase if pairing == SAME else 0 * phase + 1


@kernel
def recompute(
    stack: Stack, boundary: int, log_fugacity: float, pairing: int, g: ndarray, n: int, scratch: Scratch
) -> tuple[float, Any]:
    """Replace g with its stable value. Returns how far it had drifted, and the determinants' phase."""
    fresh = scratch.matrices[3]
    errors = scratch.reals[0]
    sizes = scratch.reals[1]
    phase = g.dtype.type(1)
    error = 0.0
    largest = 1.0
    total = 0.0
    for spin in range(g.shape[0]):
        phase *= green(stack, boundary, spin, log_fugacity, fresh, n, scratch)
        for j in range(n):
            errors[j] = sizes[j] = 0.0
        for i in range(n):
            for j in range(n):
                difference = size(g[spin, i, j] - fresh[i, j])
                value = size(fresh[i, j])
                errors[j] = errors[j] if errors[j] > difference else difference
                sizes[j] = sizes[j] if sizes[j] > value else value
                g[spin, i, j] = fresh[i, j]
        for j in range(n):
            error, largest, total = max(error, errors[j]), max(largest, sizes[j]), total + errors[j]
    drift = error / largest if total < np.inf else np.inf  # `max` would drop a NaN, which the total keeps
    return drift, with_both_spins(phase, pairing)


@kernel
def build_stack(
    kinetic: Kinetic, hirsch: HirschField, fields: ndarray, boundaries: ndarray, up: bool,
    stack: Stack, scratch: Scratch,
) -> None:  # fmt: skip
    """Fill the stack with the products that a sweep in this direction would leave in it."""
    last = boundaries.size - 1
    for count in range(last):
        extend_stack(kinetic, hirsch, fields, boundaries, count if up else last - count, up, stack, scratch)
