"""The matrix product and the triangular solve that every kernel calls."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..jit import kernel
from ..numba_private import GEMM, cgutils, ensure_blas
from .corners import rows_of
from .lanes import Corner
from .tiles import ADD, CONJUGATE, SUBTRACT, tiled_product, tiled_solve

_LARGEST_TILED = 100  # BLAS packs its operands, which pays once they all outgrow the cache
SOLVED_BLOCK = 32  # rows that are finished together; longer sums would gather more rounding errors

# numba refuses a BLAS whose integers have another width than it expects. Code from the cache needs that check too.
ensure_blas()


@kernel
def _product(m: int, n: int, k: int, c: Any, a: Any, b: Any, mode: int) -> None:
    # Their rows are contiguous, and the compiler gains from seeing that stride as a constant.
    target = (c[0], c[1], 1)
    right = (b[0], b[1], 1)
    if m > _LARGEST_TILED and n > _LARGEST_TILED and k > _LARGEST_TILED:
        blas_product(m, n, k, target, a, right, mode)
    else:
        tiled_product(m, n, k, target, a, right, mode)


@kernel
def product(m: int, n: int, k: int, c: Any, a: Any, b: Any, mode: int) -> None:
    """C (m x n) from A (m x k) times B (k x n), each given by its corner. CONJUGATE needs A transposed."""
    _product(np.int64(m), np.int64(n), np.int64(k), c, a, b, np.int64(mode))  # so that it is compiled only once


@kernel
def solve_lower(m: int, n: int, x: Any, lower: Any, unit: bool) -> None:
    """Overwrite X (m x n) with L^-1 X. The diagonal of L holds reciprocals, or is taken as 1 if `unit`."""
    pointer, row_stride, column_stride = lower
    for first in range(0, m, SOLVED_BLOCK):
        count = min(SOLVED_BLOCK, m - first)
        known = rows_of((x[0], x[1], np.int64(1)), first, 1)
        on_diagonal = rows_of((pointer, row_stride + column_stride, column_stride), first, 1)[0]
        block = (on_diagonal, row_stride, column_stride)
        tiled_solve(count, n, known, block, unit)
        product(m - first - count, n, count, rows_of(known, count, 1), rows_of(block, count, 1), known, SUBTRACT)


@intrinsic
def blas_product(_: Any, m: Any, n: Any, k: Any, c: Any, a: Any, b: Any, mode: Any) -> Any:
    kind = "z" if isinstance(c[0].dtype, types.Complex) else "d"

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        byte, int32, int64 = map(ir.IntType, (8, 32, 64))
        rows, columns, depth, *corners, mode = args
        c, a, b = (Corner(*cgutils.unpack_tuple(builder, corner)) for corner in corners)

        def has(flag: int) -> Any:
            return builder.icmp_signed("!=", builder.and_(mode, int64(flag)), int64(0))

        def scalar(flag: int, when_set: float, otherwise: float) -> Any:
            pair = ir.ArrayType(ir.DoubleType(), 2)
            value = builder.select(has(flag), pair([when_set, 0.0]), pair([otherwise, 0.0]))
            return cgutils.alloca_once_value(builder, value)

        # Fortran sees every row-major matrix transposed, so it is asked for C^T = B^T A^T.
        plain = builder.icmp_signed("==", a.column_stride, int64(1))
        turned = builder.select(has(CONJUGATE), byte(ord("C")), byte(ord("T")))
        arguments = [
            *(byte(ord(kind)), byte(ord("N")), builder.select(plain, byte(ord("N")), turned)),
            *(columns, rows, depth),
            scalar(SUBTRACT, -1.0, 1.0),
            *(b.pointer, b.row_stride),
            *(a.pointer, builder.select(plain, a.row_stride, a.column_stride)),
            scalar(ADD | SUBTRACT, 1.0, 0.0),
            *(c.pointer, c.row_stride),
        ]
        signature = ir.FunctionType(int32, [argument.type for argument in arguments])
        builder.call(cgutils.get_or_insert_function(builder.module, signature, GEMM), arguments)

    return types.void(types.intp, types.intp, types.intp, c, a, b, types.intp), generate
