"""The interaction, as a list of terms. Each knows its mean field, its exact operator and its squares of charges.

A term W enters `energy` as it is written. The time steps use W - shift N, which is symmetric between particles and
holes, so that mu = 0 is half filling. A ramp scales all terms by the same share u / U.

One slice applies the terms that are diagonal in the occupations together. Hund's terms commute neither with those nor
with one another, so each group of them acts for half of the time before, and for the other half after, in reverse.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse

from .couplings import CoupledPairs
from .lattices import Lattice


class Term(ABC):
    """With c = n - 1, the part of W - shift N that is diagonal is c^T `charges` c / 2 + `potential` n + a constant."""

    shift = 0.0  # of the chemical potential

    @abstractmethod
    def charges(self) -> sparse.csr_array: ...

    def potential(self) -> ndarray | float:
        return 0.0

    @abstractmethod
    def hartree(self, densities: ndarray) -> ndarray:
        """The potential [..., spin, site] of W - shift N, at these densities."""

    @abstractmethod
    def mean_field_energy(self, densities: ndarray, hops: ndarray) -> float:
        """<W> in a Slater determinant with these densities [spin, site] and hops [spin, part, pair]."""

    def fock(self, hops: ndarray) -> ndarray | float:
        """The derivative of that energy with respect to the hops."""
        return 0.0

    @abstractmethod
    def diagonal(self, up: ndarray, down: ndarray) -> ndarray:
        """That part of W as [up state, down state], for many-body states with these occupations [state, site]."""


@dataclass(frozen=True, eq=False)
class OnSite(Term):
    """W = U sum_i s_i n_i,up n_i,dn."""

    u: float
    u_scale: ndarray  # s_i

    @property
    def shift(self) -> float:  # type: ignore[override]
        return self.u / 2

    def charges(self) -> sparse.csr_array:
        return sparse.diags_array(self.u * self.u_scale, format="csr")

    def potential(self) -> ndarray:
        return self.u * (self.u_scale - 1) / 2

    def hartree(self, densities: ndarray) -> ndarray:
        """Each spin feels U (s_i <n_i> - 1/2) of the other."""
        return self.u * (self.u_scale * densities[..., ::-1, :] - 0.5)

    def mean_field_energy(self, densities: ndarray, hops: ndarray) -> float:
        return self.u * float(self.u_scale @ densities.prod(axis=0))

    def diagonal(self, up: ndarray, down: ndarray) -> ndarray:
        return (up * (self.u * self.u_scale)) @ down.T


@dataclass(frozen=True, eq=False)
class BetweenSites(Term):
    """W = sum over pairs of V c_i c_j + J (T^2 - 1) / 2.

    With d = n - 1/2 for one spin, the second part is J (T_up T_dn - d_i,up d_j,up - d_i,dn d_j,dn).
    """

    pairs: CoupledPairs
    sites: int

    @cached_property
    def _matrices(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Of V and of J."""
        return self.pairs.matrix(self.pairs.v, self.sites), self.pairs.matrix(self.pairs.j, self.sites)

    def charges(self) -> sparse.csr_array:
        return self._matrices[0]

    def hartree(self, densities: ndarray) -> ndarray:
        excess = (densities - 0.5).reshape(-1, self.sites).T
        of_v, of_j = ((matrix @ excess).T.reshape(densities.shape) for matrix in self._matrices)
        return np.asarray(of_v.sum(axis=-2, keepdims=True) - of_j)

    def fock(self, hops: ndarray) -> ndarray:
        potential = (self.pairs.j - self.pairs.v) * hops / 2
        potential[:, 0] += self.pairs.j * hops[::-1, 0]
        return potential

    def mean_field_energy(self, densities: ndarray, hops: ndarray) -> float:
        """It is quadratic in d and the hops, so it is half of their product with its derivatives."""
        return float(np.vdot(densities - 0.5, self.hartree(densities)) + np.vdot(hops, self.fock(hops))) / 2

    def diagonal(self, up: ndarray, down: ndarray) -> ndarray:
        charges = self.charges()
        up, down = up - 0.5, down - 0.5
        of_up, of_down = ((excess @ charges * excess).sum(axis=1) / 2 for excess in (up, down))
        return np.asarray(of_up[:, None] + of_down + up @ charges @ down.T)


class HundGroup(NamedTuple):
    """Terms J (T^2 - 1) / 2 on pairs that share no site."""

    ends: ndarray  # [pair, 2]
    j: ndarray  # [pair]


@dataclass(frozen=True, eq=False)
class Interaction:
    """What the terms add up to. A mean field and its means are [spin, column], as `Lattice.with_potential` says."""

    lattice: Lattice
    terms: tuple[Term, ...]
    hund: tuple[HundGroup, ...]  # in the order in which a slice begins

    @property
    def shift(self) -> float:
        return sum(term.shift for term in self.terms)

    def charges(self) -> sparse.csr_array:
        first, *others = (term.charges() for term in self.terms)
        return sum(others, first)

    def potential(self) -> ndarray:
        return np.zeros(self.lattice.sites) + sum(term.potential() for term in self.terms)

    def hartree(self, densities: ndarray) -> ndarray:
        return np.sum([term.hartree(densities) for term in self.terms], axis=0)

    def mean_field(self, means: ndarray) -> ndarray:
        densities, hops = self.lattice.parts_of(means)
        fock = np.zeros_like(hops) + sum(term.fock(hops) for term in self.terms)
        return np.hstack([self.hartree(densities), fock.reshape(2, -1)])

    def mean_field_energy(self, means: ndarray) -> float:
        return sum(term.mean_field_energy(*self.lattice.parts_of(means)) for term in self.terms)

    def diagonal(self, up: ndarray, down: ndarray) -> ndarray:
        return np.sum([term.diagonal(up, down) for term in self.terms], axis=0)


def interaction_on(lattice: Lattice, u: float) -> Interaction:
    """The list of terms. A trial state may ask for it at a weaker u than the model's."""
    pairs = CoupledPairs(lattice.coupled.ends, u * lattice.coupled.v, u * lattice.coupled.j)
    terms: list[Term] = [OnSite(u, lattice.u_scale)] if lattice.has_on_site else []
    if len(pairs) or not terms:
        terms.append(BetweenSites(pairs, lattice.sites))
    hund = (HundGroup(pairs.ends[group], pairs.j[group]) for group in lattice.coupled.hund_groups)
    return Interaction(lattice, tuple(terms), tuple(hund))
