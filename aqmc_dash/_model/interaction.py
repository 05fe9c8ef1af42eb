"""The interaction, as a list of terms. Each knows its decoupling, its energy, its mean field and its exact operator.

A term W enters `energy` as it is written. The time steps use W - shift N, which is symmetric between particles and
holes, so that mu = 0 is half filling. A ramp scales all terms by the same share u / U.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy import ndarray

from .lattices import Lattice, real_if_possible
from .problem_arrays import HirschField
from .schedule import Schedule

NamedSums = Mapping[str, Any]


class Term(ABC):
    field: ClassVar[str]  # the member of `Problem` that its decoupling fills, and that the engine's update reads
    measured: ClassVar[str]  # the sum in which the engine adds up its operator

    @property
    @abstractmethod
    def strongest(self) -> float:
        """The size of its largest coupling."""

    @property
    @abstractmethod
    def shift(self) -> float:
        """Of the chemical potential."""

    @abstractmethod
    def decoupling(self, schedule: Schedule, couples_to_spin: bool, pairing: int, dtype: type) -> Any:
        """The Hubbard-Stratonovich transformation of every slice, as the arrays that the engine takes."""

    @abstractmethod
    def energy(self, measured: Any) -> Any:
        """From the mean of the `measured` operator, or from its sum with any weights."""

    @abstractmethod
    def mean_field(self, densities: ndarray) -> ndarray:
        """The Hartree-Fock potential [..., spin, site] of W - shift N, at these densities."""

    @abstractmethod
    def mean_field_energy(self, densities: ndarray) -> float:
        """<W> in a Slater determinant with these densities [spin, site]."""

    @abstractmethod
    def operator(self, up: ndarray, down: ndarray) -> ndarray:
        """The diagonal of W as [up state, down state], for many-body states with these occupations [state, site]."""


@dataclass(frozen=True, eq=False)
class OnSite(Term):
    """W = U sum_i s_i n_i,up n_i,dn. The engine updates its field in `_engine/hirsch`."""

    field = "hirsch"
    measured = "double"

    u: float
    u_scale: ndarray  # s_i

    @property
    def strongest(self) -> float:
        return float(abs(self.u) * self.u_scale.max())

    @property
    def shift(self) -> float:
        return self.u / 2

    def decoupling(self, schedule: Schedule, couples_to_spin: bool, pairing: int, dtype: type) -> HirschField:
        """s_i n_up n_dn - n / 2 is s_i times the symmetric form, plus (s_i - 1) n / 2 and a constant."""
        scales, kind = np.unique(self.u_scale, return_inverse=True)
        up = real_if_possible(np.exp(hirsch_couplings(schedule, couples_to_spin, scales)[..., None] * [-1, 1]))
        down = up[..., ::-1] if couples_to_spin else up
        scalar = np.ones_like(up) if couples_to_spin else up[..., ::-1]
        shift = np.exp(np.outer(schedule.times * schedule.u, (scales - 1) / 2)[..., None] * [-1, 1])
        sites = np.flatnonzero(self.u_scale) if self.u_scale.any() else np.arange(len(self.u_scale))
        return HirschField(
            factor=np.ascontiguousarray(np.stack([up, down], axis=1), dtype),
            shift=np.ascontiguousarray(shift, dtype),
            scalar=np.ascontiguousarray(scalar, dtype),
            kind=kind.astype(np.uint64),
            sites=sites.astype(np.uint64),
            pairing=pairing,
        )

    def energy(self, measured: Any) -> Any:
        return self.u * measured

    def mean_field(self, densities: ndarray) -> ndarray:
        """Each spin feels U (s_i <n_i> - 1/2) of the other."""
        return self.u * (self.u_scale * densities[..., ::-1, :] - 0.5)

    def mean_field_energy(self, densities: ndarray) -> float:
        return self.u * float(self.u_scale @ densities.prod(axis=0))

    def operator(self, up: ndarray, down: ndarray) -> ndarray:
        return (up * (self.u * self.u_scale)) @ down.T


def hirsch_couplings(schedule: Schedule, couples_to_spin: bool, scales: ndarray) -> ndarray:
    """lambda[slice, kind] of the discrete Hubbard-Stratonovich transformation, for sites with these factors on U.

    exp(-t u (n_up - 1/2)(n_dn - 1/2)) is a sum over s = +-1 of exp(lambda s (n_up - n_dn)), with
    cosh lambda = exp(t u / 2), or of exp(lambda s (n_up + n_dn - 1)), with cosh lambda = exp(-t u / 2).
    See Hirsch, PRB 28, 4059 (1983).
    """
    sense = 1 if couples_to_spin else -1
    return np.arccosh(np.exp(np.outer(sense * schedule.times * schedule.u / 2, scales)).astype(complex))


@dataclass(frozen=True)
class Interaction:
    """What the terms add up to."""

    terms: tuple[Term, ...]

    @property
    def strongest(self) -> float:
        return max(term.strongest for term in self.terms)

    @property
    def shift(self) -> float:
        return sum(term.shift for term in self.terms)

    def decouplings(self, schedule: Schedule, couples_to_spin: bool, pairing: int, dtype: type) -> dict[str, Any]:
        return {term.field: term.decoupling(schedule, couples_to_spin, pairing, dtype) for term in self.terms}

    def energy(self, sums: NamedSums, suffix: str = "") -> Any:
        """With a `suffix`, from the sums of each operator times another one, such as "_particles"."""
        return sum(term.energy(sums[term.measured + suffix]) for term in self.terms)

    def mean_field(self, densities: ndarray) -> ndarray:
        return np.sum([term.mean_field(densities) for term in self.terms], axis=0)

    def mean_field_energy(self, densities: ndarray) -> float:
        return sum(term.mean_field_energy(densities) for term in self.terms)

    def operator(self, up: ndarray, down: ndarray) -> ndarray:
        return np.sum([term.operator(up, down) for term in self.terms], axis=0)


def interaction_on(lattice: Lattice, u: float) -> Interaction:
    """The list of terms. A trial state may ask for it at a weaker u than the model's."""
    return Interaction((OnSite(u, lattice.u_scale),))
