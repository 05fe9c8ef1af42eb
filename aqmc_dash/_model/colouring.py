"""The two sublattices of a lattice, from its bonds."""

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse import csgraph

_LAST_RESORT = 2.0  # as the length of a link; those of bonds are below 1


def two_colouring(hopping: ndarray, alike: ndarray, unlike: ndarray | None = None) -> ndarray:
    """+1 or -1 on each site, opposite across every bond of a bipartite lattice.

    Other lattices have no such pattern. There the signs alternate along a spanning tree of the strongest bonds.
    Where the bonds leave it open, pairs of sites [pair, 2] that are `alike` get one sign, and `unlike` ones do not.
    """
    bonds = np.triu(np.abs(hopping).max(axis=0), 1)
    # Rounding lets bonds that a symmetry makes equal stay equal, and removes those that are only noise.
    strength = (bonds / (bonds.max() or 1)).round(10)
    links = np.where(strength > 0, 1 / (1 + strength), 0)
    relation = np.full(links.shape, -1, np.int8)
    for pairs, sense in (alike, 1), (unlike, -1):
        if pairs is not None:
            first, second = pairs[links[tuple(pairs.T)] == 0].T
            links[first, second] = _LAST_RESORT
            relation[first, second] = relation[second, first] = sense
    tree = csgraph.minimum_spanning_tree(sparse.csr_array(links))
    signs = np.zeros(len(links))
    for root in range(len(signs)):
        if not signs[root]:
            order, parents = csgraph.breadth_first_order(tree, root, directed=False)
            signs[root] = (-1) ** root
            for site in order[1:]:
                signs[site] = relation[site, parents[site]] * signs[parents[site]]
    return signs
