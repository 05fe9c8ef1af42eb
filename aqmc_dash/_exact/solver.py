"""rho = P rho_T P^+ with no sampling, for up to 8 sites.

It takes the hopping, the schedule and the trial Hamiltonian from the same model as the engine does. It then works
on many-body states, with no auxiliary field and no determinant.
"""

import itertools

import numpy as np
import xarray as xr
from numpy import ndarray
from scipy.optimize import brentq
from scipy.special import softmax

from .._analysis.record import record
from .._analysis.table import Table
from .._errors import ParameterError
from .._model.model import Model
from .._parameters import Parameters, model_of, quietly_replaced
from . import fock

MAX_EXACT_SITES = 8
_COLUMNS = 24  # states propagated together: few enough to stay in the cache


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


def _thermal_rows(model: Model) -> ndarray:
    """`measure` over a basis of rho_T^(1/2). States that a symmetry relates give the same, so one stands for all."""
    lattice, alike, sites = model.lattice, model.spins_alike, model.sites
    group, rows = fock.symmetries([*lattice.hopping, *model.trial_hamiltonian, np.diag(lattice.u_scale)]), []
    for counts in itertools.product(range(sites + 1), repeat=2):
        if alike and counts[0] > counts[1]:
            continue
        sector = Sector(model, (counts[0], counts[1]))
        up, down, trial_log = sector.trial_roots()
        ups, downs, sizes = fock.orbits(group, sector.sector)
        for start in range(0, len(sizes), _COLUMNS):
            some = slice(start, start + _COLUMNS)
            row = sector.measure((up[:, ups[some]] * np.sqrt(sizes[some]))[:, :, None] * down[:, downs[some]].T)
            densities = row[4:].reshape(2, sites)[:, group].mean(axis=1)
            for order in (1, -1) if alike and counts[0] < counts[1] else (1,):
                rows.append(np.hstack([row[0] + 2 * trial_log, row[1:4], densities[::order].ravel()]))
    return np.array(rows)


def ground_state_energy(model: Model, density: float) -> float:
    """Per site. Between whole numbers of electrons it is that of the best mixture, which bounds every rho."""
    lattice = model.lattice
    sites, same = lattice.sites, np.array_equal(*lattice.hopping)
    lowest = np.full(2 * sites + 1, np.inf)
    for up, down in itertools.product(range(sites + 1), repeat=2):
        if not same or up - down in (0, 1):
            energy = fock.lowest_energy(lattice.hopping, model.u * lattice.u_scale, (up, down))
            lowest[up + down] = min(lowest[up + down], energy)
    mean = np.clip(density * sites, 0, 2 * sites)
    pairs = [[a, b] for a, b in itertools.combinations(range(len(lowest)), 2) if a <= mean <= b]
    return float(min(np.interp(mean, pair, lowest[pair]) for pair in pairs) / sites)


def overlap(ket: Parameters, bra: Parameters) -> complex:
    """<bra|ket> between two projected Slater states, up to a positive factor."""
    left, right = (sector.project(state)[0] for sector, state in (slater_state(model_of(p)) for p in (bra, ket)))
    return complex(np.vdot(left, right))


def exact(p: Parameters) -> xr.Dataset:
    """Exact energies and densities for the same schedule and time step, and the ground-state energy.

    Parameters
    ----------
    p : Parameters
        A model of up to 8 sites. With a target density, mu is solved for. The variational method needs `steps`.

    Returns
    -------
    xarray.Dataset
        The values that a run of `p` estimates, under the same names, and `ground_state_energy`.

    Raises
    ------
    ParameterError
        If there are more than 8 sites, or the variational method has no steps.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> round(aq.exact(aq.Parameters(nx=4, ny=1, density=1)).ground_state_energy.item(), 6)
    -0.525687
    """
    p = quietly_replaced(p)
    model = model_of(p)
    sites = model.sites
    if sites > MAX_EXACT_SITES:
        raise ParameterError("nx", f"The exact solver takes up to {MAX_EXACT_SITES} sites, not {sites}. Use fewer.")
    if model.optimises:
        message = "The exact solver does not optimise. Give steps, or use aq.parameters_of(result) after a run."
        raise ParameterError("steps", message)
    if model.slater:
        sector, state = slater_state(model)
        rows = sector.measure(state)[None]
    else:
        rows = _thermal_rows(model)
    time, electrons = model.total_time, rows[:, 4:].sum(axis=1).round()

    def chances(mu: float) -> ndarray:
        return softmax(rows[:, 0] + mu * time * electrons)

    mu = p.mu or 0.0
    if model.tuned:
        reach = (np.ptp(rows[:, 0]) + 100) / time
        ends = [  # on a plateau of n(mu), take its middle
            brentq(lambda mu, n: chances(mu) @ electrons - n, -reach, reach, (p.density * sites * aim,), xtol=1e-14)
            for aim in (1 - 1e-12, min(1 + 1e-12, 2 / p.density))
        ]
        mu = float(np.mean(ends))
    _, kinetic, interacting, doubles, *densities = chances(mu) @ rows
    up, down = np.reshape(densities, (2, sites))
    table = Table()
    table.put("energy", (kinetic + p.U * interacting) / sites)
    table.put("kinetic_energy", kinetic / sites)
    table.put("double_occupancy", doubles / sites)
    table.put("density", (up + down).mean())
    table.put("site_density", up + down, "site")
    table.put("site_spin", (up - down) / 2, "site")
    table.put("mu", mu)
    table.put("ground_state_energy", ground_state_energy(model, table["density"]))
    return table.dataset(record(table, p) | {"kind": "exact"})
