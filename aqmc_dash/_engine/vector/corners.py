"""Blocks of matrices. A corner is the tuple (pointer, row stride, column stride), with strides in elements."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from ..numba_private import array_parts
from .lanes import I64, LANES


def _corner(transposed: bool) -> Any:
    @intrinsic
    def corner(_: Any, matrix: Any, row: Any, column: Any) -> Any:
        result = types.Tuple((types.CPointer(matrix.dtype), types.intp, types.intp))

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            value, i, j = args
            data, shape = array_parts(context, builder, matrix, value)
            width = builder.extract_value(shape, 1)
            pointer = builder.gep(data, [builder.add(builder.mul(i, width), j)])
            strides = [I64(1), width] if transposed else [width, I64(1)]
            return context.make_tuple(builder, result, [pointer, *strides])

        if matrix.ndim == 2 and matrix.layout == "C":
            return result(matrix, types.intp, types.intp), generate

    return corner


at = _corner(False)  # at(m, i, j) is m[i:, j:]
transposed_at = _corner(True)  # and this is m[i:, j:].T


@intrinsic
def rows_of(_: Any, corner: Any, row: Any, row_step: Any) -> Any:
    """The corner of block[row::row_step]."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        block, i, step = args
        pointer, row_stride, column_stride = (builder.extract_value(block, part) for part in range(3))
        first = builder.gep(pointer, [builder.mul(i, row_stride)])
        return context.make_tuple(builder, corner, [first, builder.mul(row_stride, step), column_stride])

    return corner(corner, types.intp, types.intp), generate


@intrinsic
def round_up(_: Any, columns: Any) -> Any:
    """To whole vectors. That stays within a padded row, and is quicker to work on than a ragged end."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.and_(builder.add(args[0], I64(LANES - 1)), I64(-LANES))

    return types.intp(types.intp), generate
