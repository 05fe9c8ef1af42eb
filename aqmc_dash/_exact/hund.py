"""Hund's terms J (T^2 - 1) / 2 among fixed numbers of up and of down electrons. T is a sum of one hop for each spin."""

from functools import cached_property

import numpy as np
from numpy import ndarray
from scipy import sparse

from .._model.interaction import HundGroup
from . import fock


def _hop(sites: int, electrons: int, pair: ndarray) -> sparse.csr_array:
    matrix = np.zeros((sites, sites))
    matrix[pair, pair[::-1]] = 1
    return sparse.csr_array(fock.many_body(matrix, electrons))


class HundOperator:
    """Of one group, whose terms commute."""

    def __init__(self, group: HundGroup, sites: int, sector: tuple[int, int]) -> None:
        self._j = group.j
        self._hops = [[_hop(sites, electrons, pair) for pair in group.ends] for electrons in sector]
        self.bound = 1.5 * np.abs(group.j).sum()  # T^2 is 0, 1 or 4

    def applied(self, state: ndarray) -> ndarray:
        """To a state [up, down]."""
        result = -self._j.sum() / 2 * state
        for j, up, down in zip(self._j, *self._hops, strict=True):
            once = up @ state + state @ down
            result += j / 2 * (up @ once + once @ down)
        return result

    @cached_property
    def bases(self) -> list[ndarray]:
        """For each spin, the states in which every hop is diagonal. A hop is -1, 0 or 1, so these weights part them."""
        mixed = (sum(3**k * hop.toarray() for k, hop in enumerate(hops)) for hops in self._hops)
        return [np.linalg.eigh(matrix).eigenvectors for matrix in mixed]

    @cached_property
    def levels(self) -> ndarray:
        """[up state, down state], in those bases."""
        up, down = (
            np.array([(basis * (hop @ basis)).sum(axis=0).round() for hop in hops])
            for basis, hops in zip(self.bases, self._hops, strict=True)
        )
        return np.tensordot(self._j / 2, (up[:, :, None] + down[:, None]) ** 2 - 1, 1)
