"""Matrix products and triangular solves, a tile at a time, with the sums of each tile held in registers."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic

from .lanes import F64, I64, WIDE_REGISTERS, ZERO, Writer, parts_of

# How a product lands in its destination. CONJUGATE may be or-ed in, and applies to the left factor.
SET = 0
ADD = 1
SUBTRACT = 2
CONJUGATE = 4

_TILE_ROWS = 4
_WIDEST_TILE = 4 if WIDE_REGISTERS else 3  # in vectors of real numbers; more would spill registers
_WIDEST_SOLVED = 4 if WIDE_REGISTERS else 2  # a solve needs some registers for the tile's own triangle


class _TileColumns(NamedTuple):
    """Columns that are covered by tiles of one width."""

    start: Any
    stop: Any
    vectors: int
    mask: Any  # for the ragged end, and otherwise None


def _cover_columns(code: Writer, width: Any, widest: int, cover: Callable[[_TileColumns], None]) -> None:
    """With the widest tiles, but leaving no single vector over, whose sums are too few to keep the processor busy."""
    builder = code.builder
    left = builder.udiv(width, I64(code.per_vector))
    done = I64(0)
    for vectors in range(max(widest // code.parts, 1), 0, -1):
        tiles = builder.udiv(left, I64(vectors))
        if vectors > 2:
            one_over = code.compare(builder.urem(left, I64(vectors)), "==", 1)
            tiles = builder.sub(tiles, builder.zext(builder.and_(one_over, code.compare(tiles, ">", 0)), I64))
        reach = code.add(done, code.mul(tiles, vectors * code.per_vector))
        with builder.if_then(code.compare(done, "<", reach)):
            cover(_TileColumns(done, reach, vectors, None))
        left = builder.sub(left, code.mul(tiles, vectors))
        done = reach
    with builder.if_then(code.compare(done, "<", width)):
        cover(_TileColumns(done, width, 1, code.leading(builder.sub(width, done))))


def _row_ranges(code: Writer, height: Any) -> list[tuple[Any, Any, int]]:
    """(start, stop, rows of a tile)."""
    tiled = code.builder.and_(height, I64(-_TILE_ROWS))
    return [(0, tiled, _TILE_ROWS), (tiled, height, 1)]


def _sums(
    code: Writer, strip: _TileColumns, places: list[Any], j: Any, depth: Any, a: Any, b: Any, sense: Any
) -> list[Any]:
    """The tile of A B in these rows and from column j, as [row][vector]. `sense` is -1 to conjugate A."""
    builder = code.builder
    totals = [[[code.variable(ZERO) for _ in range(code.parts)] for _ in range(strip.vectors)] for _ in places]
    with code.loop(0, depth) as k:
        b_row = code.address(b, k, j)
        loaded = [code.load(b_row, vector, strip.mask) for vector in range(strip.vectors)]
        for place, row in zip(places, totals, strict=True):
            for part, factor in enumerate(code.factor_at(code.address(a, place, k))):
                for value, total in zip(loaded, row, strict=True):
                    builder.store(code.fma(factor, value, builder.load(total[part])), total[part])

    def joined(total: list[Any]) -> Any:
        real, *imaginary = (builder.load(part) for part in total)
        return code.fma(code.splat(sense), code.times_i(*imaginary), real) if imaginary else real

    return [[joined(total) for total in row] for row in totals]


@intrinsic
def tiled_product(_: Any, m: Any, n: Any, k: Any, c: Any, a: Any, b: Any, mode: Any) -> Any:
    """C (m x n) from A (m x k) times B (k x n). The rows of B and C must be contiguous."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        height, width, depth, target, left, right, flags = args
        code = Writer(builder, parts_of(c))

        def has(flag: int) -> Any:
            return code.compare(builder.and_(flags, I64(flag)), "!=", 0)

        def tile(strip: _TileColumns, i: Any, j: Any, rows: int) -> None:
            places = [code.add(i, row) for row in range(rows)]
            sums = _sums(code, strip, places, j, depth, left, right, sense)
            starts = [code.address(target, place, j) for place in places]
            results = [
                (value, start, vector)
                for start, row in zip(starts, sums, strict=True)
                for vector, value in enumerate(row)
            ]
            with builder.if_else(has(ADD | SUBTRACT)) as (accumulate, overwrite):
                with accumulate:
                    for value, start, vector in results:
                        updated = code.fma(sign, value, code.load(start, vector, strip.mask))
                        code.store(updated, start, vector, strip.mask)
                with overwrite:
                    for value, start, vector in results:
                        code.store(value, start, vector, strip.mask)

        def cover(strip: _TileColumns) -> None:
            for first, last, rows in _row_ranges(code, height):
                step = strip.vectors * code.per_vector
                with code.loop(first, last, rows) as i, code.loop(strip.start, strip.stop, step) as j:
                    tile(strip, i, j, rows)

        sense = builder.select(has(CONJUGATE), F64(-1.0), F64(1.0))
        sign = code.splat(builder.select(has(SUBTRACT), F64(-1.0), F64(1.0)))
        _cover_columns(code, width, _WIDEST_TILE, cover)

    return types.void(types.intp, types.intp, types.intp, c, a, b, types.intp), generate


@intrinsic
def tiled_solve(_: Any, m: Any, n: Any, x: Any, lower: Any, unit: Any) -> Any:
    """Overwrite X (m x n) with L^-1 X. The diagonal of L holds reciprocals, or is taken as 1 if `unit`."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        height, width, target, triangle, is_unit = args
        code = Writer(builder, parts_of(x))
        one = [code.splat(F64(1.0)), ZERO][: code.parts]

        def tile(strip: _TileColumns, i: Any, j: Any, rows: int) -> None:
            places = [code.add(i, row) for row in range(rows)]
            solved: list[list[Any]] = []
            for place, sums in zip(places, _sums(code, strip, places, j, i, triangle, target, F64(1.0)), strict=True):
                start = code.address(target, place, j)
                for above, known in zip(places, solved, strict=False):
                    factor = code.factor_at(code.address(triangle, place, above))
                    sums = [code.times(value, factor, total) for value, total in zip(known, sums, strict=True)]
                stored = code.factor_at(code.address(triangle, place, place))
                diagonal = [builder.select(is_unit, *choices) for choices in zip(one, stored, strict=True)]
                rest = [builder.fsub(code.load(start, vector, strip.mask), total) for vector, total in enumerate(sums)]
                solved.append([code.times(value, diagonal) for value in rest])
                for vector, value in enumerate(solved[-1]):
                    code.store(value, start, vector, strip.mask)

        def cover(strip: _TileColumns) -> None:
            with code.loop(strip.start, strip.stop, strip.vectors * code.per_vector) as j:
                for first, last, rows in _row_ranges(code, height):
                    with code.loop(first, last, rows) as i:
                        tile(strip, i, j, rows)

        _cover_columns(code, width, _WIDEST_SOLVED, cover)

    return types.void(types.intp, types.intp, x, lower, types.boolean), generate
