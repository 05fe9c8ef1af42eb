"""The table of lattices. Each entry builds a unit cell, or takes a whole hopping matrix."""

from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from .entries import Entry

# amplitude * c+_a(R) c_b(R + (dx, dy)), as (a, b, dx, dy, amplitude). The Hermitian conjugate is implied.
Hop = tuple[int, int, int, int, complex]
_HEXAGONAL = ((1, 0), (0.5, 0.75**0.5))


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


@dataclass(frozen=True, eq=False)
class Cluster:
    """Sites with no unit cell."""

    hopping: ndarray  # [site, site], or [spin, site, site]
    positions: ndarray | None


def square(*, t_x: float, t_y: float, t_prime: float) -> UnitCell:
    """-t_x and -t_y along the axes, and -t_prime along both diagonals."""
    axes: list[Hop] = [(0, 0, 1, 0, -t_x), (0, 0, 0, 1, -t_y)]
    diagonals: list[Hop] = [(0, 0, 1, 1, -t_prime), (0, 0, 1, -1, -t_prime)]
    return UnitCell(axes + diagonals, neel=(1,), neel_alternates=True, nearest=len(axes))


def triangular() -> UnitCell:
    """-1 along (1, 0), (0, 1) and (1, 1)."""
    hops: list[Hop] = [(0, 0, dx, dy, -1) for dx, dy in ((1, 0), (0, 1), (1, 1))]
    return UnitCell(hops, vectors=((1, 0), (-0.5, 0.75**0.5)), neel=(1,), neel_alternates=True)


def honeycomb() -> UnitCell:
    """-1 from each A site to the three nearest B sites."""
    hops: list[Hop] = [(0, 1, dx, dy, -1) for dx, dy in ((0, 0), (-1, 0), (0, -1))]
    return UnitCell(hops, ((0, 0), (1 / 3, 1 / 3)), _HEXAGONAL, (1, -1))


def bilayer(*, t_x: float, t_y: float, t_prime: float, t_perp: float) -> UnitCell:
    """Two square layers, joined by -t_perp. The second layer is drawn a little to one side."""
    layer = square(t_x=t_x, t_y=t_y, t_prime=t_prime)
    hops: list[Hop] = [(index, index, *hop[2:]) for hop in layer.hops for index in (0, 1)]
    hops.append((0, 1, 0, 0, -t_perp))
    return replace(layer, hops=hops, orbitals=((0, 0), (0.3, 0.3)), neel=(1, -1), stacked=True, nearest=4)


def pi_flux(*, t2: float, edge: str) -> UnitCell:
    """A to B with phases exp(+-i pi/4). A to A has +t2 along x and -t2 along y, and B to B has the opposite."""
    w = np.exp(0.25j * np.pi)
    hops: list[Hop] = [(0, 1, 0, 0, w.conj()), (0, 1, -1, 1, w.conj()), (0, 1, -1, 0, w), (0, 1, 0, 1, w)]
    hops += [(0, 0, 1, 0, t2), (0, 0, 0, 1, -t2), (1, 1, 1, 0, -t2), (1, 1, 0, 1, t2)]
    if edge == "straight":
        return UnitCell(hops, ((0, 0), (0.5, -0.5)), neel=(1, -1), nearest=4)
    sheared: list[Hop] = [(a, b, dx, dy - dx, t) for a, b, dx, dy, t in hops]
    return UnitCell(sheared, ((0, 0), (0.5, -1)), ((1, 1), (0, 1)), (1, -1), nearest=4)


def lieb() -> UnitCell:
    """-1 from each corner A of a square lattice to the four bond centres B and C around it."""
    hops: list[Hop] = [(0, 1, 0, 0, -1), (0, 1, -1, 0, -1), (0, 2, 0, 0, -1), (0, 2, 0, -1, -1)]
    return UnitCell(hops, ((0, 0), (0.5, 0), (0, 0.5)), neel=(1, -1, -1))


def kagome() -> UnitCell:
    """The Lieb lattice on hexagonal vectors, with -1 from B to C as well, which closes its triangles."""
    cell = lieb()
    return replace(cell, hops=[*cell.hops, (1, 2, 0, 0, -1), (1, 2, 1, -1, -1)], vectors=_HEXAGONAL)


def own_cell(*, bonds: ndarray, orbitals: ndarray | None) -> UnitCell:
    """Rows (a, b, dx, dy, amplitude). Without positions, all orbitals lie at the origin of their cell."""
    hops: list[Hop] = []
    for (a, b, dx, dy), amplitude in zip(bonds[:, :4].real.astype(int).tolist(), bonds[:, 4].tolist(), strict=True):
        hops.append((a, b, dx, dy, amplitude / 2 if (a, dx, dy) == (b, 0, 0) else amplitude))
    places = np.zeros((int(bonds[:, :2].real.max()) + 1, 2)) if orbitals is None else orbitals
    return UnitCell(hops, tuple((x, y) for x, y in places.tolist()))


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
    "custom": LatticeKind("Own hopping matrix", own_matrix, "hopping", periodic=False),
}
