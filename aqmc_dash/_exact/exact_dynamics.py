"""Exact correlations in imaginary time, for the same window and time step as a run."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
from numpy import ndarray
from scipy.special import logsumexp

from .._analysis.classes import Classes
from .._analysis.dynamics.gaps import needed_for_gaps, put_gaps
from .._analysis.dynamics.time_correlations import Dynamics
from .._analysis.sums import Sampled
from .._analysis.table import Table
from .._model.dynamics import TimeGrid
from .._model.model import Model
from .._model.pairs import build_pairs
from .._sums.time_layout import CURRENTS, D_WAVE
from .sector import Sector, trial_states
from .time_operators import OperatorFamily, bond_means, correlated, densities

_COLUMNS = 48


def _through_window(sector: Sector, states: ndarray, grid: TimeGrid) -> Iterator[tuple[ndarray, float]]:
    """The states after 0, 1, 2, ... Trotter steps at mu = 0, each with the logarithm of the factor taken out."""
    log_scale = 0.0
    for _ in range(grid.steps + 1):
        yield states, log_scale
        states, grown = sector.trotter_step(states)
        log_scale += grown


def _terms(
    sector: Sector, kets: ndarray, grid: TimeGrid, mu: float, sector_of: Callable[[tuple[int, int]], Sector],
    means: dict[str, OperatorFamily], correlations: dict[str, OperatorFamily],
) -> Iterator[tuple[str, ndarray, ndarray]]:  # fmt: skip
    """For states at the start of the window: names, logarithms [time], and the values [time, ...] that they scale.

    The schedule is symmetric, so the bra at the end of the window is the ket at its start.
    """
    forward = list(_through_window(sector, kets, grid))
    logs = np.array([log for _, log in forward])
    at_the_end, _ = forward[-1]
    yield "weight", logs[-1:], np.array([np.vdot(kets, at_the_end)])
    for name, operators in means.items():
        ends = zip(forward[::-1], forward, strict=True)
        values = [
            np.einsum("acd,aicd->i", bra.conj(), operators.act(sector.sector, ket)) for (bra, _), (ket, _) in ends
        ]
        yield name, logs + logs[::-1], np.array(values)
    for name, operators in correlations.items():
        up, down = np.add(sector.sector, operators.added).tolist()
        if min(up, down) < 0 or max(up, down) > sector.sites:
            continue
        start = operators.act(sector.sector, kets)
        moved = _through_window(sector_of((up, down)), start.reshape(len(start), -1, start.shape[-1]), grid)
        values = []
        scales = []
        for (ket, grown), (bra, log) in zip(moved, forward[::-1], strict=True):
            end = operators.act(sector.sector, bra).conj()
            values.append(np.tensordot(ket.reshape(start.shape), end, ((0, 2, 3), (0, 2, 3))))
            scales.append(grown + log)
        yield name, np.array(scales) + mu * sum(operators.added) * grid.tau, np.array(values)


def _matrices(model: Model, grid: TimeGrid, mu: float) -> dict[str, ndarray]:
    """[time, operator at 0, operator at tau] for each correlation, and [time, operator] for each mean."""
    correlations = correlated(model.sites, grid)
    means = {"site_density": densities(model.sites)}
    if grid.currents:
        means["bond_means"] = bond_means(model.sites, grid.currents)
    sector_of = functools.cache(functools.partial(Sector, model))
    terms = []
    for sector, states, trial_log in trial_states(model):
        for first in range(0, states.shape[1], _COLUMNS):
            kets, log = sector.to_window(states[:, first : first + _COLUMNS], grid.origin)
            log = 2 * (log + trial_log) + mu * model.total_time * sum(sector.sector)
            unscaled = _terms(sector, kets, grid, mu, sector_of, means, correlations)
            terms += [(name, logs + log, values) for name, logs, values in unscaled]
    logs, weights = np.array([(logs[0], values[0].real) for name, logs, values in terms if name == "weight"]).T
    log_total = logsumexp(logs, b=weights)
    found = {name: np.zeros((grid.steps + 1, model.sites, model.sites)) for name in (*grid.entries, D_WAVE)}
    for name, logs, values in terms:
        found[name] = found.get(name, 0) + (values.T * np.exp(logs - log_total)).T
    return found


def _responses(dynamics: Dynamics, matrices: dict[str, ndarray]) -> Iterator[Sampled]:
    """From the same columns that the engine sums."""
    grid = dynamics.grid
    phase = dynamics.pairs.phase
    if grid.currents:
        correlations = np.diagonal(matrices[CURRENTS], axis1=1, axis2=2)
        yield from dynamics.responses.currents(np.hstack([matrices["bond_means"], correlations]).real[None])
    if grid.d_wave:
        columns = [(matrices[D_WAVE] * phase**2).sum(axis=(1, 2)).real[:, None]]
        assert grid.green_classes is not None  # few sites never have too many
        classes = Classes(dynamics.pairs, grid.green_classes)
        for name in (name for name, entry in grid.entries.items() if entry.electrons == 1):
            sums = np.array([classes.summed(matrix * phase) for matrix in matrices[name]])
            columns.append(np.stack([sums.real, sums.imag][: grid.parts], axis=-1).reshape(len(sums), -1))
        yield from dynamics.responses.d_wave(np.hstack(columns)[None])


def put_dynamics(table: Table, model: Model, mu: float) -> None:
    dynamics = Dynamics(model, build_pairs(model.lattice))
    matrices = _matrices(model, dynamics.grid, mu)
    phase = dynamics.pairs.phase
    by_spin = (table["site_density"] / 2 + np.outer([1, -1], table["site_spin"]))[:, None]
    found = list(_responses(dynamics, matrices))
    density = matrices["site_density"].real
    matrices["density_tau"] = matrices["density_tau"] - density[0][:, None] * density[:, None]
    for name, entry in dynamics.grid.entries.items():
        by_class = np.array([[dynamics.classes.summed(matrix * phase**entry.electrons) for matrix in matrices[name]]])
        found += [*dynamics.samples(name, by_class), *dynamics.in_frequency(name, by_class, mu, by_spin)]
    for label, values, dims in found:
        table.put(label, values[0], *dims)
    for label, values, dims in dynamics.constants():
        table.put(label, values, *dims)
    put_gaps(table, dynamics, {name: values for name, values, _ in found if needed_for_gaps(name)})
    table.labels |= dynamics.labels
