"""Which pairs of sites a correlation is summed over.

The engine adds each pair to its class, and there are two sets of classes. The plain ones are those of file format 1:
one for each displacement between like orbitals, one for each displacement from the first orbital to the second, and on
a cylinder one for each displacement within each row. Where these do not tell all pairs apart that a result reports
separately, the orbital classes do.
"""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from .lattices import Lattice

MOST_ORBITALS = 8  # a hopping matrix whose positions have more offsets within a cell is taken to have no unit cell
_SAME_PLACE = 2.5e-3  # so that positions may be printed with three decimals
_MOST_DISPLACEMENTS = 4096  # or 16 for each site; beyond that, sums for each would fill the memory


@dataclass(frozen=True, eq=False)
class Pairs:
    shape: tuple[int, int]  # in cells
    cells: ndarray  # [site, axis]
    orbital: ndarray  # [site]
    dx: ndarray
    dy: ndarray
    step: ndarray  # [site, site, axis]: the shortest way from the cell of one to the cell of the other
    displacement: ndarray  # [site, site, axis]: the same from site to site; NaN if the pair's class mixes several
    phase: ndarray  # [site, site]: c(i + r) = phase * c(j)
    neighbour: ndarray  # [axis, site]: the same orbital in the next cell
    bond_phase: ndarray  # [axis, site], zero without a bond
    rows: int  # of a cylinder, each with one orbital; 0 on other lattices
    cluster: bool  # the sites come from a hopping matrix
    periodic: bool  # the sites repeat a unit cell, so that their orbitals are worth reporting
    classes: ndarray  # [site, site], or -1
    count: int
    orbital_classes: ndarray  # [site, site]; -1 throughout if they are not needed
    orbital_count: int


def _steps(cells: ndarray, shape: tuple[int, int], wraps: tuple[bool, bool]) -> tuple[ndarray, ndarray, ndarray]:
    """The displacements along x and along y that occur, and that of each pair of cells."""
    size = np.array(shape)
    lowest, highest = np.where(wraps, -((size - 1) // 2), 1 - size), np.where(wraps, size // 2, size - 1)
    dx, dy = (np.arange(low, high + 1) for low, high in zip(lowest, highest, strict=True))
    direct = cells[None] - cells[:, None]
    return dx, dy, np.where(wraps, (direct - lowest) % size + lowest, direct)


def _plain_classes(lattice: Lattice, rows: int) -> tuple[ndarray, int]:
    dx, dy, step = _steps(lattice.cells, lattice.shape, lattice.wraps)
    first, second = lattice.orbital[:, None], lattice.orbital[None]
    like, orbitals = first == second, int(lattice.orbital.max()) + 1
    in_plane, plane = (step[..., 0] - dx[0]) * len(dy) + step[..., 1] - dy[0], len(dx) * len(dy)
    classes = np.where(like, in_plane, np.where((first == 0) & (second == 1), plane + in_plane, -1))
    count = plane * (1 + (orbitals > 1))
    if rows:
        row = lattice.cells[:, 1, None] * orbitals + first
        classes = np.where(like & (step[..., 1] == 0), count + row * len(dx) + step[..., 0] - dx[0], classes)
    return classes.astype(np.int32), count + rows * len(dx)


def numbered(*keys: ndarray) -> ndarray:
    """The same number wherever all the keys are the same, in the order of the keys."""
    numbers = np.zeros(np.broadcast_shapes(*(key.shape for key in keys)), np.int64)
    for key in keys:
        values, rank = np.unique(key, return_inverse=True)
        numbers = np.unique(numbers * len(values) + rank.reshape(key.shape), return_inverse=True)[1]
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
    kind = numbered(*offsets.T, np.tril(place[:, None] == place, -1).sum(axis=1))  # sites may lie on top of another
    first_site = np.unique(kind, return_index=True)[1]
    return cells, numbered(first_site[kind]), offsets


def build_pairs(lattice: Lattice) -> Pairs:
    cells, orbital, offsets = _true_cells(lattice)
    nx, ny = (int(length) for length in cells.max(axis=0) + 1)
    dx, dy, step = _steps(cells, (nx, ny), lattice.wraps)
    phase = lattice.boundary_phase((step - (cells[None] - cells[:, None])) // (nx, ny))
    like, orbitals = orbital[:, None] == orbital, int(orbital.max()) + 1
    bonds = np.stack([like & (step == unit).all(axis=2) for unit in ((1, 0), (0, 1))])
    neighbour = bonds.argmax(axis=2)
    bond_phase = phase[np.arange(lattice.sites), neighbour] * bonds.any(axis=2)
    rows = ny * orbitals if lattice.wraps == (True, False) and ny > 1 else 0
    classes, count = _plain_classes(lattice, rows)

    displacement = step + (offsets[None] - offsets[:, None])
    periodic = not lattice.cluster or orbitals <= MOST_ORBITALS
    keys = [orbital[:, None], orbital[None], step[..., 0], step[..., 1]]
    if not periodic:
        displacement = merged(displacement)
        if numbered(*displacement.T).max() >= max(_MOST_DISPLACEMENTS, 16 * lattice.sites):
            displacement[~like] = np.nan
        keys = [like, displacement[..., 0], displacement[..., 1]]
    staggered = np.outer(lattice.stagger, lattice.stagger)
    if lattice.cluster:  # positions need not follow the bonds, which decide the Néel pattern
        keys.append(staggered)
    needed = orbitals > 1 or (lattice.cluster and numbered(classes, staggered).max() > numbered(classes).max())
    orbital_classes = (numbered(*keys) if needed else np.full_like(classes, -1)).astype(np.int32)
    return Pairs(
        (nx, ny), cells, orbital, dx, dy, step, displacement, phase, neighbour, bond_phase, rows, lattice.cluster,
        periodic, classes, count, orbital_classes, int(orbital_classes.max()) + 1,
    )  # fmt: skip
