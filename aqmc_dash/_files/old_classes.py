"""The sums of formats 1 and 2, brought to the present classes of pairs. Only the migration uses this.

Format 1 had one class for each displacement between like orbitals, one for each displacement from the first orbital to
the second, and on a cylinder one for each displacement within each row. Format 2 kept those, and added blocks
`<name>_by_orbital` over `Pairs.classes_across_rows` wherever they told more pairs apart.
"""

import numpy as np
from numpy import ndarray

from .._model.lattices import Lattice
from .._model.pairs import build_pairs, cell_steps, numbered


def _format_1_classes(lattice: Lattice, rows: int) -> tuple[ndarray, int]:
    """The class of each pair, or -1 for one that was left out; and the number of classes."""
    (dx, dy), step = cell_steps(lattice.cells, lattice.shape, lattice.wraps)
    first = lattice.orbital[:, None]
    second = lattice.orbital[None]
    like = first == second
    orbitals = int(lattice.orbital.max()) + 1
    plane = len(dx) * len(dy)
    in_plane = (step[..., 0] - dx[0]) * len(dy) + step[..., 1] - dy[0]
    classes = np.select([like, (first == 0) & (second == 1)], [in_plane, plane + in_plane], -1)
    count = 2 * plane if orbitals > 1 else plane
    if rows:
        row = lattice.cells[:, 1, None] * orbitals + first
        classes = np.where(like & (step[..., 1] == 0), count + row * len(dx) + step[..., 0] - dx[0], classes)
    return classes, count + rows * len(dx)


def _common(groups: ndarray, values: ndarray) -> ndarray:
    """For each group, the value that all its members have, or -1 if they differ."""
    common = np.full(groups.max() + 1, -1)
    common[groups] = values
    common[groups[common[groups] != values]] = -1
    return common


class OldClasses:
    """How the classes of one lattice lie within those of format 1."""

    def __init__(self, lattice: Lattice) -> None:
        pairs = build_pairs(lattice)
        old, self.old_count = _format_1_classes(lattice, pairs.rows)
        self.count = pairs.count
        self.is_cluster = pairs.cluster
        self._across_rows = _common(pairs.classes, pairs.classes_across_rows)
        self._parent = _common(pairs.classes, old)

        # An old sum may be shared out among its classes if the averages that format 1 reported come out the same.
        first = pairs.orbital[:, None]
        second = pairs.orbital[None]
        kind = np.select([first == second, (first == 0) & (second == 1)], [0, 1], 2)
        geometry = numbered(kind, *np.moveaxis(pairs.step, -1, 0), *np.moveaxis(pairs.displacement, -1, 0))
        summed = old >= 0
        is_uniform = _common(old[summed], geometry[summed]) >= 0
        share = np.bincount(pairs.classes.ravel()) / np.bincount(old[summed])[self._parent].clip(1)
        self._is_whole = (self._parent >= 0) & (share == 1)
        usable = self._is_whole | ((self._parent >= 0) & is_uniform[self._parent])
        self._share = np.where(usable, share, np.nan)

    def converted(self, plain: ndarray, by_orbital: ndarray | None) -> tuple[ndarray, ndarray]:
        """The sums [..., class], and whether each bin has a sum of its own for every class.

        Either of the old sums may be NaN, and so is a class that neither gives.
        """
        sums = plain[..., self._parent] * self._share
        separate = np.broadcast_to(self._is_whole, sums.shape)
        if by_orbital is not None:
            exact = by_orbital[..., self._across_rows]
            better = ~self._is_whole & ~np.isnan(exact)
            sums = np.where(better, exact, sums)
            separate = separate | better
        return sums, np.asarray(separate.all(axis=-1))
