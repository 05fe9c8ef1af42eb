"""The jobs that diagonalise K or a mean field, before the first sweep."""

import time
from typing import NamedTuple

import numpy as np

from .._model.levels import is_closed_shell
from .._model.mean_field import Filling, Solution, Wave, energy_of_free_state, solve
from .._model.model import Model, starting_mu


class MeanFieldOutcome(NamedTuple):
    solution: Solution
    seconds: float


class FreeStateOutcome(NamedTuple):
    """The ground state of K."""

    closed_shell: bool
    energy: float  # by Hartree-Fock
    band_width: float  # of the spin for which it is larger
    seconds: float


class FirstMuOutcome(NamedTuple):
    mu: float
    seconds: float


def solve_mean_field(model: Model, filling: Filling, wave: Wave) -> MeanFieldOutcome:
    began = time.thread_time()
    solution = solve(model.lattice, filling, wave)
    return MeanFieldOutcome(solution, time.thread_time() - began)


def solve_free_state(model: Model, filling: Filling) -> FreeStateOutcome:
    began = time.thread_time()
    closed_shell = is_closed_shell(model.free_levels, model.electrons)
    energy = energy_of_free_state(model.lattice, filling)
    band_width = float(np.ptp(model.free_levels, axis=1).max())
    return FreeStateOutcome(closed_shell, energy, band_width, time.thread_time() - began)


def first_mu(model: Model, neighbour: Model | None = None, neighbours_mu: float = 0.0) -> FirstMuOutcome:
    """The Hartree value, with the correction that a similar model needed, in proportion to U."""
    began = time.thread_time()
    mu = starting_mu(model)
    if neighbour:
        mu += (neighbours_mu - starting_mu(neighbour)) * model.u / neighbour.u
    return FirstMuOutcome(mu, time.thread_time() - began)
