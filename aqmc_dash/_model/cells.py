"""The table of lattices. Each entry builds a unit cell, or takes a whole hopping matrix."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .entries import Entry

_HEXAGONAL = ((1, 0), (0.5, 0.75**0.5))


class Hop(NamedTuple):
    """amplitude * c+_a(R) c_b(R + (dx, dy)). The Hermitian conjugate is implied."""

    a: int
    b: int
    dx: int
    dy: int
    amplitude: complex

    @property
    def step(self) -> tuple[int, int]:
        return self.dx, self.dy

    @property
    def ends(self) -> tuple[int, int, int, int]:
        return self.a, self.b, self.dx, self.dy

    @property
    def is_on_site(self) -> bool:
        return self.a == self.b and not any(self.step)


@dataclass(frozen=True)
class UnitCell:
    """K is the sum of the hops and their conjugates, so a hop from a site to itself is half of its energy."""

    hops: list[Hop]
    orbitals: tuple[tuple[float, float], ...] = ((0, 0),)  # places in the cell, along the two vectors
    vectors: tuple[tuple[float, float], ...] = ((1, 0), (0, 1))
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


@dataclass(frozen=True, eq=False)
class Cluster:
    """Sites with no unit cell."""

    hopping: ndarray  # [site, site], or [spin, site, site]
    positions: ndarray | None


def _hops(a: int, b: int, amplitude: complex, *steps: tuple[int, int]) -> list[Hop]:
    return [Hop(a, b, dx, dy, amplitude) for dx, dy in steps]


def square(*, t_x: float, t_y: float, t_prime: float) -> UnitCell:
    """-t_x and -t_y along the axes, and -t_prime along both diagonals."""
    axes = _hops(0, 0, -t_x, (1, 0)) + _hops(0, 0, -t_y, (0, 1))
    diagonals = _hops(0, 0, -t_prime, (1, 1), (1, -1))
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
    second = [Hop(0, 0, 1, 0, t2), Hop(0, 0, 0, 1, -t2), Hop(1, 1, 1, 0, -t2), Hop(1, 1, 0, 1, t2)]
    cell = UnitCell(nearest + second, ((0, 0), (0.5, -0.5)), neel=(1, -1), nearest=len(nearest))
    if edge == "straight":
        return cell
    sheared = [hop._replace(dy=hop.dy - hop.dx) for hop in cell.hops]
    return replace(cell, hops=sheared, orbitals=((0, 0), (0.5, -1)), vectors=((1, 1), (0, 1)))


def lieb() -> UnitCell:
    """-1 from each corner A of a square lattice to the four bond centres B and C around it."""
    hops = _hops(0, 1, -1, (0, 0), (-1, 0)) + _hops(0, 2, -1, (0, 0), (0, -1))
    return UnitCell(hops, ((0, 0), (0.5, 0), (0, 0.5)), neel=(1, -1, -1))


def kagome() -> UnitCell:
    """The Lieb lattice on hexagonal vectors, with -1 from B to C as well, which closes its triangles."""
    cell = lieb()
    return replace(cell, hops=cell.hops + _hops(1, 2, -1, (0, 0), (1, -1)), vectors=_HEXAGONAL)


def own_cell(*, bonds: ndarray, orbitals: ndarray | None) -> UnitCell:
    """Rows (a, b, dx, dy, amplitude), or such rows for each spin. Without positions, all orbitals lie at the origin."""
    if orbitals is None:
        orbitals = np.zeros((int(bonds[..., :2].real.max()) + 1, 2))
    places = tuple((x, y) for x, y in orbitals.tolist())
    if bonds.ndim == 2:
        return UnitCell(_hops_in(bonds), places)
    up, down = bonds
    return UnitCell(_hops_in(up), places, hops_down=_hops_in(down))


def _hops_in(bonds: ndarray) -> list[Hop]:
    ends = bonds[:, :-1].real.astype(int).tolist()
    hops = [Hop._make([*row, amplitude]) for row, amplitude in zip(ends, bonds[:, -1].tolist(), strict=True)]
    return [hop._replace(amplitude=hop.amplitude / 2) if hop.is_on_site else hop for hop in hops]


def own_matrix(*, hopping: ndarray, positions: ndarray | None) -> Cluster:
    """K itself, the same for both spins or one matrix for each."""
    return Cluster(hopping, positions)


@dataclass(frozen=True)
class LatticeKind(Entry):
    periodic: bool = True  # it repeats a unit cell, so sizes, boundaries, twists and fluxes apply
    chern: bool = False  # its bands can have a Chern number, so the Chern diagnostics apply


LATTICES = {
    "square": LatticeKind("Square", square),
    "triangular": LatticeKind("Triangular", triangular),
    "honeycomb": LatticeKind("Honeycomb", honeycomb),
    "bilayer": LatticeKind("Bilayer", bilayer),
    "pi_flux": LatticeKind("π-flux", pi_flux, chern=True),
    "kagome": LatticeKind("Kagome", kagome),
    "lieb": LatticeKind("Lieb", lieb),
    "unit_cell": LatticeKind("Own unit cell", own_cell, "bonds"),
    "custom": LatticeKind("Own matrix", own_matrix, "hopping", periodic=False),
}
