"""Register-level kernels, written as LLVM vector code for whichever CPU runs them."""

from typing import Any, NamedTuple

from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic

from .numba_private import array_parts, cgutils

_FEATURES = config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = binding.get_host_cpu_features().flatten()
_WIDE_REGISTERS = "+avx512f" in _FEATURES
LANES = 8 if _WIDE_REGISTERS else 4
_WIDEST_TILE = 4 if _WIDE_REGISTERS else 2  # in vectors; more would spill registers
_TILE_ROWS = 4  # likewise

# How a product lands in its destination. CONJUGATE may be or-ed in, and applies to the left factor.
SET = 0
ADD = 1
SUBTRACT = 2
CONJUGATE = 4

_I32 = ir.IntType(32)
_I64 = ir.IntType(64)
_F64 = ir.DoubleType()
_VECTOR = ir.VectorType(_F64, LANES)


class Corner(NamedTuple):
    """The place in a matrix where a block starts. Compiled code holds it as a plain tuple."""

    pointer: Any
    row_stride: Any
    column_stride: Any


def _corner(transposed: bool) -> Any:
    @intrinsic
    def corner(_: Any, matrix: Any, row: Any, column: Any, row_step: Any) -> Any:
        result = types.Tuple((types.CPointer(matrix.dtype), types.intp, types.intp))

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            value, i, j, step = args
            array = array_parts(context, builder, matrix, value)
            width = builder.extract_value(array.shape, 1)
            pointer = builder.gep(array.data, [builder.add(builder.mul(i, width), j)])
            strides = [builder.mul(width, step), _I64(1)]
            if transposed:
                strides.reverse()
            return context.make_tuple(builder, result, [pointer, *strides])

        if matrix.ndim == 2 and matrix.layout == "C":
            return result(matrix, types.intp, types.intp, types.intp), generate

    return corner


# at(m, i, j, step) is m[i::step, j:], and across(m, i, j, step) is its transpose.
at = _corner(False)
across = _corner(True)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, LANES), order))


def _splat(builder: Any, scalar: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(scalar.type, LANES)(ir.Undefined), scalar, _I32(0))
    return _shuffle(builder, vector, vector, [0] * LANES)


def _address(builder: Any, corner: Any, row: Any, column: Any) -> Any:
    """The element's place as a pointer to doubles, of which a complex number is two."""
    pointer, row_stride, column_stride = cgutils.unpack_tuple(builder, corner)
    offset = builder.add(builder.mul(row, row_stride), builder.mul(column, column_stride))
    return builder.bitcast(builder.gep(pointer, [offset]), _F64.as_pointer())


def _load(builder: Any, pointer: Any, index: int = 0, mask: Any = None) -> Any:
    source = builder.bitcast(builder.gep(pointer, [_I64(index * LANES)]), _VECTOR.as_pointer())
    if mask is None:
        return builder.load(source, align=8, typ=_VECTOR)
    arguments = [source, _I32(8), mask, _VECTOR(None)]
    return _call(builder, f"llvm.masked.load.v{LANES}f64.p0", _VECTOR, arguments)


def _store(builder: Any, value: Any, pointer: Any, index: int = 0, mask: Any = None) -> None:
    target = builder.bitcast(builder.gep(pointer, [_I64(index * LANES)]), _VECTOR.as_pointer())
    if mask is None:
        builder.store(value, target, align=8)
    else:
        _call(builder, f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), [value, target, _I32(8), mask])


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _fma(builder: Any, first: Any, second: Any, addend: Any) -> Any:
    return _call(builder, f"llvm.fmuladd.v{LANES}f64", _VECTOR, [first, second, addend])


def _leading(builder: Any, count: Any, parts: int) -> Any:
    """A mask for the first `count` elements of a vector."""
    elements = ir.VectorType(_I64, LANES)([lane // parts for lane in range(LANES)])
    return builder.icmp_signed("<", elements, _splat(builder, count))


def _times_i(builder: Any, value: Any) -> Any:
    swapped = _shuffle(builder, value, value, [lane ^ 1 for lane in range(LANES)])
    return builder.fmul(swapped, _VECTOR([-1.0, 1.0] * (LANES // 2)))


def _tile(builder: Any, shape: tuple[int, int, int], place: tuple[Any, ...], mask: Any) -> None:
    """C[i : i + rows, j : j + vectors] from A and B, with the sums held in registers."""
    rows, vectors, parts = shape
    i, j, depth, c, a, b, mode = place
    sums = {
        (row, vector, part): cgutils.alloca_once_value(builder, _VECTOR(None))
        for row in range(rows)
        for vector in range(vectors)
        for part in range(parts)
    }
    with cgutils.for_range(builder, depth) as loop:
        b_row = _address(builder, b, loop.index, j)
        loaded = [_load(builder, b_row, vector, mask) for vector in range(vectors)]
        for (row, vector, part), total in sums.items():
            element = _address(builder, a, builder.add(i, _I64(row)), loop.index)
            factor = _splat(builder, builder.load(builder.gep(element, [_I64(part)])))
            builder.store(_fma(builder, factor, loaded[vector], builder.load(total)), total)

    def has(flag: int) -> Any:
        return builder.icmp_signed("!=", builder.and_(mode, _I64(flag)), _I64(0))

    results = []
    for row in range(rows):
        for vector in range(vectors):
            value = builder.load(sums[row, vector, 0])
            if parts == 2:
                sense = _splat(builder, builder.select(has(CONJUGATE), _F64(-1.0), _F64(1.0)))
                value = _fma(builder, sense, _times_i(builder, builder.load(sums[row, vector, 1])), value)
            results.append((value, _address(builder, c, builder.add(i, _I64(row)), j), vector))
    with builder.if_else(has(ADD | SUBTRACT)) as (accumulate, overwrite):
        with accumulate:
            sign = _splat(builder, builder.select(has(SUBTRACT), _F64(-1.0), _F64(1.0)))
            for value, pointer, vector in results:
                updated = _fma(builder, sign, value, _load(builder, pointer, vector, mask))
                _store(builder, updated, pointer, vector, mask)
        with overwrite:
            for value, pointer, vector in results:
                _store(builder, value, pointer, vector, mask)


@intrinsic
def tiled_product(_: Any, m: Any, n: Any, k: Any, c: Any, a: Any, b: Any, mode: Any) -> Any:
    """C (m x n) from A (m x k) times B (k x n). The rows of B and C must be contiguous."""
    parts = 2 if isinstance(c[0].dtype, types.Complex) else 1
    per_vector = LANES // parts

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        height, width, *operands = args

        def columns(start: Any, stop: Any, vectors: int, mask: Any) -> None:
            whole = builder.and_(height, _I64(-_TILE_ROWS))
            for rows, first, last in ((_TILE_ROWS, _I64(0), whole), (1, whole, height)):
                with (
                    cgutils.for_range_slice(builder, first, last, _I64(rows)) as (i, _),
                    cgutils.for_range_slice(builder, start, stop, _I64(vectors * per_vector)) as (j, _),
                ):
                    _tile(builder, (rows, vectors, parts), (i, j, *operands), mask)

        done = _I64(0)
        vectors = _WIDEST_TILE // parts
        while vectors:
            reach = builder.and_(width, _I64(-vectors * per_vector))
            with builder.if_then(builder.icmp_signed("<", done, reach)):
                columns(done, reach, vectors, None)
            done, vectors = reach, vectors // 2
        with builder.if_then(builder.icmp_signed("<", done, width)):
            columns(done, width, 1, _leading(builder, builder.sub(width, done), parts))

    return types.void(types.intp, types.intp, types.intp, c, a, b, types.intp), generate


@intrinsic
def rescale(_: Any, rows: Any, columns: Any, target: Any, source: Any, left: Any, right: Any) -> Any:
    """target = diag(left) source diag(right), between corners. Either diagonal may be None."""
    parts = 2 if isinstance(target[0].dtype, types.Complex) else 1

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        height, width, target_corner, source_corner, left_values, right_values = args

        def start(diagonal: Any, value: Any, index: Any) -> Any:
            element = builder.gep(array_parts(context, builder, diagonal, value).data, [index])
            return builder.bitcast(element, _F64.as_pointer())

        def times(value: Any, factor: list[Any]) -> Any:
            result = builder.fmul(value, factor[0])
            return _fma(builder, _times_i(builder, value), factor[1], result) if parts == 2 else result

        def move(j: Any, mask: Any) -> None:
            value = _load(builder, _address(builder, source_corner, row.index, j), 0, mask)
            if left != types.none:
                value = times(value, row_factor)
            if right != types.none:
                mixed = _load(builder, start(right, right_values, j), 0, mask)
                orders = [[lane - lane % parts + part for lane in range(LANES)] for part in range(parts)]
                value = times(value, [_shuffle(builder, mixed, mixed, order) for order in orders])
            _store(builder, value, _address(builder, target_corner, row.index, j), 0, mask)

        whole = builder.and_(width, _I64(-LANES // parts))
        with cgutils.for_range(builder, height) as row:
            if left != types.none:
                first = start(left, left_values, row.index)
                row_factor = [_splat(builder, builder.load(builder.gep(first, [_I64(k)]))) for k in range(parts)]
            with cgutils.for_range_slice(builder, _I64(0), whole, _I64(LANES // parts)) as (j, _):
                move(j, None)
            with builder.if_then(builder.icmp_signed("<", whole, width)):
                move(whole, _leading(builder, builder.sub(width, whole), parts))

    if all(diagonal == types.none or diagonal.dtype == target[0].dtype for diagonal in (left, right)):
        return types.void(types.intp, types.intp, target, source, left, right), generate


@intrinsic
def tile_side(_: Any, matrix: Any) -> Any:
    """The side of the tiles that `swap_tiles` moves for this element type."""
    side = 1 if isinstance(matrix.dtype, types.Complex) else LANES
    return types.intp(matrix), lambda *_: _I64(side)


@intrinsic
def swap_tiles(_: Any, first: Any, second: Any) -> Any:
    """Replace each of two square tiles, which may be the same one, with the other's transpose."""

    def transposed(builder: Any, rows: list[Any]) -> list[Any]:
        span = 1
        while span < LANES:
            for low in (row for row in range(LANES) if not row & span):
                upper = [lane + LANES - span if lane & span else lane for lane in range(LANES)]
                lower = [lane + LANES if lane & span else lane + span for lane in range(LANES)]
                pair = rows[low], rows[low + span]
                rows[low] = _shuffle(builder, *pair, upper)
                rows[low + span] = _shuffle(builder, *pair, lower)
            span *= 2
        return rows

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        if isinstance(first[0].dtype, types.Complex):
            pointers = [builder.extract_value(corner, 0) for corner in args]
            for value, pointer in zip([builder.load(p) for p in pointers], pointers[::-1], strict=True):
                builder.store(value, pointer)
            return
        starts = [[_address(builder, corner, _I64(row), _I64(0)) for row in range(LANES)] for corner in args]
        tiles = [transposed(builder, [_load(builder, start) for start in rows]) for rows in starts]
        for tile, rows in zip(tiles, starts[::-1], strict=True):
            for value, start in zip(tile, rows, strict=True):
                _store(builder, value, start)

    return types.void(first, second), generate
