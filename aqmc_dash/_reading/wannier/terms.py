"""A tight-binding model as the list of its matrix elements <a, 0| H |b, R>, with R in any number of dimensions."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray


class MatrixElements(NamedTuple):
    """Every element comes with its conjugate. Orbitals are numbered from 0."""

    keys: ndarray  # [term, (a, b, R1, R2, ...)]
    values: ndarray
    orbitals: int

    @property
    def a(self) -> ndarray:
        return self.keys[:, 0]

    @property
    def b(self) -> ndarray:
        return self.keys[:, 1]

    @property
    def vectors(self) -> ndarray:
        return self.keys[:, 2:]

    @property
    def is_hopping(self) -> ndarray:
        """False for the on-site energies."""
        return np.asarray((self.a != self.b) | self.vectors.any(axis=1))

    @property
    def largest(self) -> float:
        return float(np.abs(self.values).max(initial=0))

    @property
    def largest_hopping(self) -> float:
        return self.where(self.is_hopping).largest

    def where(self, chosen: ndarray) -> "MatrixElements":
        return MatrixElements(self.keys[chosen], self.values[chosen], self.orbitals)


def reversed_keys(keys: ndarray) -> ndarray:
    """Those of the conjugate elements."""
    return np.column_stack([keys[:, 1], keys[:, 0], -keys[:, 2:]])


def summed(keys: ndarray, values: ndarray, orbitals: int) -> MatrixElements:
    """Values with the same key add up. The keys keep their order, and sums of zero are left out."""
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    sums = np.zeros(len(first), complex)
    np.add.at(sums, group.ravel(), values)
    order = np.argsort(first)
    terms = MatrixElements(keys[first[order]], sums[order], orbitals)
    return terms.where(terms.values != 0)


def with_conjugates(keys: ndarray, values: ndarray, orbitals: int) -> MatrixElements:
    """T + T^+, in which each element is followed by its conjugate."""
    both_keys = np.stack([keys, reversed_keys(keys)], axis=1).reshape(-1, keys.shape[1])
    return summed(both_keys, np.stack([values, values.conj()], axis=1).ravel(), orbitals)


def combined(first: MatrixElements, second: MatrixElements, factors: tuple[float, float]) -> MatrixElements:
    """The sum of the two, each times its factor."""
    values = [factor * terms.values for factor, terms in zip(factors, (first, second), strict=True)]
    return summed(np.concatenate([first.keys, second.keys]), np.concatenate(values), first.orbitals)
