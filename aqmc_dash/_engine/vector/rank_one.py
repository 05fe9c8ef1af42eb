"""Vector code for updates of rank one, on a few neighbouring columns of a padded matrix at a time."""

from typing import Any

from numba import types
from numba.extending import intrinsic
from numpy import ndarray

from ..jit import kernel
from .corners import at
from .lanes import I64, ZERO, Writer, parts_of

CHUNK = 8  # columns that are factored one by one; rows are padded to a multiple of it
_WIDE_CHUNK = 2 * CHUNK  # a row of so many columns fits the registers
_SUMS_AT_ONCE = 4  # of one overlap, so that no addition has to wait for the one before


def _add_outer(code: Writer, height: Any, target: Any, column: Any, row: list[Any]) -> None:
    """target += target[:, column] row. Two rows at a time, since the loop would otherwise cost as much as the work."""

    def update(i: Any) -> None:
        start = code.address(target, i, 0)
        factor = code.factor_at(code.address(target, i, column))
        for vector, value in enumerate(row):
            code.store(code.times(value, factor, code.load(start, vector)), start, vector)

    pairs = code.builder.and_(height, I64(-2))
    with code.loop(0, pairs, 2) as i:
        update(i)
        update(code.add(i, 1))
    with code.builder.if_then(code.compare(pairs, "<", height)):
        update(pairs)


@intrinsic
def eliminate(_: Any, rows: Any, columns: Any, block: Any, column: Any, pivot_row: Any, factor: Any) -> Any:
    """Right of `column`, scale the pivot row by `factor`, and subtract block[:, column] times it from the block.

    There are at most CHUNK `columns`.
    """

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        height, width, target, j, pivot, scale = args
        code = Writer(builder, parts_of(block))
        start = code.address(pivot, 0, 0)
        row = []
        for vector in range(CHUNK // code.per_vector):
            offset = -vector * code.per_vector
            done = code.leading(code.add(j, offset + 1))
            live = builder.and_(code.leading(code.add(width, offset)), builder.not_(done))
            old = code.load(start, vector)
            scaled = code.times(old, code.factor_of(scale))
            code.store(builder.select(live, scaled, old), start, vector)
            row.append(builder.select(live, builder.fneg(scaled), ZERO))
        _add_outer(code, height, target, j, row)

    return types.void(types.intp, types.intp, block, types.intp, pivot_row, block[0].dtype), generate


@intrinsic
def overlaps(_: Any, rows: Any, target: Any, block: Any, column: Any) -> Any:
    """target[0, :CHUNK] = block[:, column]^+ block[:, :CHUNK]."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        height, to, source, j = args
        code = Writer(builder, parts_of(block))
        vectors = range(CHUNK // code.per_vector)
        sets = _SUMS_AT_ONCE // code.parts
        totals = [[code.variable(ZERO) for _ in vectors] for _ in range(sets)]

        def add_row(i: Any, sums: list[Any]) -> None:
            real, *imaginary = code.factor_at(code.address(source, i, j))
            conjugate = [real, *map(builder.fneg, imaginary)]
            start = code.address(source, i, 0)
            for vector, total in enumerate(sums):
                builder.store(code.times(code.load(start, vector), conjugate, builder.load(total)), total)

        grouped = builder.and_(height, I64(-sets))
        with code.loop(0, grouped, sets) as i:
            for offset, sums in enumerate(totals):
                add_row(code.add(i, offset), sums)
        with code.loop(grouped, height) as i:
            add_row(i, totals[0])
        for vector in vectors:
            first, *others = (builder.load(sums[vector]) for sums in totals)
            for other in others:
                first = builder.fadd(first, other)
            code.store(first, code.address(to, 0, 0), vector)

    return types.void(types.intp, target, block, types.intp), generate


@intrinsic
def _update_columns(_: Any, rows: Any, columns: Any, block: Any, row: Any, column: Any, gain: Any) -> Any:
    """block += gain (unit[row] - block[:, column]) block[row], in the first CHUNK or _WIDE_CHUNK of its `columns`.

    `column` may lie outside these, on either side.
    """

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        height, width, target, i, j, scale = args
        code = Writer(builder, parts_of(block))
        start = code.address(target, i, 0)

        def update(chunk: int) -> None:
            gained = [code.times(code.load(start, v), code.factor_of(scale)) for v in range(chunk // code.per_vector)]
            _add_outer(code, height, target, j, [builder.fneg(value) for value in gained])
            for vector, value in enumerate(gained):
                code.store(builder.fadd(code.load(start, vector), value), start, vector)

        with builder.if_else(code.compare(width, ">", CHUNK)) as (wide, narrow):
            with wide:
                update(_WIDE_CHUNK)
            with narrow:
                update(CHUNK)

    return types.void(types.intp, types.intp, block, types.intp, types.intp, block[0].dtype), generate


@kernel
def update_rank_one(matrix: ndarray, n: int, i: int, gain: Any) -> None:
    """matrix += gain (1 - matrix)[:, i] matrix[i, :], in its leading n x n block."""
    own = i & -_WIDE_CHUNK
    start = own
    while True:  # the chunk with column i comes last, since all chunks read that column
        start = start + _WIDE_CHUNK if start + _WIDE_CHUNK < n else 0
        _update_columns(n, n - start, at(matrix, 0, start), i, i - start, gain)
        if start == own:
            return
