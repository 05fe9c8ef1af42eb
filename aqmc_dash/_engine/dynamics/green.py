"""Green functions between two times, carried along the time axis and kept accurate.

On the doubled lattice (see arrays.py) the equal-time g is a projector onto the occupied states. A particle that
was added at time 0 has no part in those states at any later time, and a hole has no part in the others. Rounding
errors do, and they are the ones that grow exponentially. At each boundary of the stack they are therefore
projected out. Feldbacher and Assaad (PRB 63, 073105) do this for the ground state; the doubling makes the same
step serve DQMC and thermal trials.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import HirschField, Kinetic
from ..dense import copy, scale_rows, size, solve
from ..jit import kernel
from ..product import product
from ..propagate import field_factors, hop, operator
from ..simd import SET, SUBTRACT, across, at, rescale
from ..stabilise import balance, split
from ..walker import Scratch, Stack
from .time_arrays import Carried, Work

_LARGEST_EXPONENT = 300.0  # so that the square of such a factor is still finite


@kernel
def start(carried: Carried, spin: int, n: int) -> None:
    """Both Green functions begin as the identity on the lattice, of which `project` then keeps their parts."""
    for j in range(carried.added.shape[1]):
        for i in range(n):
            carried.added[spin, j, i] = carried.removed[spin, j, i] = 1.0 if i == j else 0.0


@kernel
def kinetic_step(
    kinetic: Kinetic, step: int, inverse: bool, spin: int, columns: int, carried: Carried, panel: ndarray
) -> None:
    """Particles move with the step, and holes with the transpose of its inverse."""
    spins = carried.shares.size
    n = kinetic.between.shape[1]
    for which, matrices in enumerate((carried.added, carried.removed, carried.kets, carried.bras)):
        holes = which % 2 == 1
        index = operator(step, inverse != holes, spin, spins)
        hop(kinetic, index, holes, matrices[spin], n if which < 2 else columns, panel)


@kernel
def field_step(
    hirsch: HirschField, time: int, fields: ndarray, mu_dtau: float, spin: int, columns: int, carried: Carried,
    vectors: ndarray,
) -> None:  # fmt: skip
    """Cross V_l. The stack leaves mu out, so only the two Green functions take its factor."""
    n = fields.size
    gain = np.exp(mu_dtau)
    field_factors(hirsch, time, spin, fields, vectors[0], vectors[1])
    for i in range(n):
        vectors[2, i] = vectors[0, i] * gain
        vectors[3, i] = vectors[1, i] * (1 / gain)
    for which, matrices in enumerate((carried.kets, carried.bras, carried.added, carried.removed)):
        scale_rows(matrices[spin], vectors[which], n, columns if which < 2 else n)
    carried.shares[spin] -= mu_dtau


@kernel
def one_body(carried: Carried, spin: int, columns: int, i: int, j: int) -> Any:
    """<c+_i c_j> at the present time."""
    kets = carried.kets[spin, j]
    bras = carried.bras[spin, i]
    scales = carried.scales[spin]
    total = kets.dtype.type(0)
    for column in range(columns):
        total += kets[column] * scales[column] * bras[column]
    return total


@kernel
def site_density(carried: Carried, spin: int, columns: int, site: int) -> Any:
    return one_body(carried, spin, columns, site, site)


@kernel
def _nearest_share(right: ndarray, left: ndarray, log_fugacity: float, wanted: float, scratch: Scratch) -> float:
    """The share closest to `wanted` that leaves the same scales above 1 as the balanced share does."""
    balanced = balance(right, left, log_fugacity, scratch)
    low = min(balanced, wanted)
    high = max(balanced, wanted)
    for j in range(right.size):
        for crossing in (right[j] + log_fugacity, -left[j]):
            if low <= crossing <= high:
                if wanted > balanced:
                    high = crossing
                else:
                    low = crossing
    return high if wanted > balanced else low


@kernel
def _factorise(
    stack: Stack, boundary: int, spin: int, log_fugacity: float, n: int, carried: Carried, work: Work, scratch: Scratch
) -> Any:
    """Write g on the doubled lattice as work.right @ work.left, and return the phase of the determinant."""
    right = boundary
    left = boundary + 1
    p = stack.columns[spin]
    small_right = carried.scales[spin]
    big_right = scratch.vectors[1]
    small_left = scratch.vectors[2]
    big_left = scratch.vectors[3]
    if stack.slater:
        for a in range(p):
            small_right[a] = small_left[a] = 1.0
    else:
        scales_right = stack.log_scale[right, spin]
        scales_left = stack.log_scale[left, spin]
        share = _nearest_share(scales_right, scales_left, log_fugacity, carried.shares[spin], scratch)
        split(scales_right, log_fugacity - share, small_right, big_right)
        split(scales_left, share, small_left, big_left)
        # Moving a factor from one product to the other changes the scale of the copy.
        change = np.exp(min(max(share - carried.shares[spin], -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
        carried.shares[spin] = share
        s_right = stack.s[right, spin]
        s_left = stack.s[left, spin]
        for j in range(n):
            for i in range(n):
                carried.added[spin, n + j, i] *= change
                carried.removed[spin, n + j, i] *= 1 / change
            for a in range(n):
                work.right[n + j, a] = s_right[a, j] * big_right[a]
        rescale(n, n, at(work.left, 0, n, 1), at(s_left, 0, 0, 1), big_left, None)
    rescale(n, p, at(work.right, 0, 0, 1), at(stack.u[right, spin], 0, 0, 1), None, small_right)
    u_left = stack.u[left, spin]
    for a in range(p):
        for j in range(n):
            work.left[a, j] = u_left[j, a] * small_left[a]
    doubled = n if stack.slater else 2 * n
    overlap = scratch.matrices[0]
    product(p, p, doubled, at(overlap, 0, 0, 1), at(work.left, 0, 0, 1), at(work.right, 0, 0, 1), SET)
    return solve(overlap, work.left, p, doubled) * (stack.parity[right, spin] * stack.parity[left, spin])


@kernel
def _largest(matrix: ndarray, rows: int, columns: int) -> float:
    """The largest norm of a row, which is quicker to find than the largest element. It is NaN if any element is."""
    largest = 0.0
    for j in range(rows):
        total = 0.0
        for i in range(columns):
            total += (matrix[j, i] * np.conj(matrix[j, i])).real
        if total > largest or np.isnan(total):
            largest = total
    return np.sqrt(largest)


@kernel
def project(
    stack: Stack, boundary: int, spin: int, log_fugacity: float, n: int, carried: Carried, work: Work, scratch: Scratch
) -> tuple[Any, float]:
    """Stabilise one spin at a boundary. Returns the determinant's phase, and the relative error that was removed."""
    phase = _factorise(stack, boundary, spin, log_fugacity, n, carried, work, scratch)
    p = stack.columns[spin]
    doubled = n if stack.slater else 2 * n
    added = at(carried.added[spin], 0, 0, 1)
    removed = at(carried.removed[spin], 0, 0, 1)
    occupied = at(scratch.matrices[1], 0, 0, 1)
    product(p, n, doubled, occupied, at(work.left, 0, 0, 1), added, SET)
    product(doubled, n, p, added, at(work.right, 0, 0, 1), occupied, SUBTRACT)
    drift = _largest(scratch.matrices[1], p, n) / max(_largest(carried.added[spin], n, n), 1.0)
    product(p, n, doubled, occupied, across(work.right, 0, 0, 1), removed, SET)
    product(doubled, n, p, removed, across(work.left, 0, 0, 1), occupied, SET)

    copy(carried.kets[spin], stack.u[boundary, spin], n, p)
    for j in range(n):
        for a in range(p):
            carried.bras[spin, j, a] = work.left[a, j]
    for j in range(n):
        density = site_density(carried, spin, p, j)
        drift = max(drift, size(density - work.diagonal[spin, j, j]) / max(size(density), 1.0))
    return phase, drift
