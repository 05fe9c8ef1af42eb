"""The mean of a product of fermion operators in one configuration of the field, by Wick's theorem.

In the order c+ c c+ c it is the determinant of <c+_a c_b> over its creators a and annihilators b. Where the annihilator
stood to the left of the creator, the entry is -<c_b c+_a> = <c+_a c_b> - delta_ab instead.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numba import from_dtype, types

from ..._model.problem_arrays import ANNIHILATORS, CREATORS, OBSERVABLE, PASSED, TERM_COLUMNS, Problem
from ..jit import c_function, inlined, kernel


class _Term(NamedTuple):
    """One product in one configuration. The arrays are flat pointers, since a kernel cannot make views of them."""

    table: Any  # `Terms.table`
    start: int  # of the product's row in it
    green: Any  # [spin, j, i] is <c+_i c_j>
    side: int


@kernel
def _entry(term: _Term, row: int, column: int) -> Any:
    """A product of fewer than eight operators is padded with the identity."""
    creator = term.table[term.start + CREATORS + row]
    annihilator = term.table[term.start + ANNIHILATORS + column]
    if creator < 0 or annihilator < 0:
        return 1.0 if row == column else 0.0
    spin = creator & 1
    if spin != annihilator & 1:
        return 0.0
    value = term.green[(spin * term.side + (annihilator >> 1)) * term.side + (creator >> 1)]
    return value - 1 if creator == annihilator and column < term.table[term.start + PASSED + row] else value


@inlined
def _row(term: _Term, row: int) -> tuple[Any, ...]:
    return _entry(term, row, 0), _entry(term, row, 1), _entry(term, row, 2), _entry(term, row, 3)


@kernel
def _minors(term: _Term, row: int) -> tuple[Any, ...]:
    """Of this row and the next, for the columns 01, 02, 03, 12, 13 and 23."""
    a = _row(term, row)
    b = _row(term, row + 1)
    return (
        a[0] * b[1] - a[1] * b[0],
        a[0] * b[2] - a[2] * b[0],
        a[0] * b[3] - a[3] * b[0],
        a[1] * b[2] - a[2] * b[1],
        a[1] * b[3] - a[3] * b[1],
        a[2] * b[3] - a[3] * b[2],
    )


@inlined
def _determinant(term: _Term) -> Any:
    """By Laplace's expansion, which needs no division, and so no care where the matrix is singular."""
    top = _minors(term, 0)
    if term.table[term.start + CREATORS + 2] < 0:
        return top[0]
    bottom = _minors(term, 2)
    even = top[0] * bottom[5] + top[2] * bottom[3] + top[3] * bottom[2] + top[5] * bottom[0]
    return even - top[1] * bottom[4] - top[4] * bottom[1]


@functools.cache
def _compiled(dtype: np.dtype) -> Any:
    """The function that `indirect.add_terms` calls. The cache keeps its code alive."""
    pointers = map(types.CPointer, (types.int32, types.complex128, from_dtype(dtype), types.float64))

    @c_function(types.void(*pointers, *[types.intp] * 3, types.float64, types.float64), "operators")
    def add_terms(
        table: Any, amplitudes: Any, probed: Any, row: Any, start: int, count: int, side: int, real: float, imag: float
    ) -> None:
        for k in range(count):
            term = _Term(table, k * TERM_COLUMNS, probed, side)
            value = complex(real, imag) * amplitudes[k] * _determinant(term)
            column = start + 2 * table[term.start + OBSERVABLE]
            row[column] += value.real
            row[column + 1] += value.imag

    return add_terms


def with_operator_kernel(problem: Problem) -> Problem:
    """With the address of the code that measures its observables in this process, if it has any."""
    if not problem.observables:
        return problem
    terms = problem.probes.terms._replace(kernel=_compiled(problem.trial.dtype).address)
    return problem._replace(probes=problem.probes._replace(terms=terms))
