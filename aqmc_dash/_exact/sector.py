"""The schedule's operators on many-body states with fixed numbers of up and of down electrons."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from .._model.model import Model
from . import fock


def _exponential(levels: ndarray, states: ndarray, time: float) -> tuple[ndarray, float]:
    """exp(-time H) from the spectrum of H, as a matrix of norm 1 and the logarithm of its scale."""
    return (states * np.exp(-time * (levels - levels[0]))) @ states.conj().T, -time * levels[0]


def _apply(up: ndarray, down: ndarray, states: ndarray) -> ndarray:
    """The Kronecker product of two one-spin operators, on states [up, column, down]."""
    shape = states.shape
    return ((up @ states.reshape(shape[0], -1)).reshape(-1, shape[2]) @ down.T).reshape(shape)


class Sector:
    """The states with fixed numbers of up and of down electrons."""

    def __init__(self, model: Model, sector: tuple[int, int]) -> None:
        self.model, self.sector, self.sites = model, sector, model.sites
        self.kinetic = [fock.many_body(k, count) for k, count in zip(model.lattice.hopping, sector, strict=True)]
        self.doubles = fock.double_occupancies(model.lattice.u_scale, sector)[:, None]  # weighted with u_scale
        self._spectra = [np.linalg.eigh(kinetic) for kinetic in self.kinetic]
        self._steps: dict[float, tuple[ndarray, ndarray, float]] = {}

    def kinetic_step(self, time: float) -> tuple[ndarray, ndarray, float]:
        """exp(-time K) for each spin, and the logarithm of the factor taken out of their product."""
        if time not in self._steps:
            (up, up_log), (down, down_log) = (_exponential(*spectrum, time) for spectrum in self._spectra)
            self._steps[time] = up, down, up_log + down_log
        return self._steps[time]

    def evolve(self, states: ndarray, start: int, stop: int) -> tuple[ndarray, float]:
        """Apply these slices at mu = 0. Returns the states, and the logarithm of the factor taken out of them.

        Between two slices, the states stand half-way through the kinetic step.
        """
        schedule, log_scale = self.model.schedule, 0.0
        potential, gaps = self.doubles - sum(self.sector) / 2 + self.sites / 4, schedule.gaps[start : stop + 1].copy()
        gaps[0] /= 1 + (start > 0)
        gaps[-1] /= 1 + (stop < schedule.slices)
        for time, gap in enumerate(gaps, start):
            up, down, step_log = self.kinetic_step(gap)
            states, log_scale = _apply(up, down, states), log_scale + step_log
            if time < stop:
                exponent = -schedule.times[time] * schedule.u[time] * potential
                norm = max(float(np.linalg.norm(states)), 1e-300)
                states *= np.exp(exponent - exponent.max()) / norm
                log_scale += exponent.max() + np.log(norm)
        return states, log_scale

    def project(self, states: ndarray) -> tuple[ndarray, float]:
        """From the trial state to the measurement point."""
        return self.evolve(states, 0, self.model.schedule.middle)

    def to_window(self, states: ndarray, origin: int) -> tuple[ndarray, float]:
        """From the trial state to half a Trotter step before the slice with this index."""
        if origin == 0:
            return states, 0.0
        schedule, (states, log_scale) = self.model.schedule, self.evolve(states, 0, origin)
        up, down, step_log = self.kinetic_step((schedule.gaps[origin] - schedule.dtau) / 2)
        return _apply(up, down, states), log_scale + step_log

    def trotter_step(self, states: ndarray) -> tuple[ndarray, float]:
        """S(U) at mu = 0, and the logarithm of the factor taken out of the states."""
        dtau = self.model.schedule.dtau
        exponent = -dtau * self.model.u * (self.doubles - sum(self.sector) / 2 + self.sites / 4)
        (up, down, step_log), norm = self.kinetic_step(dtau / 2), max(float(np.linalg.norm(states)), 1e-300)
        states = _apply(up, down, _apply(up, down, states) * (np.exp(exponent - exponent.max()) / norm))
        return states, 2 * step_log + exponent.max() + np.log(norm)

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

    def measure(self, states: ndarray) -> ndarray:
        """The logarithm of the weight, the kinetic energy, doublons with and without u_scale, and the densities."""
        states, log_scale = self.project(states)
        chances = (np.abs(states) ** 2).sum(axis=1)
        weight = max(chances.sum(), 1e-300)
        densities = [chances.sum(axis=1 - s) @ fock.occupations(self.sites, self.sector[s]) for s in (0, 1)]
        counts = self.doubles[:, 0], fock.double_occupancies(np.ones(self.sites), self.sector)
        doubles = [(chances * count).sum() for count in counts]
        sums = np.hstack([np.vdot(states, self.hop(states)).real, *doubles, *densities])
        return np.hstack([np.log(weight) + 2 * log_scale, sums / weight])


def slater_state(model: Model) -> tuple[Sector, ndarray]:
    orbitals = (states[:, :count] for states, count in zip(model.trial_factor[0], model.electrons, strict=True))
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
