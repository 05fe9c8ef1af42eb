"""Dense linear algebra on the leading block of padded, row-major matrices."""

from typing import Any

import numpy as np
from numpy import ndarray

from .jit import kernel
from .product import product
from .simd import CONJUGATE, SET, SUBTRACT, across, at, rescale, swap_tiles, tile_side

PANEL = 16  # columns factored one by one before the rest of the matrix is brought up to date
BLOCK = 32  # rows of a triangular solve that are finished together
_TILE = 4  # rows within such a block, as many as one tile of the product has
_VECTOR = 8  # columns in the widest vector


@kernel
def size(value: complex) -> float:
    """A magnitude good enough for pivots and error norms, without a square root."""
    return abs(value.real) + abs(value.imag)


@kernel
def copy(target: ndarray, source: ndarray, rows: int, columns: int) -> None:
    rescale(rows, columns, at(target, 0, 0, 1), at(source, 0, 0, 1), None, None)


@kernel
def transpose(matrix: ndarray, n: int) -> None:
    """In place. The matrix must be padded to whole tiles."""
    side = tile_side(matrix)
    for i in range(0, n, side):
        for j in range(i, n, side):
            swap_tiles(at(matrix, i, j, 1), at(matrix, j, i, 1))


@kernel
def scale_rows(matrix: ndarray, factors: ndarray, rows: int, columns: int) -> None:
    rescale(rows, columns, at(matrix, 0, 0, 1), at(matrix, 0, 0, 1), factors, None)


@kernel
def scale(matrix: ndarray, left: ndarray, right: ndarray, n: int) -> None:
    """matrix = diag(left) matrix diag(right)."""
    rescale(n, n, at(matrix, 0, 0, 1), at(matrix, 0, 0, 1), left, right)


@kernel
def forward_substitute(lower: ndarray, first: int, stop: int, x: ndarray, column: int, width: int) -> None:
    """Solve L x = x on rows first:stop, where L is unit lower triangular."""
    for start in range(first, stop, _TILE):
        rows = min(_TILE, stop - start)
        corner = at(x, start, column, 1)
        if start > first:
            known = at(x, first, column, 1)
            product(rows, width, start - first, corner, at(lower, start, first, 1), known, SUBTRACT)
        for i in range(start + 1, start + rows):
            product(1, width, i - start, at(x, i, column, 1), at(lower, i, start, 1), corner, SUBTRACT)


@kernel
def orthogonalise(q: ndarray, r: ndarray, norms: ndarray, rows: int, columns: int) -> None:
    """QR by block Gram-Schmidt: q becomes orthogonal columns with these norms, and r unit triangular."""
    for first in range(0, columns, PANEL):
        stop = min(first + PANEL, columns)
        for j in range(first, stop):
            # Whole vectors are cheaper than ragged ones, so finished columns ride along with factor 0.
            left = j - j % _VECTOR
            column = across(q, 0, j, 1)
            overlaps = at(r, j, left, 1)
            rest = at(q, 0, left, 1)
            product(1, stop - left, rows, overlaps, column, rest, SET | CONJUGATE)
            norms[j] = np.sqrt(r[j, j].real)
            inverse = 1 / r[j, j].real
            for other in range(left, stop):
                r[j, other] = r[j, other] * inverse if other > j else 0.0
            product(rows, stop - left, 1, rest, at(q, 0, j, 1), overlaps, SUBTRACT)
        if stop < columns:
            overlaps = at(r, first, stop, 1)
            rest = at(q, 0, stop, 1)
            width = columns - stop
            product(stop - first, width, rows, overlaps, across(q, 0, first, 1), rest, SET | CONJUGATE)
            for j in range(first, stop):
                _scale_row(r, j, stop, width, 1 / norms[j] ** 2)
            product(rows, width, stop - first, rest, at(q, 0, first, 1), overlaps, SUBTRACT)


@kernel
def _scale_row(matrix: ndarray, row: int, column: int, width: int, factor: Any) -> None:
    for j in range(width):
        matrix[row, np.uint64(column + j)] *= factor


@kernel
def _swap_rows(matrix: ndarray, first: int, second: int, width: int) -> None:
    for j in range(width):
        matrix[first, j], matrix[second, j] = matrix[second, j], matrix[first, j]


@kernel
def solve(a: ndarray, x: ndarray, n: int, width: int) -> Any:
    """Overwrite x with a^-1 x by pivoted LU, which destroys a, and return the phase of det a."""
    phase = a.dtype.type(1)
    for first in range(0, n, PANEL):
        stop = min(first + PANEL, n)
        for j in range(first, stop):
            pivot = j
            largest = size(a[j, j])
            for i in range(j + 1, n):
                if size(a[i, j]) > largest:
                    pivot = i
                    largest = size(a[i, j])
            if pivot != j:
                _swap_rows(a, j, pivot, n)
                _swap_rows(x, j, pivot, width)
                phase = -phase
            phase *= a[j, j] * (1 / abs(a[j, j]))
            inverse = np.conj(a[j, j]) * (1 / (a[j, j] * np.conj(a[j, j])).real)
            for i in range(j + 1, n):
                a[i, j] *= inverse
            a[j, j] = inverse
            k = j + 1
            product(n - k, stop - k, 1, at(a, k, k, 1), at(a, k, j, 1), at(a, j, k, 1), SUBTRACT)
        if stop < n:
            forward_substitute(a, first, stop, a, stop, n - stop)
            below = at(a, stop, first, 1)
            right = at(a, first, stop, 1)
            product(n - stop, n - stop, stop - first, at(a, stop, stop, 1), below, right, SUBTRACT)
    substitute(a, x, n, width)
    for stop in range(n, 0, -BLOCK):
        start = max(stop - BLOCK, 0)
        _back_substitute(a, start, stop, x, width)
        product(start, width, stop - start, at(x, 0, 0, 1), at(a, 0, start, 1), at(x, start, 0, 1), SUBTRACT)
    return phase


@kernel
def substitute(lower: ndarray, x: ndarray, n: int, width: int) -> None:
    """Overwrite x with L^-1 x, where L is unit lower triangular, in blocks that stay in the cache."""
    for start in range(0, n, BLOCK):
        stop = min(start + BLOCK, n)
        forward_substitute(lower, start, stop, x, 0, width)
        below = at(lower, stop, start, 1)
        known = at(x, start, 0, 1)
        product(n - stop, width, stop - start, at(x, stop, 0, 1), below, known, SUBTRACT)


@kernel
def _back_substitute(upper: ndarray, first: int, last: int, x: ndarray, width: int) -> None:
    """Solve U x = x on rows first:last. The diagonal of `upper` holds reciprocals."""
    for stop in range(last, first, -_TILE):
        start = max(stop - _TILE, first)
        if stop < last:
            right = at(upper, start, stop, 1)
            known = at(x, stop, 0, 1)
            product(stop - start, width, last - stop, at(x, start, 0, 1), right, known, SUBTRACT)
        for i in range(stop - 1, start - 1, -1):
            k = i + 1
            if k < stop:
                product(1, width, stop - k, at(x, i, 0, 1), at(upper, i, k, 1), at(x, k, 0, 1), SUBTRACT)
            _scale_row(x, i, 0, width, upper[i, i])
