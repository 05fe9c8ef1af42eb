"""A unit cell with its size and its boundaries: all that is known of a lattice before any matrix is built."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .cells import Cluster, Hop, LatticeKind, UnitCell
from .couplings import Coupling, Sizes, sizes_of
from .flux import Flux


class Boundary(NamedTuple):
    shortest: float  # the fewest cells at which bonds cross it
    angle: float = 0.0  # in units of pi


BOUNDARIES = {
    # Below 3 cells, a site's two neighbours along the axis would be the same site.
    "periodic": Boundary(3),
    "antiperiodic": Boundary(3, angle=1.0),
    "open": Boundary(np.inf),
    "wrapped": Boundary(1),
}


def crosses(boundary: str, length: int) -> bool:
    """Whether bonds cross this boundary of a direction with so many cells."""
    return length >= BOUNDARIES[boundary].shortest


def is_too_short(boundary: str, length: int) -> bool:
    """Whether a direction is open only because it is short."""
    return length < BOUNDARIES[boundary].shortest < np.inf


class DroppedHop(NamedTuple):
    hop: Hop
    distinct: bool  # it would join two sites that no other bond joins


@dataclass(frozen=True, eq=False)
class Geometry:
    kind: LatticeKind
    cell: UnitCell | Cluster
    shape: tuple[int, ...]  # in cells; a cluster ignores it
    boundaries: tuple[str, ...]
    twists: tuple[float, ...]  # in units of pi
    flux: Flux
    zeeman: float
    u_scale: ndarray | None  # by orbital or by site
    potential: ndarray | None = None  # [site] or [spin, site]
    trap: float = 0.0
    couplings: tuple[Coupling, ...] = ()  # in units of u; those of a cluster join sites, and have no step
    has_on_site: bool = True  # otherwise U is 0, and u is the strongest of the couplings

    @property
    def sites(self) -> int:
        if isinstance(self.cell, Cluster):
            return int(self.cell.hopping.shape[-1])
        return math.prod(self.shape) * len(self.cell.orbitals)

    @property
    def axes(self) -> int:
        """How many components a displacement has."""
        if isinstance(self.cell, Cluster) and self.cell.positions is not None:
            return int(self.cell.positions.shape[1])
        return len(self.shape)

    @cached_property
    def wraps(self) -> tuple[bool, ...]:
        """Whether bonds cross each boundary."""
        return tuple(self.kind.periodic and crossed for crossed in map(crosses, self.boundaries, self.shape))

    @cached_property
    def sizes(self) -> Sizes:
        on_site = self.has_on_site * (1.0 if self.u_scale is None else float(self.u_scale.max()))
        return sizes_of(self.couplings, on_site)

    @property
    def strength(self) -> float:
        """Of U and of every V and J that one site has, added up. The auxiliary fields there are about so strong."""
        return self.sizes.on_site + self.sizes.summed_v + self.sizes.summed_j

    @property
    def angles(self) -> tuple[float, ...]:
        """c(R + length) = exp(i angle) c(R) along each axis."""
        own = np.array([BOUNDARIES[boundary].angle for boundary in self.boundaries])
        return tuple(np.where(self.wraps, np.pi * np.array(self.twists) + np.pi * own, 0.0))

    def joins_sites(self, hop: Hop) -> bool:
        """Whether this hop joins two different sites anywhere on the lattice."""
        axes = list(zip(hop.step, self.shape, self.wraps, strict=True))
        fits = all(wraps or abs(step) < length for step, length, wraps in axes)
        returns = hop.a == hop.b and all(step % length == 0 for step, length, _ in axes)
        return fits and not returns

    def bloch_hamiltonian(self, waves: ndarray, spin: int = 0) -> ndarray:
        """H(k) of the infinite lattice for spin up (0) or down (1), at wave vectors [..., axis] in units of pi.

        A direction of one cell stays so, unless it is wrapped.
        """
        assert isinstance(self.cell, UnitCell)
        orbitals = len(self.cell.orbitals)
        flat = (np.array(self.shape) == 1) & ~np.array(self.wraps)
        matrix = np.zeros((*waves.shape[:-1], orbitals, orbitals), complex)
        for hop in self.cell.hops_of(spin):
            if not np.any(hop.step, where=flat):
                matrix[..., hop.a, hop.b] += hop.amplitude * np.exp(1j * np.pi * waves @ hop.step)
        return matrix + matrix.conj().mT + (spin - 0.5) * self.zeeman * np.eye(orbitals)

    def dropped_hops(self, axis: int) -> list[DroppedHop]:
        """The hops that would cross this boundary, if the direction were not too short for that."""
        length = self.shape[axis]
        if isinstance(self.cell, Cluster) or not is_too_short(self.boundaries[axis], length):
            return []
        hops = {hop.ends: hop for hop in self.cell.all_hops if hop.amplitude}
        joined = hops.keys() | {hop.reversed_ends for hop in hops.values()}
        dropped = []
        for hop in hops.values():
            if hop.step[axis] and (folded := self._folded_steps(hop)):
                others = [step for step in folded if hop.a != hop.b or any(step)]
                distinct = any((hop.a, hop.b, *step) not in joined for step in others)
                dropped.append(DroppedHop(hop, distinct))
        return dropped

    def _folded_steps(self, hop: Hop) -> list[tuple[int, ...]]:
        """From cell to cell, the steps that this hop would make if the short directions were wrapped."""
        by_axis = []
        for step, length, boundary in zip(hop.step, self.shape, self.boundaries, strict=True):
            if is_too_short(boundary, length):
                by_axis.append([(start + step) % length - start for start in range(length)])
            elif crosses(boundary, length) or abs(step) < length:
                by_axis.append([step])
            else:
                return []
        return list(itertools.product(*by_axis))
