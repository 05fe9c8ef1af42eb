"""rho = P rho_T P^+ with no sampling, for up to 8 sites. It shares no code with the engine."""

import itertools

import numpy as np
import xarray as xr
from numpy import ndarray
from scipy.optimize import brentq
from scipy.special import softmax

from .._analysis.record import record
from .._analysis.table import Table
from .._errors import ParameterError
from .._model.lattices import build_lattice, site_count
from .._model.problem import trial_factor
from .._model.schedule import ramp, time_step
from .._model.symmetry import spins_alike
from .._model.trial import electrons_per_spin, trial_hamiltonian
from .._parameters import Parameters
from . import fock

MAX_EXACT_SITES = 8
_COLUMNS = 24  # states propagated together: few enough to stay in the cache


def _exponential(operator: ndarray, time: float) -> tuple[ndarray, float]:
    """exp(-time operator) as a matrix of norm 1 and the logarithm of its scale."""
    levels, states = np.linalg.eigh(operator)
    return (states * np.exp(-time * (levels - levels[0]))) @ states.conj().T, -time * levels[0]


def _apply(up: ndarray, down: ndarray, states: ndarray) -> ndarray:
    """The Kronecker product of two one-spin operators, on states [up, column, down]."""
    shape = states.shape
    return ((up @ states.reshape(shape[0], -1)).reshape(-1, shape[2]) @ down.T).reshape(shape)


class Sector:
    def __init__(self, p: Parameters, hopping: ndarray, sector: tuple[int, int]) -> None:
        self.p, self.sector, self.sites = p, sector, hopping.shape[1]
        self.kinetic = [fock.many_body(k, electrons) for k, electrons in zip(hopping, sector, strict=True)]
        self.doubles = fock.double_occupancies(self.sites, sector)[:, None]
        (up, up_log), (down, down_log) = (_exponential(k, time_step(p) / 2) for k in self.kinetic)
        self.half, self.whole, self.step_log = (up, down), (up @ up, down @ down), 2 * (up_log + down_log)

    def evolve(self, states: ndarray, couplings: ndarray) -> tuple[ndarray, float]:
        """S(u) for each u in turn, at mu = 0: the states, and the logarithm of the factor taken out of them."""
        potential, log_scale = self.doubles - sum(self.sector) / 2 + self.sites / 4, 0.0
        for index, u in enumerate(couplings):
            up, down = self.whole if index else self.half
            states = _apply(up, down, states)
            exponent, norm = -time_step(self.p) * u * potential, max(float(np.linalg.norm(states)), 1e-300)
            states *= np.exp(exponent - exponent.max()) / norm
            log_scale += self.step_log + exponent.max() + np.log(norm)
        return _apply(*self.half, states), log_scale

    def project(self, states: ndarray) -> tuple[ndarray, float]:
        return self.evolve(states, ramp(self.p))

    def hop(self, states: ndarray) -> ndarray:
        up, down = self.kinetic
        return _apply(up, np.eye(len(down)), states) + states @ down.T

    def trial_roots(self, trial: ndarray) -> tuple[ndarray, ndarray, float]:
        """rho_T^(1/2) at mu = 0 for each spin, and the logarithm of the factor taken out of their product."""
        (up, up_log), (down, down_log) = (
            _exponential(fock.many_body(h, n), self.p._trial_time / 2) for h, n in zip(trial, self.sector, strict=True)
        )
        return up, down, up_log + down_log

    def measure(self, states: ndarray) -> ndarray:
        """The logarithm of the states' weight, then their kinetic energy, doublons and densities."""
        states, log_scale = self.project(states)
        chances = (np.abs(states) ** 2).sum(axis=1)
        weight = max(chances.sum(), 1e-300)
        densities = [chances.sum(axis=1 - s) @ fock.occupations(self.sites, self.sector[s]) for s in (0, 1)]
        sums = np.hstack([np.vdot(states, self.hop(states)).real, (chances * self.doubles[:, 0]).sum(), *densities])
        return np.hstack([np.log(weight) + 2 * log_scale, sums / weight])


def slater_state(p: Parameters) -> tuple[Sector, ndarray]:
    lattice = build_lattice(p)
    electrons = electrons_per_spin(p, lattice.sites)
    up, down = map(fock.slater_amplitudes, trial_factor(p, lattice)[0])
    return Sector(p, lattice.hopping, (electrons, electrons)), np.outer(up, down)[:, None]


def _thermal_rows(p: Parameters) -> ndarray:
    """`measure` over a basis of rho_T^(1/2). States that a symmetry relates give the same, so one stands for all."""
    lattice = build_lattice(p)
    trial, alike, sites = trial_hamiltonian(p, lattice), spins_alike(p, lattice), lattice.sites
    group, rows = fock.symmetries([*lattice.hopping, *trial]), []
    for counts in itertools.product(range(sites + 1), repeat=2):
        if alike and counts[0] > counts[1]:
            continue
        sector = Sector(p, lattice.hopping, (counts[0], counts[1]))
        up, down, trial_log = sector.trial_roots(trial)
        ups, downs, sizes = fock.orbits(group, sector.sector)
        for start in range(0, len(sizes), _COLUMNS):
            some = slice(start, start + _COLUMNS)
            row = sector.measure((up[:, ups[some]] * np.sqrt(sizes[some]))[:, :, None] * down[:, downs[some]].T)
            densities = row[3:].reshape(2, sites)[:, group].mean(axis=1)
            for order in (1, -1) if alike and counts[0] < counts[1] else (1,):
                rows.append(np.hstack([row[0] + 2 * trial_log, row[1:3], densities[::order].ravel()]))
    return np.array(rows)


def ground_state_energy(p: Parameters, density: float) -> float:
    """Per site. Between whole numbers of electrons it is that of the best mixture, which bounds every rho."""
    lattice = build_lattice(p)
    sites, same = lattice.sites, np.array_equal(*lattice.hopping)
    lowest = np.full(2 * sites + 1, np.inf)
    for up, down in itertools.product(range(sites + 1), repeat=2):
        if not same or up - down in (0, 1):
            lowest[up + down] = min(lowest[up + down], fock.lowest_energy(lattice.hopping, p.U, (up, down)))
    mean = np.clip(density * sites, 0, 2 * sites)
    pairs = [[a, b] for a, b in itertools.combinations(range(len(lowest)), 2) if a <= mean <= b]
    return float(min(np.interp(mean, pair, lowest[pair]) for pair in pairs) / sites)


def overlap(ket: Parameters, bra: Parameters) -> complex:
    """<bra|ket> between two projected Slater states, up to a positive factor."""
    left, right = (sector.project(state)[0] for sector, state in map(slater_state, (bra, ket)))
    return complex(np.vdot(left, right))


def exact(p: Parameters) -> xr.Dataset:
    """Exact energies and densities for the same schedule and time step, and the ground-state energy.

    For up to 8 sites. With a target density, mu is solved for.
    """
    p, sites = p.replace(), site_count(p)
    if sites > MAX_EXACT_SITES:
        raise ParameterError("nx", f"The exact solver takes up to {MAX_EXACT_SITES} sites, not {sites}. Use fewer.")
    if p._slater:
        sector, state = slater_state(p)
        rows, time = sector.measure(state)[None], 0.0
    else:
        rows, time = _thermal_rows(p), p.beta + p._trial_time
    electrons = rows[:, 3:].sum(axis=1).round()

    def chances(mu: float) -> ndarray:
        return softmax(rows[:, 0] + mu * time * electrons)

    mu = p.mu or 0.0
    if p._tuned:
        reach = (np.ptp(rows[:, 0]) + 100) / time
        ends = [  # on a plateau of n(mu), take its middle
            brentq(lambda mu, n: chances(mu) @ electrons - n, -reach, reach, (p.density * sites * aim,), xtol=1e-14)
            for aim in (1 - 1e-12, min(1 + 1e-12, 2 / p.density))
        ]
        mu = float(np.mean(ends))
    _, kinetic, doubles, *densities = chances(mu) @ rows
    up, down = np.reshape(densities, (2, sites))
    table = Table()
    table.put("energy", (kinetic + p.U * doubles) / sites)
    table.put("kinetic_energy", kinetic / sites)
    table.put("double_occupancy", doubles / sites)
    table.put("density", (up + down).mean())
    table.put("site_density", up + down, "site")
    table.put("site_spin", (up - down) / 2, "site")
    table.put("mu", mu)
    table.put("ground_state_energy", ground_state_energy(p, table["density"]))
    return table.dataset(record(table, p) | {"kind": "exact"})
