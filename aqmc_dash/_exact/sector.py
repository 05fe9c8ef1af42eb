"""The schedule's operators on many-body states with fixed numbers of up and of down electrons."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.model import Model
from . import fock
from .hund import HundOperator
from .operator_means import OperatorMeans

_TINY = 1e-300  # stands in for the norm of a state that has underflowed


class SectorMeans(NamedTuple):
    """Means for the whole lattice, in some states of one sector."""

    log_weight: float
    kinetic: float
    interaction: float
    doublons: ndarray  # [site]
    densities: ndarray  # [spin, site]
    operators: ndarray  # as `OperatorMeans.summed` gives them


def _exponential(levels: ndarray, states: ndarray, time: float) -> tuple[ndarray, float]:
    """exp(-time H) from the spectrum of H, as a matrix of norm 1 and the logarithm of its scale."""
    return (states * np.exp(-time * (levels - levels[0]))) @ states.conj().T, -time * levels[0]


def _apply(up: ndarray, down: ndarray, states: ndarray) -> ndarray:
    """The Kronecker product of two one-spin operators, on states [up, column, down]."""
    shape = states.shape
    return ((up @ states.reshape(shape[0], -1)).reshape(-1, shape[2]) @ down.T).reshape(shape)


def _into(bases: list[ndarray], states: ndarray) -> ndarray:
    up, down = bases
    return _apply(up.T, down.T, states)


class Sector:
    """The states with fixed numbers of up and of down electrons."""

    def __init__(self, model: Model, sector: tuple[int, int]) -> None:
        self.model = model
        self.sector = sector
        self.sites = model.sites
        self.kinetic = [fock.many_body(k, count) for k, count in zip(model.lattice.hopping, sector, strict=True)]
        self.interaction = fock.interaction_energies(model.interaction, self.sites, sector)[:, None]
        shifted = self.interaction - model.interaction.shift * (sum(sector) - self.sites / 2)
        self._potential = shifted / (model.u or 1)  # V, which each slice multiplies by its u
        self._hund = [HundOperator(group, self.sites, sector) for group in model.interaction.hund]
        self._spectra = [np.linalg.eigh(kinetic) for kinetic in self.kinetic]
        self._steps: dict[float, tuple[ndarray, ndarray, float]] = {}

    def _hopped(self, states: ndarray, time: float) -> tuple[ndarray, float]:
        """exp(-time K) times the states, and the logarithm of the factor taken out of them."""
        if time not in self._steps:
            (up, up_log), (down, down_log) = (_exponential(*spectrum, time) for spectrum in self._spectra)
            self._steps[time] = up, down, up_log + down_log
        up, down, log_scale = self._steps[time]
        return _apply(up, down, states), log_scale

    def _interacted(self, states: ndarray, strength: float) -> tuple[ndarray, float]:
        """exp(-strength V) times the states, and the logarithm of the factor taken out of them.

        Hund's terms act before and after the rest, as in the engine.
        """
        before = [(group.bases, group.levels[:, None] / (2 * self.model.u)) for group in self._hund]
        log_scale = 0.0
        for bases, potential in *before, (None, self._potential), *before[::-1]:
            exponent = -strength * potential
            norm = max(float(np.linalg.norm(states)), _TINY)
            factors = np.exp(exponent - exponent.max()) / norm
            states = _apply(bases[0], bases[1], _into(bases, states) * factors) if bases else states * factors
            log_scale += exponent.max() + np.log(norm)
        return states, log_scale

    def evolve(self, states: ndarray, start: int, stop: int) -> tuple[ndarray, float]:
        """Apply these slices at mu = 0. Returns the states, and the logarithm of the factor taken out of them.

        Between two slices, the states stand half-way through the kinetic step.
        """
        schedule = self.model.schedule
        gaps = schedule.gaps[start : stop + 1].copy()
        if start > 0:
            gaps[0] /= 2
        if stop < schedule.slices:
            gaps[-1] /= 2
        log_scale = 0.0
        for time, gap in enumerate(gaps, start):
            states, grown = self._hopped(states, gap)
            log_scale += grown
            if time < stop:
                states, grown = self._interacted(states, schedule.times[time] * schedule.u[time])
                log_scale += grown
        return states, log_scale

    def project(self, states: ndarray) -> tuple[ndarray, float]:
        """From the trial state to the measurement point."""
        return self.evolve(states, 0, self.model.schedule.middle)

    def to_window(self, states: ndarray, origin: int) -> tuple[ndarray, float]:
        """From the trial state to half a Trotter step before the slice with this index."""
        if origin == 0:
            return states, 0.0
        schedule = self.model.schedule
        states, log_scale = self.evolve(states, 0, origin)
        states, grown = self._hopped(states, (schedule.gaps[origin] - schedule.dtau) / 2)
        return states, log_scale + grown

    def trotter_step(self, states: ndarray) -> tuple[ndarray, float]:
        """S(U) at mu = 0, and the logarithm of the factor taken out of the states."""
        dtau = self.model.schedule.dtau
        states, before = self._hopped(states, dtau / 2)
        states, between = self._interacted(states, dtau * self.model.u)
        states, after = self._hopped(states, dtau / 2)
        return states, before + between + after

    def hop(self, states: ndarray) -> ndarray:
        up, down = self.kinetic
        return _apply(up, np.eye(len(down)), states) + states @ down.T

    def trial_roots(self) -> tuple[ndarray, ndarray, float]:
        """rho_T^(1/2) at mu = 0 for each spin, and the logarithm of the factor taken out of their product."""
        (up, up_log), (down, down_log) = (
            _exponential(*np.linalg.eigh(fock.many_body(hamiltonian, count)), self.model.trial.time / 2)
            for hamiltonian, count in zip(self.model.trial_hamiltonian, self.sector, strict=True)
        )
        return up, down, up_log + down_log

    def measure(self, trial_states: ndarray, operators: OperatorMeans) -> SectorMeans:
        states, log_scale = self.project(trial_states)
        chances = (np.abs(states) ** 2).sum(axis=1)
        weight = max(chances.sum(), _TINY)
        chances /= weight
        up, down = (fock.occupations(self.sites, count) for count in self.sector)
        hund = sum(np.sum(np.abs(_into(one.bases, states)) ** 2 * one.levels[:, None]) for one in self._hund)
        return SectorMeans(
            log_weight=np.log(weight) + 2 * log_scale,
            kinetic=np.vdot(states, self.hop(states)).real / weight,
            interaction=(chances * self.interaction[:, 0]).sum() + hund / weight,
            doublons=(up * (chances @ down)).sum(axis=0),
            densities=np.array([chances.sum(axis=1) @ up, chances.sum(axis=0) @ down]),
            operators=operators.summed(states, self.sector) / weight,
        )


def slater_state(model: Model) -> tuple[Sector, ndarray]:
    columns, _ = model.trial_factor
    orbitals = (states[:, :count] for states, count in zip(columns, model.electrons, strict=True))
    up, down = map(fock.slater_amplitudes, orbitals)
    return Sector(model, model.electrons), np.outer(up, down)[:, None]


def trial_states(model: Model) -> Iterator[tuple[Sector, ndarray, float]]:
    """The columns of rho_T^(1/2) in each sector, and the logarithm of the factor taken out of them."""
    if model.slater:
        yield *slater_state(model), 0.0
        return
    for up_count, down_count in itertools.product(range(model.sites + 1), repeat=2):
        sector = Sector(model, (up_count, down_count))
        up, down, log_scale = sector.trial_roots()
        yield sector, np.einsum("ac,bd->acdb", up, down).reshape(len(up), -1, len(down)), log_scale
