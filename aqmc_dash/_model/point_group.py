"""The rotations, reflections and translations that leave a model as it is."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np
from numpy import ndarray
from scipy.linalg import block_diag

from .directions import PLANE
from .lattices import Lattice
from .model import Model
from .pairs import Pairs

_GRAIN = 10**5  # places that agree to one part in this many are the same


@functools.cache
def _turns(axes: int) -> list[ndarray]:
    """The matrices of 0, 1 and -1 that keep areas in the plane, and the symmetries of a cube.

    Trying all 6,960 such matrices in three dimensions would take seconds. A symmetry that is missed only goes unused.
    """
    squares = (np.reshape(entries, (PLANE, PLANE)) for entries in itertools.product((-1, 0, 1), repeat=PLANE**2))
    in_plane = [turn for turn in squares if abs(round(np.linalg.det(turn))) == 1]
    turns = [block_diag(turn, *signs) for turn in in_plane for signs in itertools.product((1, -1), repeat=axes - PLANE)]
    for order in itertools.permutations(range(axes)):
        turns += [np.diag(signs)[list(order)] for signs in itertools.product((1, -1), repeat=axes)]
    return list({tuple(turn.flat): turn for turn in turns}.values())


def _permutations(lattice: Lattice) -> Iterator[ndarray]:
    """Each way to map the sites onto themselves with one of the `_turns` and a shift. The bonds play no part."""
    places = lattice.places
    wraps = np.array(lattice.wraps)

    def keys(points: ndarray) -> list[tuple[int, ...]]:
        whole = np.rint(points * _GRAIN).astype(np.int64)
        return list(map(tuple, np.where(wraps, whole % (np.array(lattice.shape) * _GRAIN), whole).tolist()))

    orbitals = lattice.orbital.tolist()
    # Orbitals may lie on top of one another, and then each is only mapped onto its own kind.
    stacked = len(set(keys(places))) < lattice.sites
    kinds = orbitals if stacked else [0] * lattice.sites
    site_at = {key: site for site, key in enumerate(zip(keys(places), kinds, strict=True))}
    for turn in _turns(len(lattice.shape)):
        turned = places @ turn
        for image in places[: max(orbitals) + 1 if wraps.any() else 1]:
            shift = np.where(wraps, image - turned[0], places.min(axis=0) - turned.min(axis=0))
            order = [site_at.get(key, -1) for key in zip(keys(turned + shift), kinds, strict=True)]
            if min(order) >= 0 and len(set(order)) == lattice.sites:
                yield np.array(order)


def point_group(model: Model) -> Iterator[ndarray]:
    """Permutations of the sites that keep K, the trial Hamiltonian and the interaction. Translations are left out."""
    matrices = *model.lattice.hopping, *model.trial_hamiltonian
    for order in _permutations(model.lattice):
        keeps_matrices = all(model.same_matrix(matrix[np.ix_(order, order)], matrix) for matrix in matrices)
        if keeps_matrices and model.lattice.keeps_interaction(order):
            yield order


def translations(model: Model, pairs: Pairs) -> Iterator[ndarray]:
    """Along each axis, the shortest that leaves the model as it is, apart from the phases of the boundaries."""
    matrices = *model.lattice.hopping, *model.trial_hamiltonian
    for axis in np.flatnonzero(model.lattice.wraps):
        order = np.arange(model.sites)
        phases = np.ones(model.sites)
        for _ in range(pairs.shape[axis] // 2):
            phases = phases * pairs.bond_phase[axis, order]
            order = pairs.neighbour[axis, order]
            gauge = np.outer(phases.conj(), phases)
            keeps_u = model.lattice.keeps_interaction(order, phases)
            if keeps_u and all(model.same_matrix(gauge * one[np.ix_(order, order)], one) for one in matrices):
                yield order
                break
