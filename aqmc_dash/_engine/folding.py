"""Vector code for a kinetic step along one axis that is its own mirror image. `_model/kinetic.py` explains it."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from .._model.kinetic import FOLDED_LENGTHS
from .lanes import I64, Writer, parts_of


def _times(code: Writer, matrix: list[list[Any]], values: list[Any]) -> list[Any]:
    """Column by column, so that neighbouring operations are independent."""
    sums = [code.builder.fmul(row[0], values[0]) for row in matrix]
    for j in range(1, len(values)):
        sums = [code.fma(row[j], values[j], total) for row, total in zip(matrix, sums, strict=True)]
    return sums


def _fold(code: Writer, length: int, args: Any) -> None:
    builder = code.builder
    _, spacing, rows, width, block, folded = args
    half = length // 2
    entries = [[code.splat(builder.load(code.address(folded, i, j))) for j in range(length)] for i in range(half)]
    with (
        code.loop(0, rows, code.mul(spacing, length)) as first,
        code.loop(first, code.add(first, spacing)) as row,
        code.loop(0, width, code.per_vector) as column,
    ):
        places = [code.address(block, code.add(row, code.mul(spacing, i)), column) for i in range(length)]
        pairs = [(code.load(places[i]), code.load(places[-1 - i])) for i in range(half)]
        sums = [builder.fadd(*pair) for pair in pairs]
        differences = [builder.fsub(*pair) for pair in pairs]
        even = _times(code, [entry[:half] for entry in entries], sums)
        odd = _times(code, [entry[half:] for entry in entries], differences)
        for i in range(half):
            code.store(builder.fadd(even[i], odd[i]), places[i])
            code.store(builder.fsub(even[i], odd[i]), places[-1 - i])


@intrinsic
def folded_step(_: Any, length: Any, spacing: Any, rows: Any, columns: Any, block: Any, folded: Any) -> Any:
    """In place, on whole vectors. The sites along the axis are `spacing` rows apart."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        code = Writer(builder, parts_of(block))
        done = builder.append_basic_block()
        switch = builder.switch(args[0], done)
        for case in FOLDED_LENGTHS:
            branch = builder.append_basic_block()
            switch.add_case(I64(case), branch)
            builder.position_at_end(branch)
            _fold(code, case, args)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(*[types.intp] * 4, block, folded), generate
