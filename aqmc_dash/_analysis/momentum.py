"""Fourier transforms, and the occupations of the bands. Wave vectors are in units of pi, along the lattice vectors."""

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy import ndarray

from .._model.directions import AXES
from .._model.levels import degeneracy
from .classes import Classes


def _as_fractions(values: ndarray) -> ndarray:
    """Each as the float that Python makes of its fraction, so that `sel(qx=2/3)` finds it."""
    nearest = np.array([float(Fraction(value).limit_denominator(10**5)) for value in values.tolist()])
    return np.where(np.abs(nearest - values) < 1e-11, nearest, values.round(10)) + 0.0


def wave_labels(shape: tuple[int, ...], angles: tuple[float, ...]) -> dict[str, ndarray]:
    """The wave vectors q of densities, and the momenta k of electrons, which a twist shifts."""
    labels = {}
    for axis, length, angle in zip(AXES, shape, angles, strict=False):
        waves = 2 * np.arange(-((length - 1) // 2), length // 2 + 1) / length
        shifted = 1 - (1 - waves - angle / (np.pi * length) + 1e-12) % 2
        labels[f"q{axis}"] = _as_fractions(waves)
        labels[f"k{axis}"] = _as_fractions(np.sort(shifted))
    return labels


def fourier(values: ndarray, displacement: ndarray, *waves: Any) -> ndarray:
    """The sum of exp(-i q r) values[sample, r], as [sample, *q], for these wave vectors along each axis."""
    *leading, last = (np.exp(-1j * np.pi * np.outer(q, r)) for q, r in zip(waves, displacement.T, strict=True))
    lines = [(values * math.prod(phases)) @ last.T for phases in itertools.product(*leading)]
    return np.stack(lines, axis=1).reshape(len(values), *map(len, waves))


class Bands:
    """The eigenstates of H_ab(k) = <k a|K|k b>, where |k a> is a plane wave on the sites of orbital a.

    With periodic boundaries these are the Bloch states. With open ones they are still orthonormal.
    """

    def __init__(self, hopping: ndarray, classes: Classes, labels: dict[str, ndarray]) -> None:
        pairs = classes.pairs
        self._orbitals = int(pairs.orbital.max()) + 1
        self._waves = [labels[dim] for dim in pairs.along("k")]
        self._cells = len(pairs.orbital) // self._orbitals
        self._step: Any = classes.shared(pairs.step)
        self._kind: Any = classes.shared(pairs.orbital[:, None] * self._orbitals + pairs.orbital)
        conjugates = self._matrices(np.array([classes.summed(k.conj() * pairs.phase) for k in hopping]))
        levels, self._states = np.linalg.eigh(conjugates.conj())
        self.energies = np.moveaxis(levels, -1, 1)  # [spin, band, *k]
        # Where bands touch, any basis is as good as another, so they share their electrons equally.
        touching = np.abs(levels[..., None] - levels[..., None, :]) < degeneracy(levels)
        self._sharing = touching / touching.sum(axis=-1, keepdims=True)

    def _matrices(self, values: ndarray) -> ndarray:
        """From [sample, class] to [sample, *k, a, b]."""
        kinds = (self._kind == kind for kind in range(self._orbitals**2))
        planes = np.stack([fourier(values[:, some], self._step[some], *self._waves) for some in kinds], axis=-1)
        return planes.reshape(*planes.shape[:-1], self._orbitals, self._orbitals) / self._cells

    def occupations(self, green: ndarray, spin: int) -> ndarray:
        """[sample, band, *k], from the sums of <c+_i c_j> over each class."""
        states = self._states[spin]
        occupied = (states * (self._matrices(green) @ states.conj())).sum(axis=-2).real
        return np.einsum("...nm,s...m->sn...", self._sharing[spin], occupied)
