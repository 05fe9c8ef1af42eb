"""From a unit cell, a size and boundaries to the sites and the hopping matrix, K = sum K_ij c+_i c_j."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray
from scipy.sparse import csgraph

from .cells import Cluster, Hop, LatticeKind, UnitCell
from .flux import Flux, peierls_phase


@dataclass(frozen=True, eq=False)
class Geometry:
    """A description of a lattice that is cheap to make, since it holds no matrix of its own."""

    kind: LatticeKind
    cell: UnitCell | Cluster
    shape: tuple[int, int]  # in cells; a cluster ignores it
    boundaries: tuple[str, str]
    twists: tuple[float, float]  # in units of pi
    flux: Flux
    zeeman: float
    u_scale: ndarray | None  # by orbital or by site

    @property
    def sites(self) -> int:
        if isinstance(self.cell, Cluster):
            return int(self.cell.hopping.shape[-1])
        return self.shape[0] * self.shape[1] * len(self.cell.orbitals)

    @property
    def wraps(self) -> tuple[bool, bool]:
        """Whether bonds cross each boundary. A direction shorter than 3 would count its bonds twice."""
        x, y = (side != "open" and length >= 3 for side, length in zip(self.boundaries, self.shape, strict=True))
        return x and self.kind.periodic, y and self.kind.periodic

    def joins_sites(self, hop: Hop) -> bool:
        """Whether this hop joins two different sites anywhere on the lattice."""
        a, b, dx, dy, _ = hop
        axes = list(zip((dx, dy), self.shape, self.wraps, strict=True))
        fits = all(wraps or abs(step) < length for step, length, wraps in axes)
        returns = a == b and all(step % length == 0 for step, length, _ in axes)
        return fits and not returns


@dataclass(frozen=True, eq=False)
class Lattice:
    shape: tuple[int, int]  # in cells
    wraps: tuple[bool, bool]
    angles: tuple[float, float]  # c(R + length) = exp(i angle) c(R)
    cells: ndarray  # [site, axis]
    orbital: ndarray  # [site]
    places: ndarray  # [site, axis], along the lattice vectors
    positions: ndarray  # [site, axis], Cartesian
    stagger: ndarray  # [site]: the Néel pattern
    hopping: ndarray  # [spin, site, site], with the Zeeman term
    u_scale: ndarray  # [site]: the factor on U
    plane_places: ndarray  # `places` for Fourier transforms, in which stacked layers lie on top of each other
    cluster: bool = False  # the sites come from a hopping matrix, and not from a unit cell

    @property
    def sites(self) -> int:
        return len(self.orbital)

    def boundary_phase(self, windings: ndarray) -> ndarray:
        """The phase for winding round each axis (the last index) so many times."""
        return real_if_possible(np.exp(1j * (windings @ np.array(self.angles))))


def real_if_possible(array: ndarray) -> ndarray:
    return array.real.copy() if np.abs(array.imag).max(initial=0) < 1e-14 else array


def build_lattice(geometry: Geometry) -> Lattice:
    cell = geometry.cell
    lattice = _from_cluster(geometry, cell) if isinstance(cell, Cluster) else _from_cell(geometry, cell)
    if geometry.zeeman:
        lattice.hopping[:] -= np.multiply.outer([0.5, -0.5], geometry.zeeman * np.eye(lattice.sites))
    return lattice


def _u_scale(geometry: Geometry) -> ndarray:
    """The orbital is the fastest index of a site, so repeating the list serves for orbitals and for sites."""
    return np.resize(1.0 if geometry.u_scale is None else geometry.u_scale, geometry.sites)


def _from_cell(geometry: Geometry, cell: UnitCell) -> Lattice:
    shape, wraps, count = geometry.shape, geometry.wraps, len(cell.orbitals)
    x, y, orbital = np.indices((*shape, count)).reshape(3, -1)
    cells = np.stack([x, y], axis=1)
    places = cells + np.array(cell.orbitals, float)[orbital]
    angles = np.pi * np.array(geometry.twists)
    angles += np.pi * (np.array(geometry.boundaries) == "antiperiodic")
    angles *= wraps

    hopping, centre = np.zeros((2, len(x), len(x)), complex), places.mean(axis=0)
    for a, b, dx, dy, amplitude in cell.hops:
        origin = np.arange(a, len(x), count)
        windings, reached = np.divmod(cells[origin] + (dx, dy), shape)
        exists = ((windings == 0) | wraps).all(axis=1)
        origin, windings, reached = origin[exists], windings[exists], reached[exists]
        target = (reached[:, 0] * shape[1] + reached[:, 1]) * count + b
        end = cells[origin] + (dx, dy) + cell.orbitals[b]
        flux = peierls_phase(geometry.flux, shape, places[origin], end, centre)
        for spin, sense in enumerate((1, -1 if geometry.flux.opposite else 1)):
            hopping[spin, origin, target] += amplitude * np.exp(1j * (windings @ angles + sense * flux))
    hopping = real_if_possible(hopping + hopping.conj().swapaxes(1, 2))

    if cell.neel:
        stagger = np.array(cell.neel)[orbital] * (-1.0) ** ((x + y) * cell.neel_alternates)
    else:
        stagger = two_colouring(hopping)
    positions, turns = places @ np.array(cell.vectors), (angles[0], angles[1])
    u_scale, in_plane = _u_scale(geometry), cells.astype(float) if cell.stacked else places
    return Lattice(shape, wraps, turns, cells, orbital, places, positions, stagger, hopping, u_scale, in_plane)


def _from_cluster(geometry: Geometry, cluster: Cluster) -> Lattice:
    """A site's cell is its rounded position, and the sites of one cell are its orbitals, in order."""
    sites, given = geometry.sites, cluster.positions
    places = np.stack([np.arange(sites), np.zeros(sites)], axis=1) if given is None else given
    cells = np.floor(places + 0.5).astype(int)
    cells -= cells.min(axis=0)
    orbital = np.tril((cells[:, None] == cells).all(axis=2), -1).sum(axis=1)
    both = np.broadcast_to(cluster.hopping, (2, sites, sites))
    hopping = (both + both.conj().swapaxes(1, 2)) / 2
    nx, ny = cells.max(axis=0) + 1
    shape, stagger, u_scale = (int(nx), int(ny)), two_colouring(hopping), _u_scale(geometry)
    wraps, angles = (False, False), (0.0, 0.0)
    return Lattice(shape, wraps, angles, cells, orbital, places, places, stagger, hopping, u_scale, places, True)


def two_colouring(hopping: ndarray) -> ndarray:
    """+1 or -1 on each site, opposite across every bond of a bipartite lattice.

    Other lattices have no such pattern. There the signs alternate along a spanning tree of the strongest bonds.
    """
    strength = np.triu(np.abs(hopping).max(axis=0), 1)
    tree = csgraph.minimum_spanning_tree(np.where(strength > 1e-12, 1 / (1 + strength.round(10)), 0))
    signs = np.zeros(len(strength))
    for root in range(len(signs)):
        if not signs[root]:
            order, parents = csgraph.breadth_first_order(tree, root, directed=False)
            signs[root] = (-1) ** root
            for site in order[1:]:
                signs[site] = -signs[parents[site]]
    return signs
