"""The interaction between two sites, V (n_i - 1)(n_j - 1) + J (T^2 - 1) / 2, with T = sum_spin (c+_i c_j + c+_j c_i).

V and J are held as multiples of the model's u, so that a ramp or a mean field scales them together with U.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray
from scipy import sparse

from .cells import Hop, UnitCell


class Coupling(NamedTuple):
    """Between the orbital a of every cell and the orbital b of the cell that lies `step` further."""

    a: int
    b: int
    step: tuple[int, ...]
    v: float
    j: float = 0.0

    @property
    def hop(self) -> Hop:
        """A bond with the same ends."""
        return Hop(self.a, self.b, self.step, 1)


class Sizes(NamedTuple):
    """Of the couplings, on the sites where each is largest, in units of u."""

    on_site: float
    largest_v: float
    summed_v: float  # over all pairs of one site
    summed_j: float


def sizes_of(couplings: Sequence[Coupling], on_site: float) -> Sizes:
    orbitals = np.array([(one.a, one.b) for one in couplings], int).ravel()
    v, j = np.abs([(one.v, one.j) for one in couplings]).reshape(-1, 2).repeat(2, axis=0).T
    largest = (values.max(initial=0) for values in (v, np.bincount(orbitals, v), np.bincount(orbitals, j)))
    return Sizes(on_site, *map(float, largest))


def between_neighbours(cell: UnitCell, v: float) -> list[Coupling]:
    """Along the bonds that have the lattice's t, and between stacked layers, whatever their hopping is."""
    rungs = [hop for hop in cell.hops if cell.stacked and hop.a != hop.b]
    return [Coupling(hop.a, hop.b, hop.step, v) for hop in cell.hops[: cell.nearest] + rungs]


def kanamori(atoms: Iterable[Sequence[int]], axes: int, u: float, j: float) -> list[Coupling]:
    """Between all orbitals of each atom. With V = U - 2 J, turning the orbitals into one another changes nothing."""
    pairs = (pair for orbitals in atoms for pair in itertools.combinations(orbitals, 2))
    return [Coupling(a, b, (0,) * axes, u - 2 * j, j) for a, b in pairs]


def from_rows(rows: ndarray, axes: int) -> list[Coupling]:
    """Rows (a, b, dx, dy, dz, V, J). A lattice with two axes has no use for dz."""
    ends = rows[:, : 2 + axes].astype(int).tolist()
    strengths = rows[:, -2:].tolist()
    return [Coupling(a, b, tuple(step), v, j) for (a, b, *step), (v, j) in zip(ends, strengths, strict=True)]


@dataclass(frozen=True, eq=False)
class CoupledPairs:
    """The pairs of sites of one lattice that interact. Each comes once, with its lower site first."""

    ends: ndarray  # [pair, 2]
    v: ndarray  # [pair]
    j: ndarray

    @classmethod
    def summed(cls, ends: ndarray, strengths: ndarray) -> Self:
        """`strengths` is [term, (V, J)]. Terms that join the same sites add up, as bonds do."""
        pairs, pair_of = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
        totals = np.zeros((len(pairs), 2))
        np.add.at(totals, pair_of.ravel(), strengths)
        acts = totals.any(axis=1)
        return cls(pairs[acts], *totals[acts].T.copy())

    def __len__(self) -> int:
        return len(self.ends)

    def matrix(self, values: ndarray, sites: int) -> sparse.csr_array:
        """Symmetric, with one value for each pair."""
        upper = sparse.coo_array((values, tuple(self.ends.T)), shape=(sites, sites))
        return (upper + upper.T).tocsr()

    @cached_property
    def hund_groups(self) -> list[ndarray]:
        """The pairs with a J, in groups that share no site. Within a group the terms commute."""
        groups: list[list[int]] = []
        taken: list[set[int]] = []
        for pair in np.flatnonzero(self.j).tolist():
            sites = set(self.ends[pair].tolist())
            group = next((k for k, others in enumerate(taken) if not sites & others), len(groups))
            if group == len(groups):
                groups.append([])
                taken.append(set())
            groups[group].append(pair)
            taken[group] |= sites
        return [np.array(group) for group in groups]
