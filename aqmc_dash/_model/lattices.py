"""From a geometry to the sites and the hopping matrix, K = sum K_ij c+_i c_j."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse

from .cells import Cluster, Hop, UnitCell
from .colouring import two_colouring
from .couplings import CoupledPairs
from .flux import peierls_phase
from .geometry import Geometry

_ROUNDING = 1e-14  # of the largest entry of an array
_SAME_COUPLING = 1e-12  # in units of u
_BONDS_AT_ONCE = 2**15  # keeps the integrals of a flux within some tens of megabytes


@dataclass(frozen=True, eq=False)
class Lattice:
    shape: tuple[int, ...]  # in cells
    wraps: tuple[bool, ...]
    angles: tuple[float, ...]  # c(R + length) = exp(i angle) c(R)
    cells: ndarray  # [site, axis]
    orbital: ndarray  # [site]
    places: ndarray  # [site, axis], along the lattice vectors
    positions: ndarray  # [site, axis], Cartesian
    stagger: ndarray  # [site]: the Néel pattern
    hopping: ndarray  # [spin, site, site], with the Zeeman term and the potentials
    u_scale: ndarray  # [site]: the factor on U
    has_on_site: bool  # as in `Geometry`
    coupled: CoupledPairs  # in units of u
    plane_places: ndarray  # `places` for Fourier transforms, in which stacked layers lie on top of each other
    energy_scale: float  # the model's
    cluster: bool = False  # the sites come from a hopping matrix, and not from a unit cell

    @property
    def sites(self) -> int:
        return len(self.orbital)

    def boundary_phase(self, windings: ndarray) -> ndarray:
        """The phase for winding round each axis (the last index) so many times."""
        return real_if_possible(np.exp(1j * (windings @ np.array(self.angles))))

    def with_potential(self, potential: ndarray) -> ndarray:
        """K plus a potential [spin, column], whose first columns are the sites.

        A Fock term follows them, with factors on c+_i c_j + c+_j c_i for each coupled pair. If K is complex, those on
        i (c+_i c_j - c+_j c_i) come last.
        """
        hamiltonian = self.hopping.copy()
        _diagonal(hamiltonian)[:] += potential[..., : self.sites]
        if potential.shape[-1] > self.sites:
            _, fock = self.parts_of(potential)
            amplitudes = fock[:, 0] + 1j * fock[:, 1] if np.iscomplexobj(hamiltonian) else fock[:, 0]
            first, second = self.coupled.ends.T
            hamiltonian[:, first, second] += amplitudes
            hamiltonian[:, second, first] += amplitudes.conj()
        return hamiltonian

    @property
    def _fock_parts(self) -> int:
        return 1 + np.iscomplexobj(self.hopping)

    @property
    def mean_field_columns(self) -> int:
        return self.sites + self._fock_parts * len(self.coupled)

    def parts_of(self, columns: ndarray) -> tuple[ndarray, ndarray]:
        """A whole mean field, or its means, as [spin, site] and [spin, part, pair]."""
        return columns[:, : self.sites], columns[:, self.sites :].reshape(2, self._fock_parts, len(self.coupled))

    def without_fock(self, on_sites: ndarray) -> ndarray:
        """[spin, site] as a whole mean field."""
        return np.pad(on_sites, ((0, 0), (0, self.mean_field_columns - self.sites)))

    def means_in(self, orbitals: ndarray) -> ndarray:
        """Of the operator of each column of a mean field, for occupied orbitals [spin, site, orbital]."""
        first, second = self.coupled.ends.T
        hops = 2 * np.einsum("spk,spk->sp", orbitals[:, first], orbitals[:, second].conj())
        return np.hstack([(np.abs(orbitals) ** 2).sum(axis=2), *[hops.real, hops.imag][: self._fock_parts]])

    @cached_property
    def interaction_matrices(self) -> list[sparse.csr_array]:
        """A symmetry must keep each: U and V, and then each group of Hund's terms, since a slice takes them in turn."""
        pairs = self.coupled
        by_group = (pairs.j * np.isin(np.arange(len(pairs)), group) for group in pairs.hund_groups)
        diagonal = sparse.diags_array(self.u_scale) + pairs.matrix(pairs.v, self.sites)
        return [diagonal.tocsr(), *(pairs.matrix(j, self.sites) for j in by_group)]

    def keeps_interaction(self, order: ndarray, phases: ndarray | None = None) -> bool:
        """Whether this permutation of the sites does. Pair hopping also feels any `phases` that go with it."""
        first, second = self.coupled.ends[self.coupled.j != 0].T
        if phases is not None and not np.allclose(phases[first] ** 2, phases[second] ** 2):
            return False
        return all(abs(one[order][:, order] - one).max() <= _SAME_COUPLING for one in self.interaction_matrices)


class Sites(NamedTuple):
    """Where the sites are, as in a `Lattice`."""

    cells: ndarray
    orbital: ndarray
    places: ndarray
    positions: ndarray


def sites_of(geometry: Geometry) -> Sites:
    cell = geometry.cell
    if isinstance(cell, Cluster):
        return _sites_of_cluster(cell)
    *by_axis, orbital = np.indices((*geometry.shape, len(cell.orbitals))).reshape(-1, geometry.sites)
    cells = np.stack(by_axis, axis=1)
    places = cells + np.array(cell.orbitals, float)[orbital]
    return Sites(cells, orbital, places, places @ np.array(cell.vectors))


def _sites_of_cluster(cluster: Cluster) -> Sites:
    """A site's cell is its rounded position, and the sites of one cell are its orbitals, in order."""
    places = cluster.positions
    if places is None:
        sites = cluster.hopping.shape[-1]
        places = np.stack([np.arange(sites), np.zeros(sites)], axis=1)
    cells = np.floor(places + 0.5).astype(int)
    cells -= cells.min(axis=0)
    same_cell = (cells[:, None] == cells).all(axis=2)
    return Sites(cells, np.tril(same_cell, -1).sum(axis=1), places, places)


def _diagonal(matrices: ndarray) -> ndarray:
    """A view [spin, site] that can be written to."""
    return np.asarray(np.einsum("sii->si", matrices))


def real_if_possible(array: ndarray) -> ndarray:
    is_real = np.abs(array.imag).max(initial=0) <= _ROUNDING * np.abs(array.real).max(initial=0)
    return array.real.copy() if is_real else array


def build_lattice(geometry: Geometry, energy_scale: float) -> Lattice:
    if isinstance(geometry.cell, Cluster):
        lattice = _from_cluster(geometry, geometry.cell, energy_scale)
    else:
        lattice = _from_cell(geometry, geometry.cell, energy_scale)
    _diagonal(lattice.hopping)[:] -= np.array([[0.5], [-0.5]]) * geometry.zeeman
    if geometry.potential is not None:
        _diagonal(lattice.hopping)[:] += geometry.potential
    if geometry.trap:
        _diagonal(lattice.hopping)[:] += geometry.trap * _squared_radii(geometry, lattice)
    return lattice


def _squared_radii(geometry: Geometry, lattice: Lattice) -> ndarray:
    """From the mean position of the sites. Stacked layers lie on top of each other, though they are drawn apart."""
    positions = lattice.plane_places
    if isinstance(geometry.cell, UnitCell):
        positions = positions @ np.array(geometry.cell.vectors)
    return np.asarray(((positions - positions.mean(axis=0)) ** 2).sum(axis=1))


def _u_scale(geometry: Geometry) -> ndarray:
    """The orbital is the fastest index of a site, so repeating the list serves for orbitals and for sites."""
    return geometry.has_on_site * np.resize(1.0 if geometry.u_scale is None else geometry.u_scale, geometry.sites)


def _coupled_pairs(geometry: Geometry) -> CoupledPairs:
    """They follow the boundaries as bonds do, but take no phase from them."""
    strengths = np.reshape([(coupling.v, coupling.j) for coupling in geometry.couplings], (-1, 2))
    hops = [coupling.hop for coupling in geometry.couplings]
    if isinstance(geometry.cell, Cluster) or not hops:
        return CoupledPairs.summed(np.array([(hop.a, hop.b) for hop in hops], int).reshape(-1, 2), strengths)
    placed = _placed(geometry, len(geometry.cell.orbitals), hops)
    return CoupledPairs.summed(np.column_stack([placed.origin, placed.target]), strengths[placed.hop])


def _from_cell(geometry: Geometry, cell: UnitCell, energy_scale: float) -> Lattice:
    cells, orbital, places, positions = sites_of(geometry)
    hopping = _hopping(geometry, cell)
    coupled = _coupled_pairs(geometry)
    if not cell.neel:
        stagger = two_colouring(hopping, coupled.ends[coupled.j != 0])
    elif cell.neel_alternates:
        stagger = np.array(cell.neel)[orbital] * (-1.0) ** cells.sum(axis=1)
    else:
        stagger = np.array(cell.neel, float)[orbital]
    return Lattice(
        shape=geometry.shape,
        wraps=geometry.wraps,
        angles=geometry.angles,
        cells=cells,
        orbital=orbital,
        places=places,
        positions=positions,
        stagger=stagger,
        hopping=hopping,
        u_scale=_u_scale(geometry),
        has_on_site=geometry.has_on_site,
        coupled=coupled,
        plane_places=cells.astype(float) if cell.stacked else places,
        energy_scale=energy_scale,
    )


def _hopping(geometry: Geometry, cell: UnitCell) -> ndarray:
    """K[spin, site, site]. Bonds that join the same sites add up."""
    at_once = max(1, _BONDS_AT_ONCE * len(cell.orbitals) // geometry.sites)
    noise = _ROUNDING * max(abs(hop.amplitude) for hop in cell.all_hops)
    matrices = []
    for spin in range(2):
        hops = cell.hops_of(spin)
        one_way = sparse.csr_array((geometry.sites, geometry.sites), dtype=complex)
        for first in range(0, len(hops), at_once):
            one_way += hop_terms(geometry, cell, hops[first : first + at_once], spin)
        matrix = one_way + one_way.conj().T
        matrix.data[np.abs(matrix.data) <= noise] = 0  # a twist can cancel the two bonds between two sites
        matrices.append(matrix)
    if all(np.abs(matrix.data.imag).max(initial=0) <= noise for matrix in matrices):
        matrices = [matrix.real for matrix in matrices]
    return np.stack([matrix.toarray() for matrix in matrices])


class _Placed(NamedTuple):
    """Each copy of some hops that exists on the lattice."""

    hop: ndarray  # which one it is
    cell: ndarray  # [copy, axis]: where it starts
    windings: ndarray  # [copy, axis]
    origin: ndarray  # sites
    target: ndarray


def _placed(geometry: Geometry, orbitals: int, hops: list[Hop]) -> _Placed:
    shape = geometry.shape
    every_cell = np.indices(shape).reshape(len(shape), -1).T
    ends = np.array([hop.ends for hop in hops])
    windings, reached = np.divmod(every_cell + ends[:, None, 2:], shape)  # [hop, cell, axis]
    exists = ((windings == 0) | geometry.wraps).all(axis=2)
    which_hop, which_cell = np.nonzero(exists)
    a, b = ends[which_hop, :2].T
    target = np.ravel_multi_index(tuple(reached[exists].T), shape) * orbitals + b
    return _Placed(which_hop, every_cell[which_cell], windings[exists], which_cell * orbitals + a, target)


def hop_terms(geometry: Geometry, cell: UnitCell, hops: list[Hop], spin: int) -> sparse.coo_array:
    """These hops from every cell, without their conjugates. Those that join the same sites are not yet added up."""
    offsets = np.array(cell.orbitals, float)
    placed = _placed(geometry, len(offsets), hops)
    ends = np.array([hop.ends for hop in hops])[placed.hop]
    start = placed.cell + offsets[ends[:, 0]]
    end = placed.cell + ends[:, 2:] + offsets[ends[:, 1]]
    flux_sense = -1 if spin and geometry.flux.opposite else 1
    phase = placed.windings @ geometry.angles
    phase = phase + flux_sense * peierls_phase(geometry.flux, cell, geometry.shape, start, end)
    amplitude = np.array([hop.amplitude for hop in hops])[placed.hop] * np.exp(1j * phase)
    return sparse.coo_array((amplitude, (placed.origin, placed.target)), shape=(geometry.sites, geometry.sites))


def _from_cluster(geometry: Geometry, cluster: Cluster, energy_scale: float) -> Lattice:
    sites = geometry.sites
    cells, orbital, places, positions = sites_of(geometry)
    both = np.broadcast_to(cluster.hopping, (2, sites, sites))
    hopping = (both + both.conj().mT) / 2
    coupled = _coupled_pairs(geometry)
    return Lattice(
        shape=tuple((cells.max(axis=0) + 1).tolist()),
        wraps=(False,) * geometry.axes,
        angles=(0.0,) * geometry.axes,
        cells=cells,
        orbital=orbital,
        places=places,
        positions=positions,
        stagger=two_colouring(hopping, coupled.ends[coupled.j != 0]),
        hopping=hopping,
        u_scale=_u_scale(geometry),
        has_on_site=geometry.has_on_site,
        coupled=coupled,
        plane_places=places,
        energy_scale=energy_scale,
        cluster=True,
    )
