"""Lattices: where the sites are, and the hopping matrix K = sum K_ij c+_i c_j."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from .flux import peierls_phase

if TYPE_CHECKING:
    from .._parameters import Parameters

# amplitude * c+_a(R) c_b(R + (dx, dy)), as (a, b, dx, dy, amplitude). Hermitian conjugates are implied.
Hop = tuple[int, int, int, int, complex]


@dataclass(frozen=True)
class UnitCell:
    hops: list[Hop]
    orbitals: tuple[tuple[float, float], ...] = ((0, 0),)  # places in the cell, along the two vectors
    vectors: tuple[tuple[float, float], ...] = ((1, 0), (0, 1))


def _square(p: Parameters) -> UnitCell:
    """-t_x and -t_y along the axes, -t_prime along both diagonals."""
    steps = {(1, 0): p.t_x, (0, 1): p.t_y, (1, 1): p.t_prime, (1, -1): p.t_prime}
    return UnitCell([(0, 0, dx, dy, -t) for (dx, dy), t in steps.items()])


def _triangular(_: Parameters) -> UnitCell:
    """-1 along (1, 0), (0, 1) and (1, 1)."""
    hops: list[Hop] = [(0, 0, dx, dy, -1) for dx, dy in ((1, 0), (0, 1), (1, 1))]
    return UnitCell(hops, vectors=((1, 0), (-0.5, 0.75**0.5)))


def _honeycomb(_: Parameters) -> UnitCell:
    """-1 from A to the three nearest B."""
    hops: list[Hop] = [(0, 1, dx, dy, -1) for dx, dy in ((0, 0), (-1, 0), (0, -1))]
    return UnitCell(hops, ((0, 0), (1 / 3, 1 / 3)), ((1, 0), (0.5, 0.75**0.5)))


def _bilayer(p: Parameters) -> UnitCell:
    """Two square layers joined by -t_perp; the second is drawn a little aside."""
    hops: list[Hop] = [(layer, layer, *hop[2:]) for hop in _square(p).hops for layer in (0, 1)]
    return UnitCell([*hops, (0, 1, 0, 0, -p.t_perp)], ((0, 0), (0.3, 0.3)))


def _pi_flux(p: Parameters) -> UnitCell:
    """A to B with phases exp(+-i pi/4); A to A with +t2 along x and -t2 along y, and B to B opposite."""
    w = np.exp(0.25j * np.pi)
    hops: list[Hop] = [(0, 1, 0, 0, w.conj()), (0, 1, -1, 1, w.conj()), (0, 1, -1, 0, w), (0, 1, 0, 1, w)]
    hops += [(0, 0, 1, 0, p.t2), (0, 0, 0, 1, -p.t2), (1, 1, 1, 0, -p.t2), (1, 1, 0, 1, p.t2)]
    if p.edge == "straight":
        return UnitCell(hops, ((0, 0), (0.5, -0.5)))
    sheared: list[Hop] = [(a, b, dx, dy - dx, t) for a, b, dx, dy, t in hops]
    return UnitCell(sheared, ((0, 0), (0.5, -1)), ((1, 1), (0, 1)))


UNIT_CELLS = {
    "square": _square,
    "triangular": _triangular,
    "honeycomb": _honeycomb,
    "bilayer": _bilayer,
    "pi_flux": _pi_flux,
}


@dataclass(frozen=True)
class Lattice:
    shape: tuple[int, int]  # in cells
    wraps: tuple[bool, bool]
    angles: tuple[float, float]  # c(R + length) = exp(i angle) c(R)
    cells: ndarray  # [site, axis]
    orbital: ndarray  # [site]
    positions: ndarray  # [site, axis], Cartesian
    stagger: ndarray  # [site]: the Neel pattern
    hopping: ndarray  # [spin, site, site]

    @property
    def sites(self) -> int:
        return len(self.orbital)

    def boundary_phase(self, windings: ndarray) -> ndarray:
        """The phase for winding round each axis (the last index) so many times."""
        return real_if_possible(np.exp(1j * (windings @ np.array(self.angles))))


def real_if_possible(array: ndarray) -> ndarray:
    return array.real.copy() if np.abs(array.imag).max(initial=0) < 1e-14 else array


def site_count(p: Parameters) -> int:
    if p.lattice == "custom":
        return len(p.hopping)
    return int(p.nx * p.ny * len(UNIT_CELLS[p.lattice](p).orbitals))


def wraps(p: Parameters) -> tuple[bool, bool]:
    if p.lattice == "custom":
        return False, False
    return p.boundary_x != "open" and p.nx >= 3, p.boundary_y != "open" and p.ny >= 3


def build_lattice(p: Parameters) -> Lattice:
    if p.lattice == "custom":
        return _custom(p)
    cell, shape = UNIT_CELLS[p.lattice](p), (p.nx, p.ny)
    count = len(cell.orbitals)
    x, y, orbital = np.indices((*shape, count)).reshape(3, -1)
    cells = np.stack([x, y], axis=1)
    places = cells + np.array(cell.orbitals)[orbital]
    angles = np.pi * np.array([p.twist_x, p.twist_y])
    angles += np.pi * (np.array([p.boundary_x, p.boundary_y]) == "antiperiodic")
    angles *= wraps(p)

    hopping = np.zeros((2, len(x), len(x)), complex)
    for a, b, dx, dy, amplitude in cell.hops:
        origin = np.flatnonzero(orbital == a)
        windings, reached = np.divmod(cells[origin] + (dx, dy), shape)
        exists = ((windings == 0) | wraps(p)).all(axis=1)
        origin, windings, reached = origin[exists], windings[exists], reached[exists]
        target = (reached[:, 0] * p.ny + reached[:, 1]) * count + b
        end = cells[origin] + (dx, dy) + cell.orbitals[b]
        flux = peierls_phase(p, places[origin], end, places.mean(axis=0))
        for spin, sense in enumerate((1, 1 if p.flux_spins == "equal" else -1)):
            hopping[spin, origin, target] += amplitude * np.exp(1j * (windings @ angles + sense * flux))
    hopping = real_if_possible(hopping + hopping.conj().swapaxes(1, 2))

    stagger = (-1.0) ** (orbital if p.lattice in ("honeycomb", "pi_flux") else x + y + orbital)
    positions = places @ np.array(cell.vectors)
    return Lattice(shape, wraps(p), (angles[0], angles[1]), cells, orbital, positions, stagger, hopping)


def _custom(p: Parameters) -> Lattice:
    """A site's cell is its rounded position, and the sites of one cell are its orbitals, in order."""
    sites = len(p.hopping)
    positions = np.stack([np.arange(sites), np.zeros(sites)], axis=1) if p.positions is None else p.positions
    cells = np.floor(positions + 0.5).astype(int)
    cells -= cells.min(axis=0)
    orbital = np.tril((cells[:, None] == cells).all(axis=2), -1).sum(axis=1)
    hopping = (p.hopping + p.hopping.conj().T) / 2
    nx, ny = cells.max(axis=0) + 1
    stagger = (-1.0) ** (cells.sum(axis=1) + orbital)
    both = np.stack([hopping, hopping])
    return Lattice((int(nx), int(ny)), (False, False), (0.0, 0.0), cells, orbital, positions, stagger, both)
