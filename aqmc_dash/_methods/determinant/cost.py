"""The work of a sweep, in seconds on a nominal core, and the memory that it needs.

The work decides the lengths of the warm-up and of the test of convergence.
It reads no clock, so that a seed repeats a run.
"""

import math

import numpy as np

from ..._analysis.tally import MAX_BINS
from ..._model.cells import UnitCell
from ..._model.dynamics import MOST_GREEN_SUMS
from ..._model.model import Model
from ..._model.trials import TRIALS
from ..._parameters import Parameters
from ..method import WORKER_BYTES

# The work of one slice of one real determinant, by the power of the number of sites.
_CONSTANT = 5e-7
_QUADRATIC = 8e-9
_CUBIC = 2.2e-10
_CUBIC_IF_FACTORISED = 7e-11  # where the kinetic step is a product of one step along each axis
_COMPLEX_COST = 2**1.7
# So much is added for each pair that a site brings.
_PER_V = 0.55
_PER_J = 2.3
# Measuring in imaginary time adds this share to a sweep, in a window and on the whole time axis.
_WINDOW_DYNAMICS = 0.3
_THERMAL_DYNAMICS = 0.7

_TUNING_WORK = 0.08  # for each warm-up sweep that was asked for, so that small lattices get more sweeps
_TUNING_SWEEPS = 10, 250  # the fewest and the most, for each of those

_BAND_PER_AXIS = 4  # the width of the square or cubic lattice's band, in the model's unit
_SAFE_SPREAD = 21.5  # the logarithm of the ratio of scales that may build up between two stabilisations
_LONGEST_INTERVAL = 20

_SCRATCH_MATRICES = 30  # of a sampler, beside its stack
_BYTES_PER_PAIR = 64  # of sites: K, the trial state and the classes of pairs
_SUMS_PER_SITE = 42  # in one bin, at most
_COPIES_OF_SUMS = 4  # the tallies, and what an analysis and a save make of them
_UNFOLDED_COPIES = 6  # of one correlation in imaginary time, while it is analysed
_TRACE_BYTES = 2e5  # for the latest sweeps of a chain


def determinants(model: Model) -> int:
    """How many are computed."""
    flux = model.geometry.flux
    of_charge = not model.couples_to_spin if model.has_pairs else model.u < 0
    one_spin = of_charge and model.trial.kind == TRIALS["free"] and not (flux.strength and flux.opposite)
    return 1 if one_spin else 2


def pair_factor(model: Model) -> float:
    """By which the interaction between sites lengthens the work on a slice."""
    geometry = model.geometry
    sites = len(geometry.cell.orbitals) if isinstance(geometry.cell, UnitCell) else model.sites
    return 1 + sum(_PER_V * bool(one.v) + _PER_J * bool(one.j) for one in geometry.couplings) / sites


def slice_work(model: Model) -> float:
    """Updating one time slice."""
    factorises = model.geometry.kind.separable and not model.geometry.flux.strength
    cubic = _CUBIC_IF_FACTORISED if factorises else _CUBIC
    real = _CONSTANT + _QUADRATIC * model.sites**2 + cubic * model.sites**3
    return determinants(model) * (_COMPLEX_COST if model.looks_complex else 1) * real * pair_factor(model)


def visit_work(model: Model) -> float:
    """One visit to a slice, with its share of the measurements in imaginary time."""
    if not model.dynamics:
        return slice_work(model)
    return slice_work(model) * (1 + (_THERMAL_DYNAMICS if model.thermal else _WINDOW_DYNAMICS))


def tuning_budget(p: Parameters, model: Model) -> int:
    """The most sweeps per chain that the warm-up may take."""
    one_pass = slice_work(model) * model.schedule.slices
    return int(p.warmup * np.clip(_TUNING_WORK / (p.chains * one_pass), *_TUNING_SWEEPS))


def first_interval(model: Model) -> int:
    """Slices between stabilisations, before any drift has been seen. It is 10 at U = 4 and dtau = 0.1."""
    step = model.schedule.dtau
    kinetic = _BAND_PER_AXIS * model.geometry.axes * model.energy_scale * step
    interaction = 2 * np.arccosh(np.exp(min(step * model.strongest / 2, 500)))  # more would overflow
    return int(np.clip(_SAFE_SPREAD / (kinetic + interaction), 1, _LONGEST_INTERVAL))


def _doubles(model: Model) -> int:
    """In one matrix element."""
    return 2 if model.looks_complex else 1


def _dynamics_bytes(model: Model) -> float:
    """One chain's bins of the correlations in imaginary time, with the copies that an analysis and a save make."""
    geometry = model.geometry
    orbitals = model.sites / math.prod(geometry.shape) if geometry.kind.periodic else 1
    classes = model.sites * orbitals * math.prod(1 if wraps else 2 for wraps in geometry.wraps)
    times = (model.schedule.slices if model.thermal else model.schedule.window) + 1
    one_correlation = 8.0 * _doubles(model) * MAX_BINS * times * classes
    correlations = 4 if model.thermal else 5
    sharing = 1 if model.looks_complex else 2  # with real hoppings, reflections let classes share their sums
    translations = math.prod(length for length, wraps in zip(geometry.shape, geometry.wraps, strict=True) if wraps)
    currents = times * math.prod(geometry.shape)
    vertex = min(MOST_GREEN_SUMS, times * model.sites**2 / (translations * sharing))
    responses = 8.0 * MAX_BINS * _COPIES_OF_SUMS * (currents + vertex)
    return one_correlation * (_COPIES_OF_SUMS * correlations / sharing + _UNFOLDED_COPIES) + responses


def worker_bytes(model: Model) -> float:
    slices = model.schedule.slices
    stack = 2 * determinants(model) * (slices / first_interval(model) + 4)
    # A sweep that is redone has a second stack, twice as long. Dynamics keep one more.
    matrices = 3 * (stack + _SCRATCH_MATRICES) + (stack if model.dynamics else 0)
    return WORKER_BYTES + 8 * _doubles(model) * model.sites**2 * matrices + 24 * math.prod(model.field_shape)


def held_bytes(model: Model, chains: int) -> float:
    """What this process holds for one point."""
    fields = 2 * math.prod(model.field_shape)
    sums = 8 * MAX_BINS * _COPIES_OF_SUMS * _SUMS_PER_SITE * model.sites + _TRACE_BYTES
    if model.dynamics:
        sums += _dynamics_bytes(model)
    return _BYTES_PER_PAIR * model.sites**2 + chains * (fields + sums)
