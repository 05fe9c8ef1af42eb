"""A user's own observables: the mean of a product of fermion operators in one configuration, by Wick's theorem.

In the order c+ c c+ c it is the determinant of <c+_a c_b> over its creators a and annihilators b. Where the annihilator
stood to the left of the creator, the entry is -<c_b c+_a> = <c+_a c_b> - delta_ab instead.
"""

from typing import Any

from numpy import ndarray

from .._model.problem_arrays import ANNIHILATORS, CREATORS, OBSERVABLE, PASSED, WickProducts
from .jit import kernel


@kernel
def _entry(term: ndarray, rho: ndarray, row: int, column: int) -> Any:
    """`term` is a row of `WickProducts.table`. A product of fewer than eight operators is padded with the identity."""
    creator = term[CREATORS + row]
    annihilator = term[ANNIHILATORS + column]
    if creator < 0 or annihilator < 0:
        return 1.0 if row == column else 0.0
    spin = creator & 1
    if spin != annihilator & 1:
        return 0.0
    value = rho[spin, annihilator >> 1, creator >> 1]
    return value - 1 if creator == annihilator and column < term[PASSED + row] else value


@kernel
def _row(term: ndarray, rho: ndarray, row: int) -> tuple[Any, ...]:
    return _entry(term, rho, row, 0), _entry(term, rho, row, 1), _entry(term, rho, row, 2), _entry(term, rho, row, 3)


@kernel
def _minors(term: ndarray, rho: ndarray, row: int) -> tuple[Any, ...]:
    """Of this row and the next, for the columns 01, 02, 03, 12, 13 and 23."""
    a = _row(term, rho, row)
    b = _row(term, rho, row + 1)
    return (
        a[0] * b[1] - a[1] * b[0],
        a[0] * b[2] - a[2] * b[0],
        a[0] * b[3] - a[3] * b[0],
        a[1] * b[2] - a[2] * b[1],
        a[1] * b[3] - a[3] * b[1],
        a[2] * b[3] - a[3] * b[2],
    )


@kernel
def _determinant(term: ndarray, rho: ndarray) -> Any:
    """By Laplace's expansion, which needs no division, and so no care where the matrix is singular."""
    top = _minors(term, rho, 0)
    if term[CREATORS + 2] < 0:
        return top[0]
    bottom = _minors(term, rho, 2)
    even = top[0] * bottom[5] + top[2] * bottom[3] + top[3] * bottom[2] + top[5] * bottom[0]
    return even - top[1] * bottom[4] - top[4] * bottom[1]


@kernel
def add_operator_products(terms: WickProducts, rho: ndarray, weight: Any, row: ndarray, start: int) -> None:
    """From `start` on, the row holds the real and the imaginary part of each observable."""
    for k in range(terms.amplitude.size):
        term = terms.table[k]
        value = weight * terms.amplitude[k] * _determinant(term, rho)
        column = start + 2 * term[OBSERVABLE]
        row[column] += value.real
        row[column + 1] += value.imag
