"""From the classes of pairs that the engine sums over to the averages that a result reports."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse

from .._model.pairs import Pairs, merged, numbered

_SAME = 1e-6  # for lengths in cells, signs and counts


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
    first = pairs.orbital[:, None]
    second = pairs.orbital[None]
    orbitals = pairs.orbitals
    indices = np.moveaxis(pairs.step + pairs.origin, -1, 0)
    grid = {dim: len(steps) for dim, steps in pairs.distances.items()}
    on_grid = np.ravel_multi_index(tuple(indices), tuple(grid.values()))
    found = {"": Grouping(np.where(first == second, on_grid, -1), grid)}
    if orbitals > 1 and pairs.periodic:
        found["_ab"] = Grouping(np.where((first == 0) & (second == 1), on_grid, -1), grid)
        entry = (first * orbitals + second) * found[""].size + on_grid
        found["_by_orbital"] = Grouping(entry, {"orbital": orbitals, "to_orbital": orbitals} | grid)
    if pairs.rows:
        entry = (pairs.cells[:, 1, None] * orbitals + first) * grid["dx"] + indices[0]
        in_row = (first == second) & (pairs.step[..., 1] == 0)
        found["_row"] = Grouping(np.where(in_row, entry, -1), {"row": pairs.rows, "dx": grid["dx"]})
    if orbitals > 1 and pairs.cluster and np.isfinite(pairs.displacement).all():
        entry = numbered(*map(merged, np.moveaxis(pairs.displacement, -1, 0)))
        found["_by_displacement"] = Grouping(entry, {"displacement": int(entry.max()) + 1})
    return found


class Classes:
    """A division of all pairs of sites into classes. `index` is [site, site]."""

    def __init__(self, pairs: Pairs, index: ndarray) -> None:
        self.pairs = pairs
        self.index = index
        self.count = int(index.max()) + 1
        self._adders: dict[str, sparse.csr_array | None] = {}

    def shared(self, matrix: ndarray) -> ndarray | None:
        """The value of matrix[i, j] in each class, or None if the pairs of a class differ in it."""
        by_class = np.zeros((self.count, *matrix.shape[2:]), matrix.dtype)
        by_class[self.index] = matrix
        return by_class if np.all(np.abs(by_class[self.index] - matrix) < _SAME) else None

    def summed(self, matrix: ndarray) -> ndarray:
        """The sum of matrix[i, j] over each class."""
        total = np.zeros(self.count, np.result_type(matrix, float))
        np.add.at(total, self.index.ravel(), matrix.ravel())
        return total

    def adder(self, name: str, grouping: Grouping) -> sparse.csr_array | None:
        """The matrix [class, entry] that adds classes up to entries, or None if the classes are too coarse for it."""
        if name not in self._adders:
            self._adders[name] = self._new_adder(grouping)
        return self._adders[name]

    def _new_adder(self, grouping: Grouping) -> sparse.csr_array | None:
        entry = self.shared(grouping.entry)
        if entry is None:
            return None
        used = np.flatnonzero(entry >= 0)
        return sparse.csr_array((np.ones(len(used)), (used, entry[used])), (self.count, grouping.size))

    @cached_property
    def multiplicity(self) -> ndarray:
        """How often each class counts in the real part of a sum over all pairs.

        A correlation from j to i is the conjugate of that from i to j. With two orbitals, the pairs from the first to
        the second stand in for their mirror images.
        """
        multiplicity = np.ones(self.count)
        if self.pairs.orbitals == 2:
            multiplicity[self.index] = 1 + self.pairs.orbital[None] - self.pairs.orbital[:, None]
        return multiplicity

    @cached_property
    def displacement(self) -> ndarray | None:
        return self.shared(self.pairs.displacement)

    @cached_property
    def on_site(self) -> ndarray:
        """The classes of the pairs (i, i)."""
        return np.unique(np.diag(self.index))

    def products(self, first: ndarray, second: ndarray) -> ndarray:
        """The sum of first[sample, i] second[sample, j] over each class, to first order in the samples' scatter."""
        i, j = np.indices(self.index.shape).reshape(2, -1)
        shape = self.count, first.shape[1]
        by_first = sparse.coo_array((second[0, j], (self.index.ravel(), i)), shape)
        by_second = sparse.coo_array((first[0, i], (self.index.ravel(), j)), shape)
        return (by_first @ first.T + by_second @ (second - second[0]).T).T
