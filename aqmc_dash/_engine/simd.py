"""Blocks of matrices, given by their corners, and the vector code that scales, moves and transposes them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .lanes import F64, I64, LANES, Writer, parts_of
from .numba_private import array_parts

# How a product lands in its destination. CONJUGATE may be or-ed in, and applies to the left factor.
SET = 0
ADD = 1
SUBTRACT = 2
CONJUGATE = 4

_HALF_VECTOR = ir.VectorType(F64, LANES // 2)
_GATHERED_ROWS = 4


def _corner(transposed: bool) -> Any:
    @intrinsic
    def corner(_: Any, matrix: Any, row: Any, column: Any, row_step: Any) -> Any:
        result = types.Tuple((types.CPointer(matrix.dtype), types.intp, types.intp))

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            value, i, j, step = args
            data, shape = array_parts(context, builder, matrix, value)
            width = builder.extract_value(shape, 1)
            pointer = builder.gep(data, [builder.add(builder.mul(i, width), j)])
            strides = [builder.mul(width, step), I64(1)]
            if transposed:
                strides.reverse()
            return context.make_tuple(builder, result, [pointer, *strides])

        if matrix.ndim == 2 and matrix.layout == "C":
            return result(matrix, types.intp, types.intp, types.intp), generate

    return corner


# at(m, i, j, step) is m[i::step, j:], and across(m, i, j, step) is its transpose.
at = _corner(False)
across = _corner(True)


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
def whole(_: Any, columns: Any) -> Any:
    """Rounded up to whole vectors. That stays within a padded row, and is quicker to work on than a ragged end."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.and_(builder.add(args[0], I64(LANES - 1)), I64(-LANES))

    return types.intp(types.intp), generate


def _diagonals(context: Any, builder: Any, kinds: tuple[Any, Any], values: Any) -> list[Any]:
    """The first elements of the left and the right diagonal, or None for one that is not given."""
    pairs = zip(kinds, values, strict=True)
    return [None if kind == types.none else array_parts(context, builder, kind, value)[0] for kind, value in pairs]


def _scaling_signature(target: Any, source: Any, left: Any, right: Any) -> Any:
    if all(diagonal == types.none or diagonal.dtype == target[0].dtype for diagonal in (left, right)):
        return types.void(types.intp, types.intp, target, source, left, right)


@intrinsic
def rescale(_: Any, rows: Any, columns: Any, target: Any, source: Any, left: Any, right: Any) -> Any:
    """target = diag(left) source diag(right), between corners. Either diagonal may be None."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        height, width, to, start, *values = args
        lefts, rights = _diagonals(context, builder, (left, right), values)
        code = Writer(builder, parts_of(target))

        def move(j: Any, mask: Any) -> None:
            value = code.load(code.address(start, i, j), 0, mask)
            if lefts:
                value = code.times(value, row_factor)
            if rights:
                value = code.times(value, code.factors_in(code.load(code.element(rights, j), 0, mask)))
            code.store(value, code.address(to, i, j), 0, mask)

        # Two vectors at a time, since the loop would otherwise cost as much as the work.
        pairs = builder.and_(width, I64(-2 * code.per_vector))
        singles = builder.and_(width, I64(-code.per_vector))
        with code.loop(0, height) as i:
            row_factor = code.factor_at(code.element(lefts, i)) if lefts else []
            with code.loop(0, pairs, 2 * code.per_vector) as j:
                move(j, None)
                move(code.add(j, code.per_vector), None)
            with builder.if_then(code.compare(pairs, "<", width)):
                with builder.if_then(code.compare(pairs, "<", singles)):
                    move(pairs, None)
                with builder.if_then(code.compare(singles, "<", width)):
                    move(singles, code.leading(builder.sub(width, singles)))

    if signature := _scaling_signature(target, source, left, right):
        return signature, generate


def transposed_tile(code: Writer, corner: Any, i: Any, j: Any) -> list[Any]:
    """The columns of the square tile at (i, j). Loading half vectors does the shuffles that are slowest."""
    half = code.per_vector // 2
    starts = [code.address(corner, code.add(i, row), j) for row in range(code.per_vector)]
    halves = [[code.load(start, side, None, _HALF_VECTOR) for start in starts] for side in range(2)]
    rows = [code.shuffle(side[row], side[row + half], list(range(LANES))) for side in halves for row in range(half)]
    span = 1
    while span < half:
        reach = span * code.parts
        upper = [lane + LANES - reach if lane & reach else lane for lane in range(LANES)]
        lower = [lane + LANES if lane & reach else lane + reach for lane in range(LANES)]
        for low in (row for row in range(code.per_vector) if not row & span):
            pair = rows[low], rows[low + span]
            rows[low] = code.shuffle(*pair, upper)
            rows[low + span] = code.shuffle(*pair, lower)
        span *= 2
    return rows


@intrinsic
def turn(_: Any, rows: Any, columns: Any, target: Any, source: Any, left: Any, right: Any) -> Any:
    """target (rows x columns) = diag(left) source^T diag(right). All four must be padded to whole tiles."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        height, width, to, start, *values = args
        lefts, rights = _diagonals(context, builder, (left, right), values)
        code = Writer(builder, parts_of(target))
        with code.loop(0, height, code.per_vector) as i:
            places = [code.add(i, row) for row in range(code.per_vector)]
            row_factors = [code.factor_at(code.element(lefts, place)) if lefts else [] for place in places]
            with code.loop(0, width, code.per_vector) as j:
                column_factors = code.factors_in(code.load(code.element(rights, j))) if rights else []
                for place, row_factor, value in zip(
                    places, row_factors, transposed_tile(code, start, j, i), strict=True
                ):
                    for factor in filter(None, (row_factor, column_factors)):
                        value = code.times(value, factor)
                    code.store(value, code.address(to, place, j))

    if signature := _scaling_signature(target, source, left, right):
        return signature, generate


@intrinsic
def turn_in_place(_: Any, side: Any, corner: Any) -> Any:
    """Transpose a square block that is padded to whole tiles."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        n, block = args
        code = Writer(builder, parts_of(corner))
        with code.loop(0, n, code.per_vector) as i, code.loop(i, n, code.per_vector) as j:
            tiles = transposed_tile(code, block, j, i), transposed_tile(code, block, i, j)
            for tile, (top, left) in zip(tiles, ((i, j), (j, i)), strict=True):
                for row, value in enumerate(tile):
                    code.store(value, code.address(block, code.add(top, row), left))

    return types.void(types.intp, corner), generate


@intrinsic
def swap_rows(_: Any, columns: Any, first: Any, second: Any) -> Any:
    """Exchange the first rows of two blocks, in whole vectors."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        width, *corners = args
        code = Writer(builder, parts_of(first))
        with code.loop(0, width, code.per_vector) as j:
            places = [code.address(corner, 0, j) for corner in corners]
            for value, place in zip([code.load(place) for place in places], places[::-1], strict=True):
                code.store(value, place)

    return types.void(types.intp, first, second), generate


@intrinsic
def select_by_field(_: Any, fields: Any, target: Any, low: Any, high: Any) -> Any:
    """target[i] = high if fields[i] else low. LLVM's own loop takes dozens of sites at once, and the rest singly."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        bits, shape = array_parts(context, builder, fields, args[0])
        values = array_parts(context, builder, target, args[1])[0]
        code = Writer(builder, 2 if isinstance(target.dtype, types.Complex) else 1)
        choices = [code.interleaved(code.factor_of(value)) for value in (args[3], args[2])]
        n = builder.extract_value(shape, 0)
        vectorised = builder.and_(n, I64(-code.per_vector))
        some_bits = ir.VectorType(bits.type.pointee, code.per_vector)
        with code.loop(0, vectorised, code.per_vector) as i:
            loaded = builder.load(builder.bitcast(builder.gep(bits, [i]), some_bits.as_pointer()), align=1)
            spread = code.shuffle(loaded, loaded, [lane // code.parts for lane in range(LANES)])
            mask = builder.icmp_unsigned("!=", spread, spread.type(None))
            code.store(builder.select(mask, *choices), code.element(values, i))
        with code.loop(vectorised, n) as i:
            is_high = builder.icmp_unsigned("!=", builder.load(builder.gep(bits, [i])), bits.type.pointee(0))
            builder.store(builder.select(is_high, args[3], args[2]), builder.gep(values, [i]))

    if fields.layout == target.layout == "C":
        return types.void(fields, target, target.dtype, target.dtype), generate


@intrinsic
def gather(_: Any, rows: Any, columns: Any, target: Any, source: Any, order: Any) -> Any:
    """target[:, j] = source[:, order[j]]. Several rows share each look-up, and may reach into the padding."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        height, width, to, start, indices = args
        chosen = array_parts(context, builder, order, indices)[0]
        code = Writer(builder, parts_of(target))
        element = ir.VectorType(F64, code.parts)
        with code.loop(0, height, _GATHERED_ROWS) as i, code.loop(0, width) as j:
            column = builder.load(builder.gep(chosen, [j]))
            for row in (code.add(i, offset) for offset in range(_GATHERED_ROWS)):
                value = code.load(code.address(start, row, column), 0, None, element)
                builder.store(value, builder.bitcast(code.address(to, row, j), element.as_pointer()), align=8)

    return types.void(types.intp, types.intp, target, source, order), generate
