"""The sweep's call to the code for a user's own observables.

It goes through an address, so that a run without any need not compile that code, and a run with some need not compile
the sweep again.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .numba_private import array_parts, cgutils


@intrinsic
def add_terms(
    _: Any, address: Any, table: Any, amplitudes: Any, probed: Any, row: Any, start: Any, real: Any, imag: Any
) -> Any:
    """Call the function of operators/wick.py, which adds to `row` from `start` on, with the weight (real, imag)."""
    kinds = table, amplitudes, probed, row

    def generate(context: Any, builder: Any, _: Any, given: Any) -> None:
        address, *values, start, real, imag = given
        arrays = [array_parts(context, builder, kind, value) for kind, value in zip(kinds, values, strict=True)]
        table, _, probed, _ = arrays
        count, _ = cgutils.unpack_tuple(builder, table.shape)
        *_, side = cgutils.unpack_tuple(builder, probed.shape)
        arguments = [*(array.data for array in arrays), start, count, side, real, imag]
        signature = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(address, signature.as_pointer()), arguments)

    return types.void(types.intp, *kinds, types.intp, types.float64, types.float64), generate
