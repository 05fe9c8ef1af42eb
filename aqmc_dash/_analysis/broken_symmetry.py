"""Which symmetries of the model a trial state breaks, and whether the measured densities still show that."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy import ndarray

from .._model.directions import AXES
from .._model.lattices import Lattice
from .._model.model import Model
from .._model.point_group import point_group
from .jackknife import value_and_error

_FAINTEST = 0.005  # the root mean square of a pattern in the density of one spin that still counts
_SIGMAS = 3
# What a broken symmetry spoils even where nothing moves. Averages over all origins hardly feel it.
_OF_SINGLE_SITES = ("site_density", "site_spin", "site_double_occupancy")
_OF_ONE_DIRECTION = ("spin_zz", "spin_xx", "spin_tau", "total_spin", "total_spin_squared")


def spoilt_by(broken: Sequence[str]) -> list[str]:
    """The estimates that differ from the ground state's if these symmetries are broken."""
    return [*(_OF_SINGLE_SITES if broken else ()), *(_OF_ONE_DIRECTION if "spin rotation" in broken else ())]


def _translation(lattice: Lattice, shift: ndarray) -> ndarray | None:
    """As a permutation of the sites, or None if it takes some site to where there is none."""
    places = np.column_stack([lattice.cells, lattice.orbital]).tolist()
    site_at = {tuple(place): site for site, place in enumerate(places)}
    moved = np.column_stack([(lattice.cells + shift) % lattice.shape, lattice.orbital]).tolist()
    order = [site_at.get(tuple(place), -1) for place in moved]
    return np.array(order) if len(set(order) - {-1}) == lattice.sites else None


class BrokenSymmetries:
    """The check for one model with a Slater trial."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def _translations(self) -> dict[int, ndarray]:
        """By one cell along each axis, where the model has that symmetry. A twist only changes the gauge."""
        lattice = self._model.lattice
        sizes = np.abs(lattice.hopping)
        found = {}
        for axis, shift in enumerate(np.eye(len(lattice.shape), dtype=int)):
            order = _translation(lattice, shift)
            if order is None or not lattice.keeps_interaction(order):
                continue
            if self._model.same_matrix(sizes[:, order[:, None], order], sizes):
                found[axis] = order
        return found

    def _images(self, densities: ndarray) -> Iterator[tuple[str, ndarray]]:
        """What each symmetry of the model makes of these densities [spin, site]."""
        model = self._model
        if model.spin_excess == 0 and model.same_matrix(*model.lattice.hopping):
            yield "spin rotation", densities[::-1]
        shifted = [densities]
        for axis, order in self._translations().items():
            yield f"translation along {AXES[axis]}", densities[:, order]
            steps = [order] * (model.lattice.shape[axis] - 1)
            shifted = [
                image
                for start in shifted
                for image in itertools.accumulate(steps, lambda last, step: last[:, step], initial=start)
            ]
        # A pattern keeps a rotation if it does so about any centre.
        for order in point_group(replace(model, trial=replace(model.trial, time=0.0))):
            images = np.array(shifted)[:, :, order]
            yield "rotation or reflection", images[np.square(images - densities).sum(axis=(1, 2)).argmin()]

    @cached_property
    def _patterns(self) -> list[tuple[str, ndarray]]:
        """For each symmetry that the trial breaks, the unit pattern by which it does."""
        orbitals, _ = self._model.trial_factor
        densities = (np.abs(orbitals) ** 2).sum(axis=2)
        changes = ((name, (densities - image).ravel()) for name, image in self._images(densities))
        return [(name, change / _size(change)) for name, change in changes if _size(change) > _FAINTEST]

    def kept(self, up: ndarray, down: ndarray) -> list[str]:
        """The broken symmetries that the result has too, from the jackknife samples of each spin's site densities."""
        densities = np.hstack([up, down])
        names: dict[str, None] = {}
        for name, pattern in self._patterns:
            amplitude, error = value_and_error(densities @ pattern / len(pattern))
            if abs(amplitude) > _FAINTEST + _SIGMAS * error:
                names[name] = None
        return list(names)


def _size(pattern: ndarray) -> float:
    return float(np.sqrt(np.mean(pattern**2)))
