"""Vector code for a kinetic step along one axis, in the folded form of `_model/kinetic.py`."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from ..._model.kinetic import FOLDS, SHORTEST_WITH_DIAGONAL, orbits
from .lanes import I64, Writer, parts_of


def _times(code: Writer, matrix: list[list[Any]], values: list[Any]) -> list[Any]:
    """Column by column, so that neighbouring operations are independent."""
    sums = [code.builder.fmul(row[0], values[0]) for row in matrix]
    for j in range(1, len(values)):
        sums = [code.fma(row[j], values[j], total) for row, total in zip(matrix, sums, strict=True)]
    return sums


def _hadamard(code: Writer, values: list[Any]) -> list[Any]:
    """The sums and the differences of the two halves, each transformed in the same way."""
    if len(values) == 1:
        return values
    half = len(values) // 2
    pairs = list(zip(values[:half], values[half:], strict=True))
    sums = [code.builder.fadd(*pair) for pair in pairs]
    differences = [code.builder.fsub(*pair) for pair in pairs]
    return _hadamard(code, sums) + _hadamard(code, differences)


def _fold(code: Writer, length: int, members: int, args: Any) -> None:
    _, _, spacing, rows, width, block, folded = args
    side = length // members

    def entry(i: int, j: int) -> Any:
        return code.splat(code.builder.load(code.address(folded, i, j)))

    blocks = [[[entry(i, k * side + j) for j in range(side)] for i in range(side)] for k in range(members)]
    diagonal = entry(length - 1, 1)
    with (
        code.loop(0, rows, code.mul(spacing, length)) as first,
        code.loop(first, code.add(first, spacing)) as row,
        code.loop(0, width, code.per_vector) as column,
    ):
        places = [
            [code.address(block, code.add(row, code.mul(spacing, site)), column) for site in orbit]
            for orbit in orbits(length, members)
        ]
        parts = [_hadamard(code, [code.load(place) for place in orbit]) for orbit in places]
        moved = [_times(code, matrix, [part[k] for part in parts]) for k, matrix in enumerate(blocks)]
        for i, orbit in enumerate(places):
            for place, value in zip(orbit, _hadamard(code, [part[i] for part in moved]), strict=True):
                has_diagonal = length >= SHORTEST_WITH_DIAGONAL
                code.store(code.fma(diagonal, code.load(place), value) if has_diagonal else value, place)


@intrinsic
def folded_step(
    _: Any, length: Any, members: Any, spacing: Any, rows: Any, columns: Any, block: Any, folded: Any
) -> Any:
    """In place, on whole vectors. The sites along the axis are `spacing` rows apart, and an orbit has `members`."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        code = Writer(builder, parts_of(block))
        done = builder.append_basic_block()
        most = max(count for _, count in FOLDS)
        switch = builder.switch(code.add(code.mul(args[0], most), args[1]), done)
        for sites, count in FOLDS:
            branch = builder.append_basic_block()
            switch.add_case(I64(sites * most + count), branch)
            builder.position_at_end(branch)
            _fold(code, sites, count, args)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(*[types.intp] * 5, block, folded), generate
