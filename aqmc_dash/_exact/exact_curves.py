"""Exact curves to draw beside the estimates. They take plain values, since they run in the workers."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import ndarray
from scipy.special import softmax

from .._parameters import from_values, model_of
from .ground import lowest_energy
from .projection import projected
from .sector import trial_states

MAX_SLICED_SITES = 6
_CUTS = 20  # on each half of the time axis


def exact_energies(settings: Sequence[dict[str, Any]]) -> ndarray:
    """[point, (energy for the same schedule, ground-state energy)]."""
    energies = []
    for values in settings:
        model = model_of(from_values(values))
        solved = projected(model)
        energies.append((solved["energy"], lowest_energy(model, solved["density"])))
    return np.array(energies)


def ground_energies(settings: Sequence[dict[str, Any]]) -> ndarray:
    """Per site, for models with a fixed number of electrons."""
    models = [model_of(from_values(values)) for values in settings]
    return np.array([lowest_energy(model, sum(model.electrons) / model.sites) for model in models])


def energy_by_slice(values: dict[str, Any]) -> tuple[ndarray, ndarray, float]:
    """Some slices, the energy that a measurement after each would give, and the ground-state energy."""
    model = model_of(from_values(values))
    solved = projected(model)
    half = model.schedule.middle
    rising = np.unique(np.linspace(0, half, _CUTS + 1).round().astype(int))
    cuts = np.concatenate([rising, 2 * half - rising[-2::-1]])
    log_fugacity = solved["mu"] * model.total_time
    log_weights = []
    energies = []
    for sector, states, log_scale in trial_states(model):
        kets = [states]
        for start, stop in itertools.pairwise(cuts):
            states, grown = sector.evolve(states, start, stop)
            kets.append(states)
            if stop <= half:
                log_scale += grown
        # The schedule is symmetric, so the bra at one cut is the ket at its mirror image.
        log_norm = np.log(np.linalg.norm(kets[len(rising) - 1]))
        log_weights.append(2 * (log_scale + log_norm) + log_fugacity * sum(sector.sector))
        applied = [sector.hop(ket) + sector.interaction * ket for ket in kets]
        energies.append(
            [np.vdot(bra, h) / np.vdot(bra, ket) for bra, h, ket in zip(kets[::-1], applied, kets, strict=True)]
        )
    by_cut = softmax(log_weights) @ np.nan_to_num(np.real(energies)) / sector.sites
    return cuts, by_cut, lowest_energy(model, solved["density"])
