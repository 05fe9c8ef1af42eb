"""Long products of propagators, kept accurate by QR, and the Green function that they give.

With the right product U_R D_R S_R^-1 and the transposed left one U_L D_L S_L^-1,

    g = 1 - G = U_R [D_L^-1 S_L^T S_R D_R^-1 + U_L^T U_R]^-1 U_L^T.

This needs U well conditioned, not exactly orthogonal, which is what lets Gram-Schmidt do the QR.
A Slater trial is the limit of infinite D. The scales D are kept as logarithms.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .dense import copy_row, copy_scaled, orthogonalise, solve, transpose
from .jit import kernel
from .product import product, substitute
from .simd import ADD, SET, at, gather, rescale, turn
from .walker import Scratch, Stack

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
    """Factor the source slot's U, already propagated in scratch.matrices[0], into the target slot."""
    grown = scratch.matrices[0]
    triangle = scratch.matrices[1]
    order = scratch.order
    keys = scratch.reals[0]
    norms = scratch.reals[1]
    ratios = scratch.reals[2]
    u = stack.u[target, spin]
    old = stack.log_scale[source, spin]
    new = stack.log_scale[target, spin]
    p = stack.columns[spin]

    # Pivoting once, by the size of the scaled columns, keeps the triangular factor bounded.
    for j in range(p):
        keys[j] = 0.0
    for i in range(n):
        for j in range(p):
            keys[j] += (grown[i, j] * np.conj(grown[i, j])).real
    for j in range(p):
        keys[j] = old[j] + np.log(keys[j]) / 2
    stack.parity[target, spin] = stack.parity[source, spin] * _sort_descending(keys, order, p)
    gather(n, p, at(u, 0, 0, 1), at(grown, 0, 0, 1), order)

    orthogonalise(u, triangle, norms, n, p)
    for j in range(p):
        new[j] = 0.0 if stack.slater else old[order[j]] + np.log(norms[j])
        scratch.vectors[0, j] = 1 / norms[j]
    rescale(n, p, at(u, 0, 0, 1), at(u, 0, 0, 1), None, scratch.vectors[0])
    if stack.slater:
        return

    # S_new = S P T^-1, where T_ij = R_ij D_j / D_i.
    s = stack.s[target, spin]
    s_old = stack.s[source, spin]
    transpose(triangle, p)
    for j in range(p):
        step = np.exp(old[order[j]] - old[order[max(j - 1, 0)]])
        for i in range(j):
            ratios[i] = ratios[i] * step if ratios[i] > NEGLIGIBLE else 0.0
            triangle[j, i] *= ratios[i]
        ratios[j] = 1.0
        copy_row(s, j, s_old, np.int64(order[j]), p)
    substitute(p, p, at(s, 0, 0, 1), at(triangle, 0, 0, 1), True)


@kernel
def balance(right: ndarray, left: ndarray, log_fugacity: float, scratch: Scratch) -> float:
    """The share of the fugacity to give to the left product, so that both have as many scales above 1.

    Any share gives the same g, but only such a one keeps the matrix to invert well conditioned.
    """
    p = right.size
    a = scratch.reals[0]
    b = scratch.reals[1]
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
def green(stack: Stack, boundary: int, spin: int, log_fugacity: float, g: ndarray, n: int, scratch: Scratch) -> Any:
    """Compute g at a boundary from the stack, and return the phase of this spin's determinant."""
    right = boundary
    left = boundary + 1
    p = stack.columns[spin]
    inner = scratch.matrices[0]
    x = scratch.matrices[1]
    y = scratch.matrices[2]
    small_right = scratch.vectors[0]
    big_right = scratch.vectors[1]
    small_left = scratch.vectors[2]
    big_left = scratch.vectors[3]

    if stack.slater:
        for j in range(p):
            small_right[j] = small_left[j] = 1.0
    else:
        share = balance(stack.log_scale[right, spin], stack.log_scale[left, spin], log_fugacity, scratch)
        split(stack.log_scale[right, spin], log_fugacity - share, small_right, big_right)
        split(stack.log_scale[left, spin], share, small_left, big_left)
        turn(p, p, at(x, 0, 0, 1), at(stack.s[right, spin], 0, 0, 1), None, big_right)
        copy_scaled(y, big_left, stack.s[left, spin], p, p)
        product(p, p, p, at(inner, 0, 0, 1), at(y, 0, 0, 1), at(x, 0, 0, 1), SET)

    turn(p, n, at(x, 0, 0, 1), at(stack.u[left, spin], 0, 0, 1), small_left, None)
    rescale(n, p, at(y, 0, 0, 1), at(stack.u[right, spin], 0, 0, 1), None, small_right)
    product(p, p, n, at(inner, 0, 0, 1), at(x, 0, 0, 1), at(y, 0, 0, 1), SET if stack.slater else ADD)
    phase = solve(inner, x, p, n)
    product(n, n, p, at(g, 0, 0, 1), at(y, 0, 0, 1), at(x, 0, 0, 1), SET)
    return phase * (stack.parity[right, spin] * stack.parity[left, spin])


@kernel
def log_determinant(stack: Stack, boundary: int, spin: int, log_fugacity: float, n: int, scratch: Scratch) -> float:
    """log |det(1 + the whole product)| of one spin, for a thermal trial."""
    green(stack, boundary, spin, log_fugacity, scratch.matrices[3], n, scratch)
    right = stack.log_scale[boundary, spin]
    left = stack.log_scale[boundary + 1, spin]
    share = balance(right, left, log_fugacity, scratch)
    total = 0.0
    for j in range(n):  # the solve has left the reciprocals of its pivots on the diagonal
        total += max(right[j] + log_fugacity - share, 0.0) + max(left[j] + share, 0.0)
        total -= np.log(abs(scratch.matrices[0, j, j]))
    return total
