"""Long products of propagators, kept accurate by the UDT decomposition, and the density matrix that they give.

A product is held as U D T, with orthogonal columns in U, its scales in the diagonal D, and a well conditioned T. The
scales are then never added to one another (Loh et al., Int. J. Mod. Phys. C 16, 1319). With the right product
U_R D_R T_R and the transposed left one U_L D_L T_L,

    rho = U_R [D_L^-1 T_L^-T T_R^-1 D_R^-1 + U_L^T U_R]^-1 U_L^T.

So the stack keeps the inverse of T, and the logarithm of D. This needs U well conditioned, not exactly orthogonal,
which is what lets Gram-Schmidt do the QR. A Slater trial is the limit of infinite D.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .dense import copy_row, copy_scaled, gather_columns, orthogonalise, solve
from .jit import kernel
from .scratch import Scratch
from .vector import ADD, SET, at, product, rescale, solve_lower, transpose
from .walker import Stack

NEGLIGIBLE = 1e-60  # smaller ratios of scales become zero, as denormal numbers are slow


@kernel
def _sort_descending(keys: ndarray, order: ndarray, n: int) -> float:
    """Insertion sort, as the keys are nearly in order. Returns the permutation's parity."""
    parity = 1.0
    for i in range(n):
        key = keys[i]
        j = i
        while j > 0 and keys[j - 1] < key:
            keys[j] = keys[j - 1]
            order[j] = order[j - 1]
            j -= 1
            parity = -parity
        keys[j] = key
        order[j] = i
    return parity


@kernel
def push(stack: Stack, source: int, target: int, spin: int, n: int, scratch: Scratch) -> None:
    """Factor the source slot's U, already carried on to B U in scratch.propagated, into the target slot.

    With the permutation P that sorts the columns of B U D by their norms, B U P = U' N R is a QR decomposition with
    norms N. Then D' = N P^T D P, and T' = (D'^-1 N R P^T D P) P^T T. Pivoting only once, beforehand, follows Tomas,
    Chang, Scalettar and Bai, IPDPS 2012.
    """
    propagated = scratch.propagated
    order = scratch.order
    keys = scratch.keys
    norms = scratch.norms
    ratios = scratch.scale_ratios
    u = stack.u[target, spin]
    old = stack.log_scale[source, spin]
    new = stack.log_scale[target, spin]
    p = stack.columns[spin]

    # Sorting by the size of the scaled columns keeps the triangular factor bounded.
    for j in range(p):
        keys[j] = 0.0
    for i in range(n):
        for j in range(p):
            keys[j] += (propagated[i, j] * np.conj(propagated[i, j])).real
    for j in range(p):
        keys[j] = old[j] + np.log(keys[j]) / 2
    stack.parity[target, spin] = stack.parity[source, spin] * _sort_descending(keys, order, p)
    gather_columns(n, p, at(u, 0, 0), at(propagated, 0, 0), order)

    orthogonalise(u, scratch.overlap, norms, n, p)
    for j in range(p):
        new[j] = 0.0 if stack.slater else old[order[j]] + np.log(norms[j])
        scratch.inverse_norms[j] = 1 / norms[j]
    rescale(n, p, at(u, 0, 0), at(u, 0, 0), None, scratch.inverse_norms)
    if stack.slater:
        return

    # The transpose of the new inverse of T solves a triangle, whose entries are R_ij D_j / D_i.
    t_inverse = stack.t_inverse[target, spin]
    triangle = scratch.left_factor
    transpose(p, p, at(triangle, 0, 0), at(scratch.overlap, 0, 0), None, None)
    for j in range(p):
        step = np.exp(old[order[j]] - old[order[max(j - 1, 0)]])
        for i in range(j):
            ratios[i] = ratios[i] * step if ratios[i] > NEGLIGIBLE else 0.0
            triangle[j, i] *= ratios[i]
        ratios[j] = 1.0
        copy_row(t_inverse, j, stack.t_inverse[source, spin], np.int64(order[j]), p)
    solve_lower(p, p, at(t_inverse, 0, 0), at(triangle, 0, 0), True)


@kernel
def balance(right: ndarray, left: ndarray, log_fugacity: float, scratch: Scratch) -> float:
    """The share of the fugacity to give to the left product, so that both have as many scales above 1.

    Any share gives the same rho, but only such a one keeps the matrix to invert well conditioned.
    """
    p = right.size
    a = scratch.keys
    b = scratch.other_keys
    for j in range(p):
        a[j] = right[j] + log_fugacity
        b[j] = left[j]
    _sort_descending(a, scratch.order, p)
    _sort_descending(b, scratch.order, p)
    filled = 0
    while filled < p and a[filled] + b[filled] > 0:
        filled += 1
    if filled == 0:
        return (a[0] - b[0]) / 2
    if filled == p:
        return (a[p - 1] - b[p - 1]) / 2
    return (max(-b[filled - 1], a[filled]) + min(a[filled - 1], -b[filled])) / 2


@kernel
def split(log_scale: ndarray, shift: float, small: ndarray, inverse_big: ndarray) -> None:
    """min(D, 1) and 1 / max(D, 1)."""
    for j in range(log_scale.size):
        exponent = log_scale[j] + shift
        damped = np.exp(-abs(exponent))
        damped = damped if damped > NEGLIGIBLE else 0.0
        small[j], inverse_big[j] = (1.0, damped) if exponent > 0 else (damped, 1.0)


@kernel
def density_matrix_at(
    stack: Stack, boundary: int, spin: int, log_fugacity: float, rho: ndarray, n: int, scratch: Scratch
) -> Any:
    """Compute rho at a boundary from the stack, and return the phase of this spin's determinant.

    Each D is split into b = max(D, 1) and s = min(D, 1), so that no term exceeds the order of 1:

        rho = U_R s_R [b_L^-1 T_L^-T T_R^-1 b_R^-1 + s_L U_L^T U_R s_R]^-1 s_L U_L^T.
    """
    right = boundary
    left = boundary + 1
    p = stack.columns[spin]
    inner = scratch.overlap
    x = scratch.right_factor
    y = scratch.left_factor
    small_right = scratch.right_scales.small
    inverse_big_right = scratch.right_scales.inverse_big
    small_left = scratch.left_scales.small
    inverse_big_left = scratch.left_scales.inverse_big

    if stack.slater:
        for j in range(p):
            small_right[j] = small_left[j] = 1.0
    else:
        share = balance(stack.log_scale[right, spin], stack.log_scale[left, spin], log_fugacity, scratch)
        split(stack.log_scale[right, spin], log_fugacity - share, small_right, inverse_big_right)
        split(stack.log_scale[left, spin], share, small_left, inverse_big_left)
        transpose(p, p, at(x, 0, 0), at(stack.t_inverse[right, spin], 0, 0), None, inverse_big_right)
        copy_scaled(y, inverse_big_left, stack.t_inverse[left, spin], p, p)
        product(p, p, p, at(inner, 0, 0), at(y, 0, 0), at(x, 0, 0), SET)

    transpose(p, n, at(x, 0, 0), at(stack.u[left, spin], 0, 0), small_left, None)
    rescale(n, p, at(y, 0, 0), at(stack.u[right, spin], 0, 0), None, small_right)
    product(p, p, n, at(inner, 0, 0), at(x, 0, 0), at(y, 0, 0), SET if stack.slater else ADD)
    phase = solve(inner, x, p, n)
    product(n, n, p, at(rho, 0, 0), at(y, 0, 0), at(x, 0, 0), SET)
    return phase * (stack.parity[right, spin] * stack.parity[left, spin])


@kernel
def log_determinant(stack: Stack, boundary: int, spin: int, log_fugacity: float, n: int, scratch: Scratch) -> float:
    """log |det(1 + the whole product)| of one spin, for a thermal trial.

    It is log det b_R + log det b_L + log |det| of the matrix that `density_matrix_at` inverts.
    """
    density_matrix_at(stack, boundary, spin, log_fugacity, scratch.recomputed, n, scratch)
    right = stack.log_scale[boundary, spin]
    left = stack.log_scale[boundary + 1, spin]
    share = balance(right, left, log_fugacity, scratch)
    total = 0.0
    for j in range(n):  # the solve has left the reciprocals of its pivots on the diagonal
        total += max(right[j] + log_fugacity - share, 0.0) + max(left[j] + share, 0.0)
        total -= np.log(abs(scratch.overlap[j, j]))
    return total
