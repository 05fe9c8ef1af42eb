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
from .dynamics import put_dynamics
from .sector import Sector, slater_state

MAX_EXACT_SITES = 8
_MAX_THERMAL_DYNAMICS = 6  # sites
_COLUMNS = 24  # states propagated together: few enough to stay in the cache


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
        With `dynamics=True` and no Slater trial, the limit is 6 sites.

    Returns
    -------
    xarray.Dataset
        The values that a run of `p` estimates, under the same names, and `ground_state_energy`.

    Raises
    ------
    ParameterError
        If there are too many sites, or the variational method has no steps.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> round(aq.exact(aq.Parameters(nx=4, ny=1, density=1)).ground_state_energy.item(), 6)
    -0.525687
    """
    p = quietly_replaced(p)
    model = model_of(p)
    if model.dynamics and not model.slater and _MAX_THERMAL_DYNAMICS < model.sites <= MAX_EXACT_SITES:
        limit = f"Without a Slater trial, exact dynamics take up to {_MAX_THERMAL_DYNAMICS} sites, not {model.sites}"
        raise ParameterError("dynamics", f"{limit}. Use fewer, or turn dynamics off.")
    table = equal_time_table(p)
    if model.dynamics:
        put_dynamics(table, model, float(table["mu"]))
    return table.dataset(record(table, p) | {"kind": "exact"})


def equal_time_table(p: Parameters) -> Table:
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
    return table
