"""Which of two spin sectors, with the same number of electrons, has the lower ground state."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.interaction import interaction_on
from .._model.lattices import Lattice
from .._model.levels import degeneracy
from .ground import Hamiltonian

Sector = tuple[int, int]  # the numbers of up and of down electrons

_MOST_SITES = 10  # up to here Lanczos takes under a second for each sector
_TIE = 1e-7  # in the model's unit of energy


class SpinChoice(NamedTuple):
    sector: Sector
    is_sure: bool = True


class SpinChooser:
    """Symmetry decides if it can, then Lanczos on a few sites, and otherwise first-order perturbation theory."""

    def __init__(self, lattice: Lattice, u: float, energy_scale: float) -> None:
        self._lattice = lattice
        self._u = u
        self._scale = energy_scale
        self._sites = len(lattice.u_scale)

    def lower(self, smaller_spin: Sector, other: Sector) -> SpinChoice:
        """`smaller_spin` has no larger |S_z| than the other, and wins a tie."""
        if not all(0 <= count <= self._sites for count in other) or self._symmetry_favours(smaller_spin, other):
            return SpinChoice(smaller_spin)
        if smaller_spin == other[::-1] and self._symmetry_favours(other, smaller_spin):
            return SpinChoice(other)
        if self._sites <= _MOST_SITES and self._u:
            first, second = (self._exact_energy(sector) for sector in (smaller_spin, other))
            return SpinChoice(other if second < first - _TIE * self._scale else smaller_spin)
        return self._estimated(smaller_spin, other)

    def _symmetry_favours(self, first: Sector, second: Sector) -> bool:
        """If only a uniform field tells the spins apart, the smaller |S_z| has a member of each of the multiplets."""
        up, down = self._lattice.hopping
        splitting = (up - down)[0, 0].real
        is_uniform = np.abs(up - down - splitting * np.eye(self._sites)).max() < _TIE * self._scale
        return bool(is_uniform and splitting * (first[0] - second[0]) < _TIE * self._scale)

    def _exact_energy(self, sector: Sector) -> float:
        return float(next(Hamiltonian(self._lattice, self._u, self._scale, sector).eigenstates()).level)

    def _estimated(self, smaller_spin: Sector, other: Sector) -> SpinChoice:
        """First order overrates U, so it is screened as Kanamori did. It is sure if no U up to the bare one matters."""
        levels, states = np.linalg.eigh(self._lattice.hopping)
        first, second = (self._free_state(levels, states, sector) for sector in (smaller_spin, other))
        kinetic, interaction = second - first
        screened = self._u / (1 + abs(self._u) / max(np.ptp(levels, axis=1).max(), self._scale))
        free, likely, bare = (kinetic + u * interaction < -_TIE * self._scale for u in (0, screened, self._u))
        return SpinChoice(other if likely else smaller_spin, bool(free == bare))

    def _free_state(self, levels: ndarray, states: ndarray, sector: Sector) -> ndarray:
        """Its kinetic energy, and its interaction in units of u."""
        filled = np.array([_occupations(own, count) for own, count in zip(levels, sector, strict=True)])
        means = self._lattice.means_in(states * np.sqrt(filled)[:, None])
        return np.array([np.sum(filled * levels), interaction_on(self._lattice, 1.0).mean_field_energy(means)])


def _occupations(levels: ndarray, electrons: int) -> ndarray:
    """An open shell shares its electrons equally."""
    filled = (np.arange(len(levels)) < electrons).astype(float)
    last_shell = np.abs(levels - levels[electrons - 1]) < degeneracy(levels)
    filled[last_shell] = filled[last_shell].mean()
    return filled
