"""Green functions between two times, carried along the time axis and kept accurate.

On the doubled lattice (see time_arrays.py) the equal-time rho is a projector onto the occupied states. A particle that
was added at time 0 has no part in those states at any later time, and a hole has no part in the others. Rounding
errors do, and they are the ones that grow exponentially. At each boundary of the stack they are therefore
projected out. Feldbacher and Assaad (PRB 63, 073105) do this for the ground state; the doubling makes the same
step serve DQMC and thermal trials.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import Kinetic
from ..decoupling import multiply
from ..dense import copy, size, solve
from ..jit import kernel
from ..propagate import hop, operator
from ..scratch import Scratch
from ..udt import balance, split
from ..vector import SET, SUBTRACT, at, product, rescale, transposed_at
from ..walker import Stack
from .time_arrays import Carried, Work

_LARGEST_EXPONENT = 300.0  # so that the square of such a factor is still finite


@kernel
def start(carried: Carried, spin: int, n: int) -> None:
    """Both Green functions begin as the identity on the lattice, of which `project` then keeps their parts."""
    added = carried.added
    removed = carried.removed
    for j in range(added.shape[1]):
        for i in range(n):
            added[spin, j, i] = removed[spin, j, i] = 1.0 if i == j else 0.0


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
    decoupling: Any, time: int, fields: ndarray, mu_dtau: float, spin: int, columns: int, carried: Carried,
    scratch: Scratch,
) -> None:  # fmt: skip
    """Cross V_l. The stack leaves mu out, so only the two Green functions take its factor."""
    n = carried.kets.shape[1]
    for which, matrices in enumerate((carried.added, carried.removed, carried.kets, carried.bras)):
        holes = which % 2 == 1
        gain = np.exp(-mu_dtau if holes else mu_dtau) if which < 2 else 1.0
        width = n if which < 2 else columns
        multiply(decoupling, time, spin, fields, holes, holes, gain, matrices[spin], width, scratch.diagonal)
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
    """Write rho on the doubled lattice as work.right @ work.left, and return the phase of the determinant."""
    added = carried.added
    removed = carried.removed
    right = boundary
    left = boundary + 1
    p = stack.columns[spin]
    small_right = carried.scales[spin]
    inverse_big_right = scratch.right_scales.inverse_big
    small_left = scratch.left_scales.small
    inverse_big_left = scratch.left_scales.inverse_big
    if stack.slater:
        for a in range(p):
            small_right[a] = small_left[a] = 1.0
    else:
        scales_right = stack.log_scale[right, spin]
        scales_left = stack.log_scale[left, spin]
        share = _nearest_share(scales_right, scales_left, log_fugacity, carried.shares[spin], scratch)
        split(scales_right, log_fugacity - share, small_right, inverse_big_right)
        split(scales_left, share, small_left, inverse_big_left)
        # Moving a factor from one product to the other changes the scale of the copy.
        change = np.exp(min(max(share - carried.shares[spin], -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
        carried.shares[spin] = share
        t_inverse_right = stack.t_inverse[right, spin]
        t_inverse_left = stack.t_inverse[left, spin]
        for j in range(n):
            for i in range(n):
                added[spin, n + j, i] *= change
                removed[spin, n + j, i] *= 1 / change
            for a in range(n):
                work.right[n + j, a] = t_inverse_right[a, j] * inverse_big_right[a]
        rescale(n, n, at(work.left, 0, n), at(t_inverse_left, 0, 0), inverse_big_left, None)
    rescale(n, p, at(work.right, 0, 0), at(stack.u[right, spin], 0, 0), None, small_right)
    u_left = stack.u[left, spin]
    for a in range(p):
        for j in range(n):
            work.left[a, j] = u_left[j, a] * small_left[a]
    doubled = n if stack.slater else 2 * n
    overlap = scratch.overlap
    product(p, p, doubled, at(overlap, 0, 0), at(work.left, 0, 0), at(work.right, 0, 0), SET)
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
    """Stabilise one spin at a boundary: added becomes (1 - rho) added, and removed becomes rho^T removed.

    Returns the determinant's phase, and the relative error that was taken out.
    """
    phase = _factorise(stack, boundary, spin, log_fugacity, n, carried, work, scratch)
    p = stack.columns[spin]
    doubled = n if stack.slater else 2 * n
    added = at(carried.added[spin], 0, 0)
    removed = at(carried.removed[spin], 0, 0)
    occupied = at(scratch.right_factor, 0, 0)
    product(p, n, doubled, occupied, at(work.left, 0, 0), added, SET)
    product(doubled, n, p, added, at(work.right, 0, 0), occupied, SUBTRACT)
    drift = _largest(scratch.right_factor, p, n) / max(_largest(carried.added[spin], n, n), 1.0)
    product(p, n, doubled, occupied, transposed_at(work.right, 0, 0), removed, SET)
    product(doubled, n, p, removed, transposed_at(work.left, 0, 0), occupied, SET)

    copy(carried.kets[spin], stack.u[boundary, spin], n, p)
    for j in range(n):
        for a in range(p):
            carried.bras[spin, j, a] = work.left[a, j]
    for j in range(n):
        density = site_density(carried, spin, p, j)
        drift = max(drift, size(density - work.diagonal[spin, j, j]) / max(size(density), 1.0))
    return phase, drift
