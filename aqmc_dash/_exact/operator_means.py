"""The means of a user's own observables in many-body states, with no use of Wick's theorem."""

import functools
from collections import defaultdict

import numpy as np
from numpy import ndarray

from .._analysis.operator_estimates import operator_meanings
from .._analysis.table import Table
from .._model.operators import OperatorSums, keeps_numbers, sorting_sign
from . import fock

String = tuple[tuple[int, bool], ...]  # the operators of one spin, each as its site and whether it creates

_STRINGS_KEPT = 2**14


@functools.lru_cache(_STRINGS_KEPT)
def _action(string: String, sites: int, electrons: int) -> tuple[ndarray, ndarray, ndarray]:
    """The states that the string does not annihilate, the states that it makes of them, and the signs."""
    basis = fock.occupations(sites, electrons)
    moved = basis.copy()
    signs = np.ones(len(basis))
    for site, creates in reversed(string):
        signs *= (moved[:, site] != creates) * (-1.0) ** moved[:, :site].sum(axis=1)
        moved[:, site] = creates
    source = np.flatnonzero(signs)
    return source, fock.state_index(moved[source], basis), signs[source]


class OperatorMeans:
    """Each product is a string on the electrons of spin up times a string on those of spin down."""

    def __init__(self, observables: OperatorSums, group: ndarray, also_flipped: bool = False) -> None:
        """The observables are averaged over `group`, which holds permutations of the sites as [operation, site]."""
        self._sites = group.shape[1]
        self._shape = 2, len(observables)
        self._terms: dict[String, dict[String, dict[tuple[int, int], complex]]] = defaultdict(dict)
        for place, name in enumerate(sorted(observables)):
            for product, amplitude in observables.sums[name].items():
                if not keeps_numbers(product):
                    continue
                share = amplitude * sorting_sign([ladder.spin for ladder in product]) / len(group)
                for image in group.tolist():
                    up, down = (tuple((image[i], c) for i, spin, c in product if spin == one) for one in range(2))
                    self._add(up, down, (0, place), share)
                    if also_flipped:
                        self._add(down, up, (1, place), share)

    def _add(self, up: String, down: String, at: tuple[int, int], amplitude: complex) -> None:
        amplitudes = self._terms[up].setdefault(down, {})
        amplitudes[at] = amplitudes.get(at, 0) + amplitude

    def summed(self, states: ndarray, sector: tuple[int, int]) -> ndarray:
        """<O> summed over states [up, column, down], as [(as given, with the spins exchanged), observable]."""
        sums = np.zeros(self._shape, complex)
        width = states.shape[2]
        for up, by_down in self._terms.items():
            source, target, signs = _action(up, self._sites, sector[0])
            kets = states[source] * signs[:, None, None]
            reduced = states[target].reshape(-1, width).conj().T @ kets.reshape(-1, width)
            for down, amplitudes in by_down.items():
                source, target, signs = _action(down, self._sites, sector[1])
                mean = reduced[target, source] @ signs
                for at, amplitude in amplitudes.items():
                    sums[at] += amplitude * mean
        return sums


def without_symmetry(observables: OperatorSums, sites: int) -> OperatorMeans:
    return OperatorMeans(observables, np.arange(sites)[None])


def put_means(table: Table, observables: OperatorSums, means: ndarray, prefix: str = "") -> None:
    parts = np.stack([means.real, means.imag], axis=1).ravel()
    for name, column in observables.variables.items():
        table.put(prefix + name, parts[column])
    table.meanings |= operator_meanings(observables, prefix)
