"""Exact correlations in imaginary time, for the same window and time step as a run."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
from numpy import ndarray
from scipy.special import logsumexp

from .._analysis.dynamics.correlations import Dynamics
from .._analysis.dynamics.gaps import needed_for_gaps, put_gaps
from .._analysis.table import Table
from .._model.dynamics import TimeGrid
from .._model.model import Model
from .._model.pairs import build_pairs
from . import fock
from .sector import Sector, trial_states

_COLUMNS = 48
# How many electrons of each spin the operator at time 0 adds.
_ADDED = {
    "added_up": (1, 0), "removed_up": (-1, 0), "added_down": (0, 1), "removed_down": (0, -1), "added_pair": (1, 1),
    "spin": (0, 0), "density": (0, 0),
}  # fmt: skip


def _acted_on(quantity: str, sector: Sector, states: ndarray) -> ndarray:
    """[up, site, column, down]: the operator at time 0 on each site, applied to states [up, column, down]."""
    sites = sector.sites
    if _ADDED[quantity] == (0, 0):
        up, down = (fock.occupations(sites, count) for count in sector.sector)
        values = up[:, :, None] + down.T if quantity == "density" else (up[:, :, None] - down.T) / 2
        return values[:, :, None] * states[:, None]
    up, down = (fock.ladders(sites, count, step) for count, step in zip(sector.sector, _ADDED[quantity], strict=True))
    return np.einsum("iab,bcd,ied->aice", up, states, down, optimize=True)


def _through_window(sector: Sector, states: ndarray, grid: TimeGrid) -> Iterator[tuple[ndarray, float]]:
    """The states after 0, 1, 2, ... Trotter steps at mu = 0, each with the logarithm of the factor taken out."""
    log_scale = 0.0
    for _ in range(grid.steps + 1):
        yield states, log_scale
        states, grown = sector.trotter_step(states)
        log_scale += grown


def _terms(
    sector: Sector, kets: ndarray, grid: TimeGrid, mu: float, sector_of: Callable[[tuple[int, int]], Sector]
) -> Iterator[tuple[str, ndarray, ndarray]]:
    """For states at the start of the window: names, logarithms [time], and the values [time, ...] that they scale.

    The schedule is symmetric, so the bra at the end of the window is the ket at its start.
    """
    forward = list(_through_window(sector, kets, grid))
    logs = np.array([log for _, log in forward])
    at_the_end, _ = forward[-1]
    numbers = [_acted_on("density", sector, states) for states, _ in forward]
    densities = [np.einsum("acd,aicd->i", bra.conj(), n) for (bra, _), n in zip(forward[::-1], numbers, strict=True)]
    yield "weight", logs[-1:], np.array([np.vdot(kets, at_the_end)])
    yield "site_density", logs + logs[::-1], np.array(densities)
    for name, entry in grid.entries.items():
        up, down = np.add(sector.sector, _ADDED[entry.quantity]).tolist()
        if min(up, down) < 0 or max(up, down) > sector.sites:
            continue
        start = _acted_on(entry.quantity, sector, kets)
        moved = _through_window(sector_of((up, down)), start.reshape(len(start), -1, start.shape[-1]), grid)
        values = []
        scales = []
        for (ket, grown), (bra, log) in zip(moved, forward[::-1], strict=True):
            ends = _acted_on(entry.quantity, sector, bra).conj()
            values.append(np.tensordot(ket.reshape(start.shape), ends, ((0, 2, 3), (0, 2, 3))))
            scales.append(grown + log)
        yield name, np.array(scales) + mu * entry.electrons * grid.tau, np.array(values)


def _matrices(model: Model, grid: TimeGrid, mu: float) -> dict[str, ndarray]:
    """[time, site at 0, site at tau] for each correlation, and the densities [time, site]."""
    sector_of = functools.cache(functools.partial(Sector, model))
    terms = []
    for sector, states, trial_log in trial_states(model):
        for first in range(0, states.shape[1], _COLUMNS):
            kets, log = sector.to_window(states[:, first : first + _COLUMNS], grid.origin)
            log = 2 * (log + trial_log) + mu * model.total_time * sum(sector.sector)
            terms += [(name, logs + log, values) for name, logs, values in _terms(sector, kets, grid, mu, sector_of)]
    logs, weights = np.array([(logs[0], values[0].real) for name, logs, values in terms if name == "weight"]).T
    log_total = logsumexp(logs, b=weights)
    found = {name: np.zeros((grid.steps + 1, model.sites, model.sites)) for name in grid.entries}
    for name, logs, values in terms:
        found[name] = found.get(name, 0) + (values.T * np.exp(logs - log_total)).T
    return found


def put_dynamics(table: Table, model: Model, mu: float) -> None:
    dynamics = Dynamics(model, build_pairs(model.lattice))
    matrices = _matrices(model, dynamics.grid, mu)
    phase = dynamics.pairs.phase
    curves = {}
    density = matrices["site_density"].real
    matrices["density_tau"] = matrices["density_tau"] - density[0][:, None] * density[:, None]
    for name, entry in dynamics.grid.entries.items():
        by_class = np.array([[dynamics.classes.summed(matrix * phase**entry.electrons) for matrix in matrices[name]]])
        for label, values, dims in dynamics.samples(name, by_class):
            table.put(label, values[0], *dims)
            curves[label] = values
    put_gaps(table, dynamics, {name: one for name, one in curves.items() if needed_for_gaps(name)})
    table.labels |= dynamics.labels
