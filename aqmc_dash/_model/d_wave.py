"""The d-wave pair, and the classes of pairs of sites in which the mean Green function is kept for its vertex.

    D_i = c_i,up e_i,dn + e_i,up c_i,dn,    e_i = c_i+x - c_i+y.

As in the equal-time `pair_d`, a site that lacks one of the two bonds has no pair.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse import csgraph

from .model import Model
from .pairs import Pairs
from .point_group import translations

_FORM_FACTOR = np.array([1, -1])  # on the bonds along x and along y


class DWave(NamedTuple):
    neighbour: ndarray  # [bond, site]
    amplitude: ndarray  # [bond, site]: of that neighbour in e_i

    def terms(self) -> Iterator[tuple[ndarray, ndarray, ndarray]]:
        """D_i is the sum of amplitude[i] c_up[i] c_down[i] over these (up, down, amplitude)."""
        sites = np.arange(self.neighbour.shape[1])
        for neighbour, amplitude in zip(self.neighbour, self.amplitude, strict=True):
            yield sites, neighbour, amplitude
            yield neighbour, sites, amplitude


def build_d_wave(pairs: Pairs) -> DWave | None:
    """None if no site has both bonds."""
    plane = slice(len(_FORM_FACTOR))
    phases = pairs.bond_phase[plane]
    amplitude = np.where(phases.all(axis=0), _FORM_FACTOR[:, None] * phases, 0)
    return DWave(pairs.neighbour[plane], amplitude) if amplitude.any() else None


def equivalent_pairs(model: Model, pairs: Pairs, turns: Sequence[ndarray]) -> ndarray:
    """[site, site]: the same number for pairs that a translation or one of these symmetries maps onto each other.

    The classes of `Pairs` will not do: near an edge or in a trap, the pairs of one of those differ in their means.
    """
    labels = np.arange(model.sites**2).reshape(model.sites, -1)
    for order in (*translations(model, pairs), *turns):
        count = labels.max() + 1
        links = sparse.coo_array((np.ones(labels.size), (labels.ravel(), labels[np.ix_(order, order)].ravel())))
        links.resize(count, count)
        labels = csgraph.connected_components(links, directed=False)[1][labels]
    return labels
