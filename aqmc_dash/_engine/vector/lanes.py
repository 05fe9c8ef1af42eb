"""Writing LLVM vector code for whichever processor runs it. A complex number takes two lanes of a vector."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from llvmlite import binding, ir
from numba import config, types

from ..numba_private import cgutils

_FEATURES = config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = binding.get_host_cpu_features().flatten()
WIDE_REGISTERS = "+avx512f" in _FEATURES  # there are 32 of them then, and otherwise 16
LANES = 8 if WIDE_REGISTERS else 4

I32 = ir.IntType(32)
I64 = ir.IntType(64)
F64 = ir.DoubleType()
VECTOR = ir.VectorType(F64, LANES)
ZERO = VECTOR(None)


class Corner(NamedTuple):
    """The place in a matrix where a block starts. Compiled code holds it as a plain tuple."""

    pointer: Any
    row_stride: Any
    column_stride: Any


def parts_of(corner_type: Any) -> int:
    """The doubles in one element."""
    return 2 if isinstance(corner_type[0].dtype, types.Complex) else 1


def _integer(value: Any) -> Any:
    return I64(value) if isinstance(value, int) else value


class Writer:
    """Adds vector operations on real or complex elements to a function. Plain ints serve wherever an index is due."""

    def __init__(self, builder: Any, parts: int) -> None:
        self.builder = builder
        self.parts = parts
        self.per_vector = LANES // parts

    def add(self, first: Any, second: Any) -> Any:
        return self.builder.add(_integer(first), _integer(second))

    def mul(self, first: Any, second: Any) -> Any:
        return self.builder.mul(_integer(first), _integer(second))

    def compare(self, first: Any, relation: str, second: Any) -> Any:
        return self.builder.icmp_signed(relation, _integer(first), _integer(second))

    @contextmanager
    def loop(self, start: Any, stop: Any, step: Any = 1) -> Iterator[Any]:
        """It is not unrolled: bodies are written as long as the registers allow, and more only slows compiling."""
        builder = self.builder
        with cgutils.for_range_slice(builder, _integer(start), _integer(stop), _integer(step)) as (index, _):
            yield index
            last_block = builder.block
        module = builder.module
        hint = module.add_metadata(["llvm.loop.unroll.disable"])
        node = ir.MDValue(module, [], name=str(len(module.metadata)))
        node.operands = (node, hint)  # LLVM tells loops apart by a reference to the node itself
        last_block.terminator.set_metadata("llvm.loop", node)

    def variable(self, value: Any) -> Any:
        return cgutils.alloca_once_value(self.builder, value)

    def address(self, corner: Any, row: Any, column: Any) -> Any:
        """The element's place, as a pointer to doubles."""
        pointer, row_stride, column_stride = cgutils.unpack_tuple(self.builder, corner)
        return self.element(pointer, self.add(self.mul(row, row_stride), self.mul(column, column_stride)))

    def element(self, pointer: Any, index: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(pointer, [_integer(index)]), F64.as_pointer())

    def load(self, pointer: Any, index: int = 0, mask: Any = None, kind: Any = VECTOR) -> Any:
        source = self.builder.bitcast(self.builder.gep(pointer, [I64(index * kind.count)]), kind.as_pointer())
        if mask is None:
            return self.builder.load(source, align=8, typ=kind)
        return self._call(f"llvm.masked.load.v{LANES}f64.p0", VECTOR, [source, I32(8), mask, ZERO])

    def store(self, value: Any, pointer: Any, index: int = 0, mask: Any = None) -> None:
        target = self.builder.bitcast(self.builder.gep(pointer, [I64(index * LANES)]), VECTOR.as_pointer())
        if mask is None:
            self.builder.store(value, target, align=8)
        else:
            self._call(f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), [value, target, I32(8), mask])

    def _call(self, name: str, result: Any, arguments: list[Any]) -> Any:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, signature, name), arguments)

    def fma(self, first: Any, second: Any, addend: Any) -> Any:
        return self._call(f"llvm.fmuladd.v{LANES}f64", VECTOR, [first, second, addend])

    def shuffle(self, first: Any, second: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(I32, LANES), order))

    def splat(self, scalar: Any) -> Any:
        vector = self.builder.insert_element(ir.VectorType(scalar.type, LANES)(ir.Undefined), scalar, I32(0))
        return self.shuffle(vector, vector, [0] * LANES)

    def leading(self, count: Any) -> Any:
        """A mask for the first `count` elements of a vector."""
        elements = ir.VectorType(I64, LANES)([lane // self.parts for lane in range(LANES)])
        return self.builder.icmp_signed("<", elements, self.splat(count))

    def times_i(self, value: Any) -> Any:
        swapped = self.shuffle(value, value, [lane ^ 1 for lane in range(LANES)])
        return self.builder.fmul(swapped, VECTOR([-1.0, 1.0] * (LANES // 2)))

    # A factor is a list of vectors: its real parts, and for complex elements its imaginary parts.

    def factor_at(self, pointer: Any) -> list[Any]:
        """One element of memory, in every lane."""
        return [self.splat(self.builder.load(self.element(pointer, part))) for part in range(self.parts)]

    def factor_of(self, value: Any) -> list[Any]:
        """A real or complex number, in every lane."""
        parts = cgutils.unpack_tuple(self.builder, value, 2) if self.parts == 2 else [value]
        return [self.splat(part) for part in parts]

    def interleaved(self, factor: list[Any]) -> Any:
        """The vector whose elements are those of this factor."""
        return self.shuffle(factor[0], factor[-1], [lane + lane % 2 * LANES for lane in range(LANES)])

    def factors_in(self, vector: Any) -> list[Any]:
        """The elements of a vector, each in its own lanes."""
        orders = [[lane - lane % self.parts + part for lane in range(LANES)] for part in range(self.parts)]
        return [self.shuffle(vector, vector, order) for order in orders]

    def times(self, value: Any, factor: list[Any], addend: Any = None) -> Any:
        result = self.builder.fmul(value, factor[0]) if addend is None else self.fma(value, factor[0], addend)
        return self.fma(self.times_i(value), factor[1], result) if self.parts == 2 else result
