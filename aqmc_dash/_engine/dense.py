"""Dense linear algebra on the leading block of padded, row-major matrices."""

from typing import Any

import numpy as np
from numpy import ndarray

from .jit import inlined, kernel
from .vector import (
    CHUNK,
    CONJUGATE,
    SET,
    SOLVED_BLOCK,
    SUBTRACT,
    at,
    eliminate,
    overlaps,
    product,
    rescale,
    rows_of,
    solve_lower,
    transposed_at,
)

_PANEL = 2 * CHUNK  # columns that are projected out of the others together; more would cost orthogonality
_GATHERED_ROWS = 4  # that share each look-up


@inlined
def size(value: complex) -> float:
    """A magnitude good enough for pivots and error norms, without a square root."""
    return abs(value.real) + abs(value.imag)


@inlined
def reciprocal(value: Any) -> Any:
    """1 / value, which numba refuses to let overflow for complex numbers."""
    return np.conj(value) * (1 / (value * np.conj(value)).real)


@kernel
def copy(target: ndarray, source: ndarray, rows: int, columns: int) -> None:
    rescale(rows, columns, at(target, 0, 0), at(source, 0, 0), None, None)


@kernel
def copy_row(target: ndarray, row: int, source: ndarray, source_row: int, columns: int) -> None:
    rescale(1, columns, at(target, row, 0), at(source, source_row, 0), None, None)


@kernel
def gather_columns(rows: int, columns: int, target: Any, source: Any, order: ndarray) -> None:
    """target[:, j] = source[:, order[j]], between corners. It may reach into the rows of the padding."""
    to, to_stride, _ = target
    start, stride, _ = source
    for first in range(0, rows, _GATHERED_ROWS):
        for j in range(columns):
            column = np.int64(order[j])
            for offset in range(_GATHERED_ROWS):
                to[(first + offset) * to_stride + j] = start[(first + offset) * stride + column]


@kernel
def _swap_rows(matrix: ndarray, first: int, second: int, columns: int) -> None:
    one = matrix[first]
    other = matrix[second]
    for j in range(columns):
        one[j], other[j] = other[j], one[j]


@kernel
def copy_scaled(target: ndarray, factors: ndarray, source: ndarray, rows: int, columns: int) -> None:
    """target = diag(factors) source."""
    rescale(rows, columns, at(target, 0, 0), at(source, 0, 0), factors, None)


@kernel
def scale_rows(matrix: ndarray, factors: ndarray, rows: int, columns: int) -> None:
    copy_scaled(matrix, factors, matrix, rows, columns)


@kernel
def scale(matrix: ndarray, left: ndarray, right: ndarray, n: int) -> None:
    """matrix = diag(left) matrix diag(right)."""
    rescale(n, n, at(matrix, 0, 0), at(matrix, 0, 0), left, right)


@kernel
def orthogonalise(q: ndarray, r: ndarray, norms: ndarray, rows: int, columns: int) -> None:
    """A = Q R by block Gram-Schmidt (Golub and Van Loan, Matrix Computations, section 5.2).

    q holds A, and becomes orthogonal columns with these norms. Above its diagonal, r receives the unit triangle R.
    """
    for first in range(0, columns, CHUNK):
        stop = min(first + CHUNK, columns)
        chunk = at(q, 0, first)
        for j in range(first, stop):
            row = at(r, j, first)
            overlaps(rows, row, chunk, j - first)
            square = r[j, j].real
            norms[j] = np.sqrt(square)
            if j + 1 < stop:
                eliminate(rows, stop - first, chunk, j - first, row, 1 / square)
        if stop < columns:
            # The first half of a panel acts on its second half, and the whole panel on all the rest.
            done = first - first % _PANEL
            width = columns - stop if done < first else min(CHUNK, columns - stop)
            found = at(r, done, stop)
            rest = at(q, 0, stop)
            product(stop - done, width, rows, found, transposed_at(q, 0, done), rest, SET | CONJUGATE)
            for j in range(done, stop):
                inverse = 1 / (norms[j] * norms[j])
                for other in range(np.uint64(stop), np.uint64(stop + width)):
                    r[j, other] *= inverse
            product(rows, width, stop - done, rest, at(q, 0, done), found, SUBTRACT)


@kernel
def solve(a: ndarray, x: ndarray, n: int, width: int) -> Any:
    """Overwrite x with a^-1 x, and return the phase of det a.

    a becomes the factors of P a = L U, with partial pivoting (Golub and Van Loan, Matrix Computations, section 3.4).
    Here U has a unit diagonal, and the reciprocals of L's diagonal are stored.
    """
    phase = a.dtype.type(1)
    for first in range(0, n, CHUNK):
        stop = min(first + CHUNK, n)
        for j in range(first, stop):
            pivot: Any = np.uint64(j)
            largest = 0.0
            for i in range(np.uint64(j), np.uint64(n)):
                candidate = size(a[i, j])
                pivot = i if candidate > largest else pivot
                largest = candidate if candidate > largest else largest
            value = a[pivot, j]
            inverse = reciprocal(value)
            phase *= value * (1 / abs(value))
            if pivot != np.uint64(j):
                _swap_rows(a, j, pivot, n)
                _swap_rows(x, j, pivot, width)
                phase = -phase
            if j + 1 < stop:
                eliminate(n - j - 1, stop - first, at(a, j + 1, first), j - first, at(a, j, first), inverse)
            a[j, j] = inverse
        if stop < n:
            # As in a recursion by halves: the last 2^k finished columns act on the next 2^k, for the largest such k.
            # A whole block acts on all the rest.
            span = min(stop & -stop, SOLVED_BLOCK)
            columns = n - stop if span == SOLVED_BLOCK else min(span, n - stop)
            right = at(a, stop - span, stop)
            solve_lower(span, columns, right, at(a, stop - span, stop - span), False)
            product(n - stop, columns, span, at(a, stop, stop), at(a, stop, stop - span), right, SUBTRACT)
    solve_lower(n, width, at(x, 0, 0), at(a, 0, 0), False)
    corner, row_stride, _ = at(a, n - 1, n - 1)  # read backwards from its far corner, U is a lower triangle too
    solve_lower(n, width, rows_of(at(x, 0, 0), n - 1, -1), (corner, -row_stride, np.int64(-1)), True)
    return phase
