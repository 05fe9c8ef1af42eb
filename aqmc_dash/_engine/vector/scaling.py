"""Copying and transposing a block, with factors on its rows and its columns."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..numba_private import array_parts
from .lanes import F64, I64, LANES, Writer, parts_of

_HALF_VECTOR = ir.VectorType(F64, LANES // 2)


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
def transpose(_: Any, rows: Any, columns: Any, target: Any, source: Any, left: Any, right: Any) -> Any:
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
