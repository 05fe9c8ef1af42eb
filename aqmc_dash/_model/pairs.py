"""Which pairs of sites a correlation is averaged over.

The engine sums over classes of pairs. Most classes are one displacement between like orbitals. Lattices
with several orbitals add the pairs from the first orbital to the second, and on a cylinder the pairs
within each row have classes of their own, so that edge and bulk can be told apart.
"""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from .lattices import Lattice


@dataclass(frozen=True)
class Pairs:
    dx: ndarray
    dy: ndarray
    crossed: bool  # a second plane of classes follows the first
    rows: int  # after the planes, so many rows of len(dx) classes
    classes: ndarray  # [site, site], or -1
    phase: ndarray  # [site, site]: c(i + r) = phase * c(j)
    neighbour: ndarray  # [axis, site]
    bond_phase: ndarray  # [axis, site], zero without a bond

    @property
    def count(self) -> int:
        return len(self.dx) * (len(self.dy) * (1 + self.crossed) + self.rows)

    def origins(self, valid: ndarray) -> ndarray:
        """The number of pairs in each class whose two sites are both `valid`."""
        classes = self.classes[np.ix_(valid, valid)]
        return np.bincount(classes[classes >= 0], minlength=self.count)

    def split(self, values: ndarray) -> tuple[ndarray, ndarray, ndarray]:
        """Sums over classes (the last axis) as [dx, dy] for like and for unlike orbitals, and [row, dx]."""
        lead, plane = values.shape[:-1], len(self.dx) * len(self.dy)
        like = values[..., :plane].reshape(*lead, len(self.dx), len(self.dy)).copy()
        unlike = values[..., plane : plane * (1 + self.crossed)].reshape(*lead, len(self.dx), -1)
        rows = values[..., plane * (1 + self.crossed) :].reshape(*lead, self.rows, len(self.dx))
        like[..., -self.dy[0]] += rows.sum(axis=-2)
        return like, unlike, rows


def build_pairs(lattice: Lattice) -> Pairs:
    shape, wraps = np.array(lattice.shape), np.array(lattice.wraps)
    lowest = np.where(wraps, -((shape - 1) // 2), 1 - shape)
    highest = np.where(wraps, shape // 2, shape - 1)
    dx, dy = (np.arange(low, high + 1) for low, high in zip(lowest, highest, strict=True))

    direct = lattice.cells[None] - lattice.cells[:, None]
    step = np.where(wraps, (direct - lowest) % shape + lowest, direct)
    phase = lattice.boundary_phase((step - direct) // shape)
    first, second = lattice.orbital[:, None], lattice.orbital[None]
    like, orbitals = first == second, int(lattice.orbital.max()) + 1
    in_plane, plane = (step[..., 0] - dx[0]) * len(dy) + step[..., 1] - dy[0], len(dx) * len(dy)
    classes = np.where(like, in_plane, np.where((first == 0) & (second == 1), plane + in_plane, -1))

    rows = lattice.shape[1] * orbitals if lattice.wraps == (True, False) and lattice.shape[1] > 1 else 0
    if rows:
        row = lattice.cells[:, 1, None] * orbitals + first
        in_row = plane * (1 + (orbitals > 1)) + row * len(dx) + step[..., 0] - dx[0]
        classes = np.where(like & (step[..., 1] == 0), in_row, classes)

    bonds = np.stack([like & (step == unit).all(axis=2) for unit in ((1, 0), (0, 1))])
    neighbour = bonds.argmax(axis=2)
    bond_phase = phase[np.arange(lattice.sites), neighbour] * bonds.any(axis=2)
    return Pairs(dx, dy, orbitals > 1, rows, classes.astype(np.int32), phase, neighbour, bond_phase)
