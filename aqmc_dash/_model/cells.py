"""The table of lattices. Each entry builds a unit cell, or takes a whole hopping matrix."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from .directions import PLANE
from .table_entry import TableEntry

_HEXAGONAL = ((1, 0), (0.5, 0.75**0.5))


class Hop(NamedTuple):
    """amplitude * c+_a(R) c_b(R + step). The Hermitian conjugate is implied."""

    a: int
    b: int
    step: tuple[int, ...]
    amplitude: complex

    @property
    def ends(self) -> tuple[int, ...]:
        return self.a, self.b, *self.step

    @property
    def reversed_ends(self) -> tuple[int, ...]:
        return self.b, self.a, *(-length for length in self.step)

    @property
    def is_on_site(self) -> bool:
        return self.a == self.b and not any(self.step)


@dataclass(frozen=True)
class UnitCell:
    """K is the sum of the hops and their conjugates, so a hop from a site to itself is half of its energy."""

    hops: list[Hop]
    orbitals: tuple[tuple[float, ...], ...] = ((0, 0),)  # places in the cell, along the vectors
    vectors: tuple[tuple[float, ...], ...] = ((1, 0), (0, 1))
    neel: tuple[int, ...] = ()  # the Néel pattern's sign on each orbital; if empty, the bonds decide it
    neel_alternates: bool = False  # the pattern changes sign from each cell to the next
    stacked: bool = False  # the orbitals lie on top of each other, and their places only serve to draw them
    nearest: int | None = None  # so many of the first hops are the lattice's t, and the rest are such as t'
    hops_down: list[Hop] | None = None  # if spin down has hops of its own

    def hops_of(self, spin: int) -> list[Hop]:
        return self.hops_down if spin and self.hops_down is not None else self.hops

    @property
    def all_hops(self) -> list[Hop]:
        return self.hops + (self.hops_down or [])

    def with_axes(self, axes: int) -> Self:
        """Steps and places that say nothing about a further axis stay in their plane."""
        if axes == PLANE:
            return self

        def padded(vector: tuple[Any, ...]) -> tuple[Any, ...]:
            return *vector, *[0] * (axes - len(vector))

        up, down = ([hop._replace(step=padded(hop.step)) for hop in hops or ()] for hops in (self.hops, self.hops_down))
        further = map(tuple, np.eye(axes)[len(self.vectors) :].tolist())
        vectors = *map(padded, self.vectors), *further
        return replace(
            self, hops=up, hops_down=down or None, orbitals=tuple(map(padded, self.orbitals)), vectors=vectors
        )


@dataclass(frozen=True, eq=False)
class Cluster:
    """Sites with no unit cell."""

    hopping: ndarray  # [site, site], or [spin, site, site]
    positions: ndarray | None


def _hops(a: int, b: int, amplitude: complex, *steps: tuple[int, ...]) -> list[Hop]:
    return [Hop(a, b, step, amplitude) for step in steps]


def square(*, t_x: float, t_y: float, t_prime: float) -> UnitCell:
    """-t_x and -t_y along the axes, and -t_prime along both diagonals."""
    axes = _hops(0, 0, -t_x, (1, 0)) + _hops(0, 0, -t_y, (0, 1))
    diagonals = _hops(0, 0, -t_prime, (1, 1), (1, -1))
    return UnitCell(axes + diagonals, neel=(1,), neel_alternates=True, nearest=len(axes))


def cubic(*, t_x: float, t_y: float, t_perp: float, t_prime: float) -> UnitCell:
    """-t_x, -t_y and -t_perp along the axes, and -t_prime along the diagonals of every face."""
    axes = _hops(0, 0, -t_x, (1, 0, 0)) + _hops(0, 0, -t_y, (0, 1, 0)) + _hops(0, 0, -t_perp, (0, 0, 1))
    diagonals = _hops(0, 0, -t_prime, (1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1))
    return UnitCell(axes + diagonals, neel=(1,), neel_alternates=True, nearest=len(axes))


def triangular() -> UnitCell:
    """-1 along (1, 0), (0, 1) and (1, 1)."""
    hops = _hops(0, 0, -1, (1, 0), (0, 1), (1, 1))
    return UnitCell(hops, vectors=((1, 0), (-0.5, 0.75**0.5)), neel=(1,), neel_alternates=True)


def honeycomb() -> UnitCell:
    """-1 from each A site to the three nearest B sites."""
    return UnitCell(_hops(0, 1, -1, (0, 0), (-1, 0), (0, -1)), ((0, 0), (1 / 3, 1 / 3)), _HEXAGONAL, neel=(1, -1))


def bilayer(*, t_x: float, t_y: float, t_prime: float, t_perp: float) -> UnitCell:
    """Two square layers, joined by -t_perp. The second layer is drawn a little to one side."""
    layer = square(t_x=t_x, t_y=t_y, t_prime=t_prime)
    hops = [hop._replace(a=index, b=index) for hop in layer.hops for index in (0, 1)]
    hops += _hops(0, 1, -t_perp, (0, 0))
    return replace(layer, hops=hops, orbitals=((0, 0), (0.3, 0.3)), neel=(1, -1), stacked=True, nearest=4)


def pi_flux(*, t2: float, edge: str) -> UnitCell:
    """A to B with phases exp(+-i pi/4). A to A has +t2 along x and -t2 along y, and B to B has the opposite."""
    w = np.exp(0.25j * np.pi)
    nearest = _hops(0, 1, w.conj(), (0, 0), (-1, 1)) + _hops(0, 1, w, (-1, 0), (0, 1))
    second = [Hop(0, 0, (1, 0), t2), Hop(0, 0, (0, 1), -t2), Hop(1, 1, (1, 0), -t2), Hop(1, 1, (0, 1), t2)]
    cell = UnitCell(nearest + second, ((0, 0), (0.5, -0.5)), neel=(1, -1), nearest=len(nearest))
    if edge == "straight":
        return cell
    sheared = [hop._replace(step=(hop.step[0], hop.step[1] - hop.step[0])) for hop in cell.hops]
    return replace(cell, hops=sheared, orbitals=((0, 0), (0.5, -1)), vectors=((1, 1), (0, 1)))


def lieb() -> UnitCell:
    """-1 from each corner A of a square lattice to the four bond centres B and C around it."""
    hops = _hops(0, 1, -1, (0, 0), (-1, 0)) + _hops(0, 2, -1, (0, 0), (0, -1))
    return UnitCell(hops, ((0, 0), (0.5, 0), (0, 0.5)), neel=(1, -1, -1))


def kagome() -> UnitCell:
    """The Lieb lattice on hexagonal vectors, with -1 from B to C as well, which closes its triangles."""
    cell = lieb()
    return replace(cell, hops=cell.hops + _hops(1, 2, -1, (0, 0), (1, -1)), vectors=_HEXAGONAL)


def own_cell(*, bonds: ndarray, orbitals: ndarray | None, cell_vectors: ndarray | None) -> UnitCell:
    """Rows (a, b, *step, amplitude), or such rows for each spin. Without positions, all orbitals lie at the origin."""
    if orbitals is None:
        orbitals = np.zeros((int(bonds[..., :2].real.max()) + 1, PLANE))
    places = tuple(map(tuple, orbitals.tolist()))
    up, *down = map(_hops_in, bonds.reshape(-1, *bonds.shape[-2:]))
    cell = UnitCell(up, places, hops_down=down[0] if down else None)
    return cell if cell_vectors is None else replace(cell, vectors=tuple(map(tuple, cell_vectors.tolist())))


def _hops_in(bonds: ndarray) -> list[Hop]:
    ends = bonds[:, :-1].real.astype(int).tolist()
    amplitudes = bonds[:, -1].tolist()
    hops = [Hop(a, b, tuple(step), amplitude) for (a, b, *step), amplitude in zip(ends, amplitudes, strict=True)]
    return [hop._replace(amplitude=hop.amplitude / 2) if hop.is_on_site else hop for hop in hops]


def own_matrix(*, hopping: ndarray, positions: ndarray | None) -> Cluster:
    """K itself, the same for both spins or one matrix for each."""
    return Cluster(hopping, positions)


@dataclass(frozen=True)
class LatticeKind(TableEntry):
    periodic: bool = True  # it repeats a unit cell, so sizes, boundaries, twists and fluxes apply
    chern: bool = False  # its bands can have a Chern number, so the Chern diagnostics apply
    separable: bool = False  # its kinetic step is a product of one step along each axis
    takes_nz: bool = False  # it may have a third axis
    usual_nz: int | None = None  # if it always has one


LATTICES = {
    "square": LatticeKind("Square", square, separable=True),
    "triangular": LatticeKind("Triangular", triangular),
    "honeycomb": LatticeKind("Honeycomb", honeycomb),
    "bilayer": LatticeKind("Bilayer", bilayer),
    "pi_flux": LatticeKind("π-flux", pi_flux, chern=True),
    "kagome": LatticeKind("Kagome", kagome),
    "lieb": LatticeKind("Lieb", lieb),
    "cubic": LatticeKind("Cubic", cubic, separable=True, takes_nz=True, usual_nz=4),
    "unit_cell": LatticeKind("Own unit cell", own_cell, "bonds", takes_nz=True),
    "custom": LatticeKind("Own matrix", own_matrix, "hopping", periodic=False),
}
