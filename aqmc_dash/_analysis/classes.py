"""From the classes of pairs that the engine sums over to the averages that a result reports."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse

from .._model.pairs import Pairs, merged, numbered


class Grouping(NamedTuple):
    """Pairs of sites, sorted into the entries of one reported array."""

    entry: ndarray  # [site, site]: an index into the flattened array, or -1
    dims: dict[str, int]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.dims.values())

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))


def groupings(pairs: Pairs) -> dict[str, Grouping]:
    """By the suffix of the variables' names."""
    first, second, orbitals = pairs.orbital[:, None], pairs.orbital[None], int(pairs.orbital.max()) + 1
    along_x, along_y = pairs.step[..., 0] - pairs.dx[0], pairs.step[..., 1] - pairs.dy[0]
    plane, in_plane = {"dx": len(pairs.dx), "dy": len(pairs.dy)}, along_x * len(pairs.dy) + along_y
    found = {"": Grouping(np.where(first == second, in_plane, -1), plane)}
    if orbitals > 1 and pairs.periodic:
        found["_ab"] = Grouping(np.where((first == 0) & (second == 1), in_plane, -1), plane)
        entry = (first * orbitals + second) * found[""].size + in_plane
        found["_by_orbital"] = Grouping(entry, {"orbital": orbitals, "to_orbital": orbitals} | plane)
    if pairs.rows:
        entry = (pairs.cells[:, 1, None] * orbitals + first) * len(pairs.dx) + along_x
        in_row = (first == second) & (pairs.step[..., 1] == 0)
        found["_row"] = Grouping(np.where(in_row, entry, -1), {"row": pairs.rows, "dx": len(pairs.dx)})
    if orbitals > 1 and pairs.cluster and np.isfinite(pairs.displacement).all():
        entry = numbered(merged(pairs.displacement[..., 0]), merged(pairs.displacement[..., 1]))
        found["_by_displacement"] = Grouping(entry, {"displacement": int(entry.max()) + 1})
    return found


class Classes:
    """One of the engine's two sets of classes. `suffix` ends the names of its blocks of sums."""

    def __init__(self, pairs: Pairs, index: ndarray, count: int, suffix: str) -> None:
        self.pairs, self.index, self.count, self.suffix = pairs, index, count, suffix
        self._i, self._j = np.nonzero(index >= 0)
        self._of_pair = index[self._i, self._j].astype(np.int64)
        self._adders: dict[str, sparse.csr_array | None] = {}

    def shared(self, matrix: ndarray) -> ndarray | None:
        """The value of matrix[i, j] in each class, or None if the pairs of a class differ in it."""
        values, by_class = matrix[self._i, self._j], np.zeros((self.count, *matrix.shape[2:]), matrix.dtype)
        by_class[self._of_pair] = values
        return by_class if np.all(np.abs(by_class[self._of_pair] - values) < 1e-6) else None

    def summed(self, matrix: ndarray) -> ndarray:
        """The sum of matrix[i, j] over each class."""
        values = matrix[self._i, self._j]
        total = np.bincount(self._of_pair, values.real, self.count)
        return total + 1j * np.bincount(self._of_pair, values.imag, self.count) if np.iscomplexobj(values) else total

    def adder(self, name: str, grouping: Grouping) -> sparse.csr_array | None:
        """The matrix [class, entry] that adds classes up to entries, or None if the classes are too coarse for it."""
        if name not in self._adders:
            entry, self._adders[name] = self.shared(grouping.entry + 1), None
            if entry is not None and (grouping.entry[self.index < 0] < 0).all():
                used = np.flatnonzero(entry)
                parts = np.ones(len(used)), (used, entry[used] - 1)
                self._adders[name] = sparse.csr_array(parts, (self.count, grouping.size))
        return self._adders[name]

    @cached_property
    def multiplicity(self) -> ndarray | None:
        """How often each class counts in the real part of a sum over all pairs, or None if pairs are missing.

        A correlation from j to i is the conjugate of that from i to j, so a class can stand in for its mirror image.
        """
        missing = self.index < 0
        return None if (missing & missing.T).any() else self.shared(1 + missing.T)

    @cached_property
    def displacement(self) -> ndarray | None:
        return self.shared(self.pairs.displacement)

    @cached_property
    def on_site(self) -> ndarray:
        """The classes of the pairs (i, i)."""
        return np.unique(np.diag(self.index))

    def products(self, first: ndarray, second: ndarray) -> ndarray:
        """The sum of first[sample, i] second[sample, j] over each class, to first order in the samples' scatter."""
        shape = self.count, first.shape[1]
        by_first = sparse.coo_array((second[0, self._j], (self._of_pair, self._i)), shape)
        by_second = sparse.coo_array((first[0, self._i], (self._of_pair, self._j)), shape)
        return (by_first @ first.T + by_second @ (second - second[0]).T).T
