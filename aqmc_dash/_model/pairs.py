"""Which pairs of sites a correlation is summed over.

The engine adds each pair to its class. Two pairs share a class unless some reported variable tells them apart: by their
orbitals, by their displacement, by the row of a cylinder, or by the Néel pattern of a hopping matrix.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from .directions import along
from .lattices import Lattice

MOST_ORBITALS = 8  # a hopping matrix whose positions have more offsets within a cell is taken to have no unit cell
_SAME_PLACE = 2.5e-3  # so that positions may be printed with three decimals
# With more displacements than the larger of these two allows, sums for each would fill the memory.
_MOST_DISPLACEMENTS = 4096
_MOST_DISPLACEMENTS_PER_SITE = 16


@dataclass(frozen=True, eq=False)
class Pairs:
    shape: tuple[int, ...]  # in cells
    cells: ndarray  # [site, axis]
    orbital: ndarray  # [site]
    distances: dict[str, ndarray]  # the steps that occur along each axis, under the names dx, dy and dz
    step: ndarray  # [site, site, axis]: the shortest way from the cell of one to the cell of the other
    displacement: ndarray  # [site, site, axis]: the same from site to site; NaN if the pair's class mixes several
    phase: ndarray  # [site, site]: c(i + r) = phase * c(j)
    neighbour: ndarray  # [axis, site]: the same orbital in the next cell
    bond_phase: ndarray  # [axis, site], zero without a bond
    rows: int  # of a cylinder, each with one orbital; 0 on other lattices
    cluster: bool  # the sites come from a hopping matrix
    periodic: bool  # the sites repeat a unit cell, so that their orbitals are worth reporting
    classes: ndarray  # [site, site]
    classes_across_rows: ndarray  # the same before they are split by row, which correlations in time do not report

    @property
    def count(self) -> int:
        return int(self.classes.max()) + 1

    @property
    def orbitals(self) -> int:
        return int(self.orbital.max()) + 1

    @property
    def origin(self) -> tuple[int, ...]:
        """The index of r = 0 among the `distances`."""
        return tuple(-int(steps[0]) for steps in self.distances.values())

    def at_origin(self, values: ndarray) -> ndarray:
        """From an array whose last axes are the `distances`."""
        index: tuple[Any, ...] = ..., *self.origin
        return values[index].copy()

    def along(self, prefix: str) -> tuple[str, ...]:
        """The name of a dimension for each axis, such as ("qx", "qy")."""
        return along(prefix, len(self.shape))


def cell_steps(cells: ndarray, shape: tuple[int, ...], wraps: tuple[bool, ...]) -> tuple[list[ndarray], ndarray]:
    """The displacements along each axis that occur, and that of each pair of cells."""
    size = np.array(shape)
    lowest = np.where(wraps, -((size - 1) // 2), 1 - size)
    highest = np.where(wraps, size // 2, size - 1)
    by_axis = [np.arange(low, high + 1) for low, high in zip(lowest, highest, strict=True)]
    direct = cells[None] - cells[:, None]
    return by_axis, np.where(wraps, (direct - lowest) % size + lowest, direct)


def _ranks(values: ndarray) -> ndarray:
    """Each value's place among the distinct ones."""
    if values.dtype.kind == "i" and np.ptp(values) < values.size:  # counting is far quicker than sorting
        offsets = values - values.min()
        return (np.cumsum(np.bincount(offsets.ravel()) > 0) - 1)[offsets]
    return np.unique(values, return_inverse=True)[1].reshape(values.shape)


def numbered(*keys: ndarray) -> ndarray:
    """The same number wherever all the keys are the same, in the order of the keys."""
    numbers = np.zeros(np.broadcast_shapes(*(key.shape for key in keys)), np.int64)
    for key in keys:
        rank = _ranks(key)
        numbers = _ranks(numbers * (rank.max() + 1) + rank)
    return numbers


def merged(values: ndarray) -> ndarray:
    """Values that differ by no more than printed positions do become equal."""
    distinct, inverse = np.unique(values, return_inverse=True)
    group = np.cumsum(np.diff(distinct, prepend=-np.inf) > _SAME_PLACE) - 1
    centres = np.bincount(group, distinct) / np.bincount(group)
    is_one_value = np.bincount(group, np.abs(distinct - centres[group]) > _SAME_PLACE)[group] == 0
    return np.where(is_one_value, centres[group], distinct).round(9)[inverse].reshape(values.shape) + 0.0


def _true_cells(lattice: Lattice) -> tuple[ndarray, ndarray, ndarray]:
    """Each site's cell, its orbital and its offset from the cell, such that all sites of an orbital have one offset.

    The sites of a hopping matrix come with rounded positions for cells. Those are kept if they have this property.
    """
    places = lattice.plane_places
    offsets = merged(places - lattice.cells)
    if numbered(lattice.orbital, *offsets.T).max() == lattice.orbital.max():
        return lattice.cells, lattice.orbital, offsets
    cells = np.floor(places - places.min(axis=0) + _SAME_PLACE).astype(int)
    offsets = merged(places - cells)
    place = numbered(*cells.T, *offsets.T)
    earlier_in_place = np.tril(place[:, None] == place, -1).sum(axis=1)  # sites may lie on top of another
    kind = numbered(*offsets.T, earlier_in_place)
    first_site = np.unique(kind, return_index=True)[1]
    return cells, numbered(first_site[kind]), offsets


def build_pairs(lattice: Lattice) -> Pairs:
    cells, orbital, offsets = _true_cells(lattice)
    shape = tuple((cells.max(axis=0) + 1).tolist())
    by_axis, step = cell_steps(cells, shape, lattice.wraps)
    distances = dict(zip(along("d", len(shape)), by_axis, strict=True))
    units = np.eye(len(shape), dtype=int)
    phase = lattice.boundary_phase((step - (cells[None] - cells[:, None])) // shape)
    like = orbital[:, None] == orbital
    orbitals = int(orbital.max()) + 1
    bonds = np.stack([like & (step == unit).all(axis=2) for unit in units])
    neighbour = bonds.argmax(axis=2)
    bond_phase = phase[np.arange(lattice.sites), neighbour] * bonds.any(axis=2)
    for axis, unit in enumerate(units):
        if lattice.wraps[axis] and shape[axis] == 1:  # a site is its own neighbour
            neighbour[axis] = np.arange(lattice.sites)
            bond_phase = np.where(unit[:, None], lattice.boundary_phase(unit), bond_phase)

    displacement = step + (offsets[None] - offsets[:, None])
    periodic = not lattice.cluster or orbitals <= MOST_ORBITALS
    keys = [orbital[:, None], orbital[None], *np.moveaxis(step, -1, 0)]
    if not periodic:
        displacement = merged(displacement)
        if numbered(*displacement.T).max() >= max(_MOST_DISPLACEMENTS, _MOST_DISPLACEMENTS_PER_SITE * lattice.sites):
            displacement[~like] = np.nan
        keys = [like, *np.moveaxis(displacement, -1, 0)]
    if lattice.cluster:  # positions need not follow the bonds, which decide the Néel pattern
        keys.append(np.outer(lattice.stagger, lattice.stagger))
    across_rows = numbered(*keys)

    is_cylinder = lattice.wraps == (True, False) and shape[1] > 1
    rows = shape[1] * orbitals if is_cylinder else 0
    row = np.where(like & (step[..., 1] == 0), cells[:, 1, None], -1)
    classes = numbered(across_rows, row) if is_cylinder else across_rows
    return Pairs(
        shape, cells, orbital, distances, step, displacement, phase, neighbour, bond_phase, rows, lattice.cluster,
        periodic, classes, across_rows,
    )  # fmt: skip
