"""Which numbers of electrons carry the weight of a cold run, by a mean-field estimate.

On a long time axis the auxiliary field adapts to the numbers of electrons that a chain happens to have, and then holds
them fixed. The chain can no longer weigh its sector against the others, so that is estimated here. In each sector the
state follows the ramp, and its weight is exp(-action), where the action is the integral of its energy over time.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from ...._model import mean_field
from ...._model.interaction import interaction_on
from ...._model.model import Model

Sector = tuple[int, int]  # the numbers of up and of down electrons

# Against exact levels of up to 8 sites, Hartree-Fock overrates the cost of moving an electron towards half filling by
# up to 0.04 u^2 / t, and away from it by up to 0.015 u^2 / t. At strong coupling it misses by about 0.5 t.
_MISS_INWARDS = 0.04
_MISS_OUTWARDS = 0.015
_LARGEST_MISS = 0.5
_NEEL = mean_field.Wave(1.0, 1.0, 0.0)


def _stretches(model: Model) -> Iterator[tuple[float, float]]:
    """The mean u and the duration of the outer and of the inner half of the time axis."""
    rising = model.schedule.rising
    for part in np.array_split(rising, min(len(rising), 2)):
        yield float(part.mean()), model.beta * len(part) / len(rising)


def _solution(model: Model, u: float, sector: Sector) -> mean_field.Solution:
    return mean_field.solve(model.lattice, mean_field.Filling(u, sector), _NEEL)


def action(model: Model, mu: float, sector: Sector) -> float:
    """Minus the logarithm of the sector's weight, up to a constant."""
    electrons = sum(sector)
    trial_levels = np.linalg.eigvalsh(model.trial_hamiltonian)
    trial_energy = sum(levels[:count].sum() for levels, count in zip(trial_levels, sector, strict=True))
    total = model.trial.time * trial_energy - mu * model.total_time * electrons
    for u, duration in _stretches(model):
        total += duration * (_solution(model, u, sector).energy - interaction_on(model.lattice, u).shift * electrons)
    return float(total)


def action_error(model: Model, sector: Sector, rival: Sector) -> float:
    """By how much the rival's action may lie lower, relative to the sector's, than `action` says."""
    inwards = abs(sum(rival) - model.sites) < abs(sum(sector) - model.sites)
    miss = _MISS_INWARDS if inwards else _MISS_OUTWARDS
    error = 0.0
    for u, duration in _stretches(model):
        coupling = abs(u) * model.geometry.strength / model.energy_scale
        error += duration * model.energy_scale * min(miss * coupling**2, _LARGEST_MISS)
    return error * abs(sum(rival) - sum(sector))


def neighbours(model: Model, sector: Sector) -> list[Sector]:
    """The sectors with up to two electrons more or fewer of each spin. Like spins need only the smallest s_z."""
    nearby = (range(max(count - 2, 0), min(count + 2, model.sites) + 1) for count in sector)
    found = [(up, down) for up, down in itertools.product(*nearby) if not model.spins_alike or up - down in (0, 1)]
    return [other for other in found if other != sector]


def likeliest_from(model: Model, mu: float, sector: Sector) -> Sector:
    """The sector that is reached by going downhill in the action."""
    while True:
        best = min([sector, *neighbours(model, sector)], key=lambda other: action(model, mu, other))
        if best == sector:
            return sector
        sector = best


def fields_for(model: Model, sector: Sector) -> ndarray:
    """Fields [slice, site] whose mean over time follows the order of the sector's mean field. They select it."""
    *_, (u, _) = _stretches(model)
    down, up = _solution(model, u, sector).potential / u + 0.5
    order = up - down if model.couples_to_spin else up + down - 1
    chances = np.random.default_rng(0).uniform(-1, 1, (model.schedule.slices, model.sites))
    return (chances < order).astype(np.uint8)
