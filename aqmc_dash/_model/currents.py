"""The current along x, bond by bond.

    J(q) = i sum_b exp(-i q m_b) (w_b c+_i c_j - conj(w_b) c+_j c_i),    w_b = K_ij d_ij^x,

for bonds b from i to j with the midpoints m_b. Like wave vectors and twists, lengths count along the lattice vectors.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray

from .cells import Cluster, Hop, UnitCell
from .geometry import Geometry
from .lattices import Lattice, hop_terms, real_if_possible, sites_of
from .model import Model
from .pairs import numbered

_AXIS = 0  # along which the current flows
_DECIMALS = 9  # to which two places must agree
# Sites at irregular places can have so many displacements between bonds that their tables would fill the memory.
_MOST_MIDPOINTS = 4096
_MOST_PHASES = 2**23

_Bonds = tuple[ndarray, ndarray, ndarray, ndarray]  # first sites, second sites, K_ij [bond, spin], d_ij [bond, axis]


@dataclass(frozen=True, eq=False)
class Currents:
    shape: tuple[int, ...]  # of the grid of wave vectors
    first: ndarray  # [bond]: i
    second: ndarray  # [bond]: j
    amplitude: ndarray  # [spin, bond]: w
    length: ndarray  # [bond]: d^x
    midpoint: ndarray  # [bond]: an index into `places`
    places: ndarray  # [midpoint, axis]

    @property
    def waves(self) -> int:
        return math.prod(self.shape)

    def phases(self, places: ndarray) -> ndarray:
        """exp(-i q r) as [q, place], with the wave vectors in the order of a result."""
        counts = np.indices(self.shape).reshape(len(self.shape), -1).T - (np.array(self.shape) - 1) // 2
        return np.exp(-2j * np.pi * (counts / self.shape) @ places.T)

    @cached_property
    def _cells(self) -> ndarray:
        return np.floor(self.places.round(_DECIMALS)).astype(int)

    @cached_property
    def _offset_classes(self) -> ndarray:
        """[midpoint, midpoint]: the same number wherever their offsets from their cells differ by the same vector."""
        offsets = self.places - self._cells
        kind = numbered(*offsets.round(_DECIMALS).T)
        distinct = offsets[np.unique(kind, return_index=True)[1]]
        return numbered(*(np.subtract.outer(one, one).round(_DECIMALS) for one in distinct.T))[np.ix_(kind, kind)]

    @property
    def fits_in_memory(self) -> bool:
        count = len(self.places)
        if count > _MOST_MIDPOINTS:
            return False
        classes = min((int(self._offset_classes.max()) + 1) * self.waves, count**2)
        return classes * self.waves <= _MOST_PHASES

    @cached_property
    def classes(self) -> ndarray:
        """[midpoint at tau, midpoint at 0]: the same number for pairs that have the same phase at every q."""
        steps = (np.subtract.outer(cells, cells) % size for cells, size in zip(self._cells.T, self.shape, strict=True))
        return numbered(self._offset_classes, *steps)

    @cached_property
    def class_phases(self) -> ndarray:
        """[q, class]."""
        later, earlier = np.unravel_index(np.unique(self.classes, return_index=True)[1], self.classes.shape)
        return self.phases(self.places[later] - self.places[earlier])


def _bonds_of_cell(geometry: Geometry, cell: UnitCell) -> list[_Bonds]:
    """K itself will not do, since round a short wrapped direction it adds up bonds that point opposite ways."""
    amplitudes = defaultdict[Hop, ndarray](lambda: np.zeros(2, complex))
    for spin in range(2):
        for hop in cell.hops_of(spin):
            amplitudes[hop._replace(amplitude=1)][spin] += hop.amplitude
    offsets = np.zeros_like(cell.orbitals) if cell.stacked else np.array(cell.orbitals)
    found = []
    for hop, by_spin in amplitudes.items():
        up, down = (hop_terms(geometry, cell, [hop], spin) for spin in range(2))
        vector = hop.step + offsets[hop.b] - offsets[hop.a]
        found.append((up.row, up.col, np.stack([up.data, down.data], axis=1) * by_spin, np.tile(vector, (up.nnz, 1))))
    return found


def _bonds_of_matrix(lattice: Lattice) -> list[_Bonds]:
    first, second = np.nonzero(np.triu(lattice.hopping.any(axis=0), 1))
    return [(first, second, lattice.hopping[:, first, second].T, lattice.places[second] - lattice.places[first])]


def why_no_currents(geometry: Geometry) -> str:
    """With a remedy. It is empty if they can be measured."""
    places = sites_of(geometry).places
    is_stacked = isinstance(geometry.cell, UnitCell) and geometry.cell.stacked
    for a, b, step, _, j in geometry.couplings:
        if j and abs(step[_AXIS] + (0 if is_stacked else places[b, _AXIS] - places[a, _AXIS])) > 10**-_DECIMALS:
            return "a J joins sites at different x, so its pair hopping carries a current of its own"
    unknown = _unknown_bond(geometry.cell)
    return unknown and f"{unknown}. Give a periodic model as the bonds of a unit cell"


def _unknown_bond(cell: UnitCell | Cluster) -> str:
    """A matrix knows no boundaries, so the vectors of some of its bonds may be unknown. Empty if none is."""
    if isinstance(cell, UnitCell):
        return ""
    sites = cell.hopping.shape[-1]
    first, second = np.nonzero(np.triu(cell.hopping.reshape(-1, sites, sites).any(axis=0), 1))
    if cell.positions is None:
        unknown = second - first > 1
        cause = "has no direction or length without positions"
    else:
        unknown = _may_cross_boundary(first, second, cell.positions)
        cause = "spans over half of the lattice, so it may cross a periodic boundary"
    return f"the bond from site {first[unknown][0]} to site {second[unknown][0]} {cause}" if unknown.any() else ""


def _may_cross_boundary(first: ndarray, second: ndarray, positions: ndarray) -> ndarray:
    """[bond]: whether it carries current, and would be shorter the other way round a periodic lattice."""
    reach = np.abs(positions[second] - positions[first])
    nearest = np.full(len(positions), np.inf)
    lengths = np.linalg.norm(reach, axis=1)
    for end in (first, second):
        np.minimum.at(nearest, end[lengths > 0], lengths[lengths > 0])
    spacing = nearest.max(initial=0, where=np.isfinite(nearest))
    excess = reach - (np.ptp(positions, axis=0) + spacing) / 2
    return np.asarray((excess.round(_DECIMALS) > 0).any(axis=1) & (reach[:, _AXIS].round(_DECIMALS) > 0))


def build_currents(model: Model, shape: tuple[int, ...]) -> Currents | None:
    """None if no bond reaches along x, if the vector of one is unknown, or if the sites are too irregular."""
    lattice = model.lattice
    cell = model.geometry.cell
    if why_no_currents(model.geometry):
        return None
    bonds = _bonds_of_cell(model.geometry, cell) if isinstance(cell, UnitCell) else _bonds_of_matrix(lattice)
    first, second, hopping, vectors = map(np.concatenate, zip(*bonds, strict=True))
    kept = hopping.any(axis=1) & (vectors[:, _AXIS].round(_DECIMALS) != 0)
    if not kept.any():
        return None
    length = vectors[kept, _AXIS].astype(float)
    places = (lattice.plane_places[first] + vectors / 2)[kept] % shape
    midpoint = numbered(*places.round(_DECIMALS).T)
    distinct = places[np.unique(midpoint, return_index=True)[1]]
    amplitude = real_if_possible(hopping[kept].T * length)
    currents = Currents(shape, first[kept], second[kept], amplitude, length, midpoint, distinct)
    return currents if currents.fits_in_memory else None
