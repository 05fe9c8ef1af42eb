"""The code, the work and the memory that constrained paths need, and the error that a run can expect."""

import math
from typing import Any

import numpy as np

from ..._analysis.tally import MAX_BINS
from ..._model.channel import for_walkers
from ..._model.model import Model
from ..._parameters import Parameters, model_of
from ..._parameters.consistency import MAX_PATH_STEPS
from ..._work.jobs import Engine
from ..method import WORKER_BYTES
from ..variants import engine_for
from .pace import usual_steps, usual_walkers, warm_up_time
from .stepper import load_path_engine

# The work of one sweep of one walker, in seconds on a nominal core, for N sites and p electrons of each spin.
_CONSTANT = 2e-6
_PER_STEP = 2.2e-9  # times N p
_PER_OVERLAP = 3.2e-10  # times N p^2
_PER_FIELD = 2.5e-8  # in each step, of an interaction between sites
_COMPLEX_COST = 3.3
_BESIDES = 1.5  # back-propagating, and rebuilding the walkers for each job
# Of the walkers' sweeps, these shares are made again to test them.
RUNNER_UP_SHARE = 0.25  # a shift then has about twice the error of an estimate
COARSE_SHARE = 0.08  # the step is some five times as long, which multiplies the bias by 25

# For each site, in hoppings, as measured at U = 4 and 8 from 4x4 to 16x4.
_TROTTER_ERROR = 1 / 30  # times (U dtau)^2
_NOISE = 0.001  # times U^2: the squared error, times the sites, the walkers and the imaginary time
_MOST_HALVINGS = 3

_LIVE_COPIES = 3  # of a population's orbitals: the walkers, a release, and a temporary copy
_SETS_OF_ANCESTORS = 9  # that a worker holds, with the usual back-propagation
_SURVIVING_LINES = 400  # over sites (U / t)^2, this is at most the share of the walkers whose lines last that long
_BYTES_PER_SITE = 4 * 8 * MAX_BINS * 42  # of one chain's bins, with the copies that an analysis and a save make
_BYTES_PER_PAIR = 400  # of sites: K, the kinetic steps and the work space


def path_engines(model: Model) -> tuple[Engine, ...]:
    return (engine_for(load_path_engine, model),)


def likely_engines(model: Model) -> tuple[Engine, ...]:
    """Before the trial state is known. It may have the order that the interaction favours."""
    order = np.outer([1, -np.sign(model.u)], model.lattice.stagger) * model.energy_scale
    return path_engines(for_walkers(model.with_mean_field(order)))


def _looks_complex(model: Model) -> bool:
    """With the imaginary field of a model that may have no sign problem."""
    return model.looks_complex or model.u < 0 or sum(model.electrons) == model.sites


def walkers_of(p: Parameters) -> int:
    return int(p.walkers or usual_walkers(model_of(p)))


def walker_work(model: Model) -> float:
    """One sweep of one walker, with its share of all else that its population does."""
    entries = model.sites * max(model.electrons)
    real = _CONSTANT + entries * (_PER_STEP * usual_steps(model) + _PER_OVERLAP * max(model.electrons))
    fields = _PER_FIELD * usual_steps(model) * model.auxiliary.count if model.has_pairs else 0.0
    return _BESIDES * (real + fields) * (_COMPLEX_COST if _looks_complex(model) else 1)


def _sweep_work(p: Parameters) -> float:
    """One sweep of every chain, with its share of the tests and of any release."""
    shares = 1 + bool(p.release) + (RUNNER_UP_SHARE + COARSE_SHARE) * p.check_convergence
    return float(p.chains * walkers_of(p) * walker_work(model_of(p)) * shares)


def _sweep_time(model: Model) -> float:
    return usual_steps(model) * model.schedule.dtau


def run_work(p: Parameters) -> float:
    model = model_of(p)
    sweeps = 1 if model.free else p.sweeps or math.inf
    return _sweep_work(p) * (sweeps + max(p.warmup, warm_up_time(model) / _sweep_time(model)))


def _expected_error(p: Parameters) -> float:
    """Of the energy, at whichever end of the run comes first. It is 0 if there is none."""
    model = model_of(p)
    sweeps = min(p.sweeps or math.inf, (p.time_limit or math.inf) * p.chains / _sweep_work(p))
    walked = sweeps * p.chains * walkers_of(p) * _sweep_time(model)
    noise = _NOISE * model.strongest**2 / model.energy_scale
    return max(math.sqrt(noise / (model.sites * walked)), p.target_error or 0.0)


def finer_settings(p: Parameters) -> dict[str, Any]:
    """For a run so long that the usual ones would show their bias: a shorter step, and more walkers."""
    model = model_of(p)
    step = model.schedule.dtau
    error = _expected_error(p)
    bias = _TROTTER_ERROR * (model.strongest * step) ** 2 * model.energy_scale
    if not 0 < error < bias:
        return {}
    factor = 2 ** min(math.ceil(math.log(bias / error, 4)), _MOST_HALVINGS)
    may_shorten = p.dtau is None and max(model.beta / 2, p.release) * factor < MAX_PATH_STEPS * step
    return ({"dtau": step / factor} if may_shorten else {}) | ({} if p.walkers else {"walkers": walkers_of(p) * factor})


def _population_bytes(p: Parameters) -> float:
    model = model_of(p)
    return walkers_of(p) * 2 * model.sites * max(model.electrons) * (16 if _looks_complex(model) else 8)


def _ancestor_bytes(p: Parameters) -> float:
    model = model_of(p)
    coupling = model.strongest / model.energy_scale
    return _population_bytes(p) / max(model.sites * coupling**2 / _SURVIVING_LINES, 1)


def held_path_bytes(p: Parameters) -> float:
    populations = p.chains * (1 + p.check_convergence)
    return float(populations * (_ancestor_bytes(p) + _BYTES_PER_SITE * model_of(p).sites))


def worker_path_bytes(p: Parameters) -> float:
    walkers = _LIVE_COPIES * _population_bytes(p) + _SETS_OF_ANCESTORS * _ancestor_bytes(p)
    return WORKER_BYTES + walkers + _BYTES_PER_PAIR * model_of(p).sites ** 2
