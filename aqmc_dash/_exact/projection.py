"""rho = P rho_T P^+ with no sampling.

It takes the hopping, the schedule and the trial Hamiltonian from the same model as the engine does. It then works
on many-body states, with no auxiliary field and no determinant.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray
from scipy.optimize import brentq
from scipy.special import softmax

from .._analysis.table import Table
from .._model.model import Model
from . import fock
from .operator_means import OperatorMeans, put_means, without_symmetry
from .sector import Sector, SectorMeans, slater_state

_COLUMNS = 24  # states propagated together: few enough to stay in the cache
_DOMINANT = 100  # at this logarithm of a ratio of weights, one number of electrons outweighs all others
_PLATEAU_MISS = 1e-12  # densities that miss the target by this share mark the two ends of a plateau of n(mu)


def _thermal_parts(model: Model) -> Iterator[SectorMeans]:
    """Over a basis of rho_T^(1/2). States that a symmetry relates give the same, so one stands for all."""
    lattice = model.lattice
    hamiltonians = np.concatenate([lattice.hopping, model.trial_hamiltonian]) / model.energy_scale
    group = fock.symmetries([*hamiltonians, *(matrix.toarray() for matrix in lattice.interaction_matrices)])
    operators = OperatorMeans(model.observables, group, also_flipped=model.spins_alike)
    for up_count, down_count in itertools.product(range(model.sites + 1), repeat=2):
        if model.spins_alike and up_count > down_count:
            continue
        sector = Sector(model, (up_count, down_count))
        up, down, trial_log = sector.trial_roots()
        ups, downs, sizes = fock.orbits(group, sector.sector)
        for start in range(0, len(sizes), _COLUMNS):
            some = slice(start, start + _COLUMNS)
            up_columns = up[:, ups[some]] * np.sqrt(sizes[some])
            part = sector.measure(up_columns[:, :, None] * down[:, downs[some]].T, operators)
            densities = part.densities[:, group].mean(axis=1)
            doublons = part.doublons[group].mean(axis=0)
            part = part._replace(log_weight=part.log_weight + 2 * trial_log, densities=densities, doublons=doublons)
            yield part
            if model.spins_alike and up_count < down_count:
                yield part._replace(densities=densities[::-1], operators=part.operators[::-1])


def _solved_mu(model: Model, log_weights: ndarray, electrons: ndarray) -> float:
    """On a plateau of n(mu), it is the middle."""

    def excess(log_fugacity: float, aim: float) -> float:
        return softmax(log_weights + log_fugacity * electrons) @ electrons - aim

    reach = np.ptp(log_weights) + _DOMINANT
    target = model.density * model.sites
    aims = target * (1 - _PLATEAU_MISS), min(target * (1 + _PLATEAU_MISS), 2 * model.sites)
    ends = [brentq(excess, -reach, reach, (aim,), xtol=1e-14) for aim in aims]
    return float(np.mean(ends) / model.total_time)


def projected(model: Model) -> Table:
    """What a run of this model estimates at equal times."""
    if model.slater:
        sector, state = slater_state(model)
        parts = [sector.measure(state, without_symmetry(model.observables, model.sites))]
    else:
        parts = list(_thermal_parts(model))
    log_weights, *columns = map(np.array, zip(*parts, strict=True))
    electrons = np.array([part.densities.sum() for part in parts]).round()
    mu = _solved_mu(model, log_weights, electrons) if model.tuned else model.mu or 0.0
    chances = softmax(log_weights + mu * model.total_time * electrons)
    means: list[Any] = [np.tensordot(chances, column, 1) for column in columns]
    mean = SectorMeans(0.0, *means)
    up, down = mean.densities
    table = Table()
    table.put("energy", (mean.kinetic + mean.interaction) / model.sites)
    table.put("kinetic_energy", mean.kinetic / model.sites)
    table.put("double_occupancy", mean.doublons.mean())
    table.put("density", (up + down).mean())
    table.put("site_density", up + down, "site")
    table.put("site_spin", (up - down) / 2, "site")
    table.put("site_double_occupancy", mean.doublons, "site")
    if model.thermal:
        table.put("compressibility", model.beta * chances @ (electrons - chances @ electrons) ** 2 / model.sites)
    put_means(table, model.observables, mean.operators[0])
    table.put("mu", mu)
    return table
