"""Making a mean-field trial state agree with its own walkers (Qin, Shi and Zhang, PRB 94, 235119).

The trial stays a Hartree-Fock state, and only its interaction changes, in steps along a ladder. So the noise of the
walkers' densities cannot enter it, and four numbers repeat it.
"""

import time
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._model.mean_field import Filling, Solution, Wave, coupling_scale, densities_in, solve, usual_trial_u
from ..._model.model import Model
from ..._model.schedule import fewest_steps
from .pace import Pace
from .stepper import Stepper

RUNG = 0.1  # of the usual interaction of a trial state
_MOST_RUNGS = 5  # on either side of it
# Densities saturate at strong order, so their noise can drive the match upwards, and that order costs noise in
# proportion to the lattice. So a large one may climb fewer rungs, but always one.
_RUNGS_TIMES_SITES = 80
_WALKERS = 64  # a rung is told from the next by the whole pattern, which averages over the sites
_SETTLING = 1.5  # over t, and then as long again to measure


class Matched(NamedTuple):
    rung: int
    solution: Solution
    seconds: float


def trial_u_at(model: Model, rung: int) -> float:
    unit = model.energy_scale / coupling_scale(model.lattice)
    return round(usual_trial_u(model.lattice, model.u) * (1 + RUNG * rung) / unit, 3) * unit


def _walkers_densities(model: Model, pace: Pace) -> ndarray:
    """[spin, site]. A mixed estimate lies halfway between the trial state's and the true one, to first order."""
    stepper = Stepper(model, pace)
    generator = np.random.default_rng(0)  # not the run's seed, so that runs of one model can be merged
    walkers = stepper.start(_WALKERS)
    sweeps = fewest_steps(_SETTLING / model.energy_scale, pace.sweep_time)
    mixed = np.zeros_like(stepper.trial_densities)
    for sweep in range(2 * sweeps):
        stepper.constrained_sweep(walkers, generator)
        if sweep >= sweeps:
            densities = walkers.mixed.densities[..., : model.sites].real
            mixed += np.tensordot(walkers.weights, densities, 1) / (_WALKERS * sweeps)
    return np.asarray(2 * mixed - stepper.trial_densities)


def match_trial(model: Model, pace: Pace, wave: Wave, rung: int) -> Matched:
    """One round, from the rung whose trial state `model` has to the one whose densities are nearest the walkers'."""
    began = time.thread_time()
    wanted = _walkers_densities(model, pace)
    highest = min(max(_RUNGS_TIMES_SITES // model.sites, 1), _MOST_RUNGS)

    def solution(place: int) -> Solution:
        return solve(model.lattice, Filling(trial_u_at(model, place), model.electrons), wave)

    def distance(place: int) -> float:
        if not -_MOST_RUNGS <= place <= highest:
            return np.inf
        return float(np.square(densities_in(model.lattice, model.electrons, solution(place).potential) - wanted).sum())

    while (nearest := min((rung, rung - 1, rung + 1), key=distance)) != rung:
        rung = nearest
    return Matched(rung, solution(rung), time.thread_time() - began)
