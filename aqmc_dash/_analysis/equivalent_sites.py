"""Site densities, averaged over the symmetries of the state.

V can order the charge, and a chain then stays in one of the patterns that symmetry makes equally likely. Its densities
would show that pattern, and a connected correlation, from which they are subtracted, would miss the order.
"""

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse import csgraph

from .._model.model import Model
from .._model.pairs import Pairs
from .._model.point_group import point_group, translations
from .._sums.layout import SITES_START, WEIGHT, RowLayout
from .._sums.time_layout import NORM


class EquivalentSites:
    def __init__(self, model: Model, pairs: Pairs) -> None:
        self._sites = sites = model.sites
        links = sparse.eye_array(sites, format="csr")
        for order in *translations(model, pairs), *point_group(model):
            links += sparse.eye_array(sites, format="csr")[order]
        _, self._orbit = csgraph.connected_components(links, directed=False)
        self._members = sparse.eye_array(self._orbit.max() + 1, format="csr")[self._orbit]
        self._is_half_filled = model.half_filled

    def _averaged(self, densities: ndarray) -> ndarray:
        """[bin, row, site]."""
        means = densities.reshape(-1, self._sites) @ self._members / np.bincount(self._orbit)
        return np.asarray(means[:, self._orbit].reshape(densities.shape))

    def average(self, bins: ndarray, layout: RowLayout) -> None:
        """In place."""
        columns = slice(SITES_START, SITES_START + 2 * self._sites)
        by_spin = self._averaged(bins[:, columns].reshape(len(bins), 2, self._sites))
        if self._is_half_filled:  # then electrons of one spin are as many as holes of the other
            by_spin = (by_spin + bins[:, WEIGHT, None, None] - by_spin[:, ::-1]) / 2
        bins[:, columns] = by_spin.reshape(len(bins), 2 * self._sites)
        if NORM in layout.blocks:
            timed = bins[:, layout.blocks[NORM]]  # a count, a weight, and the densities of both spins at each time
            timed[:, 2:] = timed[:, 1:2] if self._is_half_filled else self._averaged(timed[:, 2:])
