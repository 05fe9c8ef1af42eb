"""The correlations of `_sums/wick_table.py` for one site i and every site j, as vector code.

Each Wick expansion is called once, when the engine is compiled. It is given stand-ins for numbers, sites and matrices,
which write down the vector instructions for whatever is done with them. One vector holds several consecutive j.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..._sums.wick_table import CORRELATIONS, AxisBonds, SitePair
from ..numba_private import array_parts
from .lanes import I32, I64, LANES, VECTOR, ZERO, Writer, parts_of
from .scaling import transposed_tile

_AXES = 2  # the bonds along x and y carry pairs, also where there is a third axis


class _Numbers:
    """A vector of real or complex numbers."""

    def __init__(self, tracer: "_Tracer", vector: Any) -> None:
        self._tracer = tracer
        self._code = tracer.code
        self.vector = vector

    def _with(self, vector: Any) -> "_Numbers":
        return _Numbers(self._tracer, vector)

    def __add__(self, other: Any) -> "_Numbers":
        return self._with(self._code.builder.fadd(self.vector, self._tracer.vector_of(other)))

    def __sub__(self, other: Any) -> "_Numbers":
        return self._with(self._code.builder.fsub(self.vector, self._tracer.vector_of(other)))

    def __mul__(self, other: Any) -> "_Numbers":
        return self._with(self._code.times(self.vector, self._code.factors_in(self._tracer.vector_of(other))))

    def __neg__(self) -> "_Numbers":
        return self._with(self._code.builder.fneg(self.vector))

    def __rsub__(self, other: Any) -> "_Numbers":
        return -(self - other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __eq__(self, other: Any) -> bool:
        builder = self._code.builder
        same = builder.fcmp_ordered("==", self.vector, self._tracer.vector_of(other))
        other_part = [lane ^ (self._code.parts - 1) for lane in range(LANES)]
        return self._tracer.answer(builder.and_(same, self._code.shuffle(same, same, other_part)))


class _Site(NamedTuple):
    """i, j, or a neighbour of one of them."""

    indices: list[Any]  # one for each element of a vector
    version: int | None  # for j and its neighbours, the version of a matrix in which their columns are consecutive


@dataclass
class _Matrix:
    tracer: "_Tracer"
    versions: list[Any]  # corners: the matrix itself, and with its columns moved along each axis
    j: Any

    def __getitem__(self, sites: Any) -> _Numbers:
        row, column = sites
        code = self.tracer.code
        if row.version is None and column.version is not None:
            return _Numbers(self.tracer, code.load(code.address(self.versions[column.version], row.indices[0], self.j)))
        vector = VECTOR(ir.Undefined)
        for lane in range(LANES):
            element, part = divmod(lane, code.parts)
            place = code.address(self.versions[0], row.indices[element], column.indices[element])
            vector = code.builder.insert_element(vector, code.builder.load(code.element(place, part)), I32(lane))
        return _Numbers(self.tracer, vector)


class _Tracer:
    """Follows an expansion down both branches of each `if` that it has."""

    def __init__(self, code: Writer) -> None:
        self.code = code
        self._answers: list[bool] = []
        self._asked: list[Any] = []

    def vector_of(self, value: Any) -> Any:
        if isinstance(value, _Numbers):
            return value.vector
        return VECTOR([float(value.real), float(value.imag)][: self.code.parts] * self.code.per_vector)

    def answer(self, condition: Any) -> bool:
        self._asked.append(condition)
        return len(self._asked) <= len(self._answers) and self._answers[len(self._asked) - 1]

    def expand(self, wick: Callable[[SitePair], Any], pair: SitePair, answers: tuple[bool, ...] = ()) -> Any:
        """The first conditions get these `answers`, and the others are tried both ways."""
        self._answers = list(answers)
        asked: list[Any] = []
        self._asked = asked
        result = self.vector_of(wick(pair))
        for depth in reversed(range(len(answers), len(asked))):
            other_way = (*answers, *[False] * (depth - len(answers)), True)
            result = self.code.builder.select(asked[depth], self.expand(wick, pair, other_way), result)
        return result


class _Inputs(NamedTuple):
    """The arguments of `correlate_row`, in LLVM code."""

    n: Any
    i: Any
    holes: Any  # [spin]: corners of rho
    greens: Any  # [spin][version]: corners of its transpose
    pair_phase: Any
    bond_phase: Any
    neighbour: Any
    mix: Any
    target: Any


def _pair(tracer: _Tracer, given: _Inputs, j: Any) -> SitePair:
    code = tracer.code
    builder = code.builder
    last = code.add(given.n, -1)
    inside = code.leading(builder.sub(given.n, j))
    places = [code.add(j, element) for element in range(code.per_vector)]
    first = _Site([given.i] * code.per_vector, None)
    second = _Site([builder.select(code.compare(place, "<", last), place, last) for place in places], 0)

    def after(site: _Site, axis: int) -> _Site:
        row = builder.gep(given.neighbour, [code.mul(given.n, axis)])
        indices = [builder.load(builder.gep(row, [index])) for index in site.indices]
        return _Site(indices, None if site.version is None else axis + 1)

    def along_j(corner: Any, row: Any) -> _Numbers:
        return _Numbers(tracer, code.load(code.address(corner, row, j), 0, inside))

    def bonds(axis: int) -> AxisBonds:
        real, *imaginary = code.factor_at(code.address(given.bond_phase, axis, given.i))
        conjugate = _Numbers(tracer, code.interleaved([real, *map(builder.fneg, imaginary)]))
        return AxisBonds(after(first, axis), after(second, axis), conjugate, along_j(given.bond_phase, axis))  # type: ignore[arg-type]

    offset = builder.sub(given.i, j)
    is_i = builder.xor(code.leading(offset), code.leading(code.add(offset, 1)))
    identity = _Numbers(tracer, builder.select(is_i, tracer.vector_of(1), ZERO))
    up, down = (_Matrix(tracer, versions, j) for versions in given.greens)
    holes = [identity - _Numbers(tracer, code.load(code.address(corner, given.i, j))) for corner in given.holes]
    mix = _Numbers(tracer, code.interleaved([code.splat(given.mix), ZERO][: code.parts]))
    parts: list[Any] = [up, down, first, second, *holes, along_j(given.pair_phase, given.i), *map(bonds, range(_AXES))]
    return SitePair._make([*parts, mix])


@intrinsic
def correlate_row(
    _: Any, n: Any, i: Any, holes: Any, greens: Any, pair_phase: Any, bond_phase: Any, neighbour: Any, mix: Any,
    target: Any,
) -> Any:  # fmt: skip
    """target[k, j] = the k-th correlation of the pair (i, j). `_Inputs` describes the arguments."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        def members(value: Any, count: int) -> list[Any]:
            return [builder.extract_value(value, index) for index in range(count)]

        given = _Inputs(*args)
        given = given._replace(
            holes=members(given.holes, 2),
            greens=[members(versions, _AXES + 1) for versions in members(given.greens, 2)],
            neighbour=array_parts(context, builder, neighbour, given.neighbour).data,
        )
        code = Writer(builder, parts_of(target))
        tracer = _Tracer(code)
        with code.loop(0, given.n, code.per_vector) as j:
            pair = _pair(tracer, given, j)
            values = [tracer.expand(entry.wick, pair) for entry in CORRELATIONS.values()]
            for k, value in enumerate(values):
                code.store(value, code.address(given.target, k, j))

    arguments = types.intp, types.intp, holes, greens, pair_phase, bond_phase, neighbour, types.float64, target
    return types.void(*arguments), generate


@intrinsic
def add_by_class(_: Any, classes: Any, sums: Any, values: Any, spare_class: Any) -> Any:
    """sums[classes[j], k] += values[k, j], in whole tiles. What lies beyond the last j goes to the spare class."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        class_of, shape = array_parts(context, builder, classes, args[0])
        _, target, source, spare = args
        n = builder.extract_value(shape, 0)
        code = Writer(builder, parts_of(sums))
        with code.loop(0, n, code.per_vector) as j:
            rows = []
            for place in (code.add(j, element) for element in range(code.per_vector)):
                inside = code.compare(place, "<", n)
                found = builder.load(builder.gep(class_of, [builder.select(inside, place, j)]))
                rows.append(builder.select(inside, builder.sext(found, I64), spare))
            for k in range(0, len(CORRELATIONS), code.per_vector):
                for row, value in zip(rows, transposed_tile(code, source, k, j), strict=True):
                    start = code.address(target, row, k)
                    code.store(builder.fadd(code.load(start), value), start)

    return types.void(classes, sums, values, types.intp), generate
