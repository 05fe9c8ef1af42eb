"""Ground states at fixed numbers of electrons."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse

from .._analysis.classes import Classes
from .._analysis.momentum import fourier, wave_labels
from .._analysis.table import Table
from .._model.interaction import interaction_on
from .._model.lattices import Lattice
from .._model.model import Model
from .._model.pairs import build_pairs
from . import fock
from .hund import HundOperator
from .lanczos import Eigenstate, eigenstates
from .operator_means import put_means, without_symmetry

_LARGEST_DENSE = 256  # states; up to here a full diagonalisation is quicker than Lanczos
_SAME_LEVEL = 1e-7  # in the model's unit of energy
_MOST_DEGENERATE = 12  # each state of a level takes a Lanczos run of its own


class Hamiltonian:
    """K and the interaction in one sector, on states [up, down]. Its matrix is never built."""

    def __init__(self, lattice: Lattice, u: float, energy_scale: float, sector: tuple[int, int]) -> None:
        self._up, self._down = (
            sparse.csr_array(fock.many_body(hopping, count))
            for hopping, count in zip(lattice.hopping, sector, strict=True)
        )
        interaction = interaction_on(lattice, u)
        self._interaction = fock.interaction_energies(interaction, lattice.sites, sector)
        self._hund = [HundOperator(group, lattice.sites, sector) for group in interaction.hund]
        self.shape = self._interaction.shape
        kinetic_bound = sum(abs(kinetic).sum(axis=1).max() for kinetic in (self._up, self._down))
        interaction_bound = np.abs(self._interaction).max() + sum(group.bound for group in self._hund)
        self._bound = kinetic_bound + interaction_bound + energy_scale  # on the size of a level

    def applied(self, state: ndarray) -> ndarray:
        result = self._up @ state
        result += (self._down @ state.T).T
        result += self._interaction * state
        for group in self._hund:
            result += group.applied(state)
        return result

    def eigenstates(self) -> Iterator[Eigenstate]:
        """In rising order. A degenerate level comes once for each of its states."""
        if self._interaction.size > _LARGEST_DENSE:
            return eigenstates(self.applied, self.shape, self._bound)
        matrix = sparse.kronsum(self._down, self._up).toarray() + np.diag(self._interaction.ravel())
        for group in self._hund:
            basis = np.kron(*group.bases)
            matrix += basis * group.levels.ravel() @ basis.T
        levels, states = np.linalg.eigh(matrix)
        return map(Eigenstate, levels, (state.reshape(self.shape).copy for state in states.T))


def _lowest_level(model: Model, sector: tuple[int, int]) -> float:
    return float(next(Hamiltonian(model.lattice, model.u, model.energy_scale, sector).eigenstates()).level)


def _sectors_of(model: Model, electrons: int) -> list[tuple[int, int]]:
    """Those in which the ground state may lie. With equal spins, the smallest S_z has a member of every multiplet."""
    if np.array_equal(*model.lattice.hopping):
        return [(electrons - electrons // 2, electrons // 2)]
    return [(up, electrons - up) for up in range(model.sites + 1) if 0 <= electrons - up <= model.sites]


def ground_sector(model: Model, electrons: int) -> tuple[int, int]:
    """The numbers of up and of down electrons in the ground state. A Slater trial fixes them."""
    sectors = [model.electrons] if model.slater else _sectors_of(model, electrons)
    return sectors[0] if len(sectors) == 1 else min(sectors, key=lambda sector: _lowest_level(model, sector))


def lowest_energy(model: Model, density: float) -> float:
    """The bound on this model's energy per site.

    Without a Slater trial only the mean number of electrons is fixed, so it is that of the best mixture of two numbers.
    """
    if model.slater:
        return _lowest_level(model, model.electrons) / model.sites
    numbers = range(2 * model.sites + 1)
    levels = np.array([min(_lowest_level(model, sector) for sector in _sectors_of(model, n)) for n in numbers])
    mean = np.clip(density * model.sites, 0, numbers[-1])
    around = [[fewer, more] for fewer, more in itertools.combinations(numbers, 2) if fewer <= mean <= more]
    return float(min(np.interp(mean, pair, levels[pair]) for pair in around) / model.sites)


class GroundLevel(NamedTuple):
    """What is NaN is not known, because the level has too many states."""

    sector: tuple[int, int]
    energy: float  # of the whole lattice
    degeneracy: float
    gap: float  # up to the sector's next level; infinite if it has none
    chances: ndarray  # [up state, down state], averaged over the level's states
    means: ndarray  # of the user's observables, likewise


def ground_level(model: Model, sector: tuple[int, int]) -> GroundLevel:
    operators = without_symmetry(model.observables, model.sites)

    def measured(state: ndarray) -> tuple[ndarray, ndarray]:
        return np.abs(state) ** 2, operators.summed(state[:, None], sector)[0]

    rising = Hamiltonian(model.lattice, model.u, model.energy_scale, sector).eigenstates()
    energy, state = next(rising)
    chances, means = measured(state())
    degeneracy = 1
    gap = np.inf
    for level, state in rising:
        if level - energy > _SAME_LEVEL * model.energy_scale:
            gap = level - energy
            break
        if degeneracy == _MOST_DEGENERATE and chances.size > _LARGEST_DENSE:
            return GroundLevel(sector, energy, np.nan, np.nan, chances * np.nan, means * np.nan)
        more_chances, more_means = measured(state())
        chances += more_chances
        means += more_means
        degeneracy += 1
    return GroundLevel(sector, energy, degeneracy, gap, chances / degeneracy, means / degeneracy)


def put_ground_level(table: Table, model: Model, level: GroundLevel) -> None:
    """The structure factors are defined as those of a run are."""
    sites = model.sites
    up, down = (fock.occupations(sites, count) for count in level.sector)
    up_chances = level.chances.sum(axis=1)
    down_chances = level.chances.sum(axis=0)
    # Each is <n_i n_j>, as [i, j].
    like_spins = (up.T * up_chances) @ up + (down.T * down_chances) @ down
    up_down = up.T @ level.chances @ down
    unlike_spins = up_down + up_down.T
    density = up_chances @ up + down_chances @ down
    table.put("ground_state_energy", level.energy / sites)
    table.put("ground_state_degeneracy", float(level.degeneracy))
    table.put("ground_state_gap", level.gap)
    table.put("ground_state_double_occupancy", np.trace(up_down) / sites)
    put_means(table, model.observables, level.means, "ground_state_")

    pairs = build_pairs(model.lattice)
    classes = Classes(pairs, pairs.classes)
    if classes.displacement is None or not np.isfinite(classes.displacement).all():
        return
    every = wave_labels(pairs.shape, model.lattice.angles)
    labels = {dim: every[dim] for dim in pairs.along("q")}
    table.labels |= labels
    correlations = {
        "spin": (like_spins - unlike_spins) / 4,
        "charge": like_spins + unlike_spins - np.outer(density, density),
    }
    for name, matrix in correlations.items():
        terms = classes.summed(matrix) * classes.multiplicity
        (waves,) = fourier(terms[None], classes.displacement, *labels.values())
        table.put(f"ground_state_{name}_structure", waves.real / sites, *labels)
