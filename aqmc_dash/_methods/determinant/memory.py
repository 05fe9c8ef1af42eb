"""The memory that determinant QMC needs, on the high side."""

import math

from ..._analysis.tally import MAX_BINS
from ..._model.dynamics import MOST_GREEN_SUMS
from ..._model.model import Model
from .cost import determinants, first_interval, looks_complex

_WORKER_BYTES = 200 * 2**20  # Python, NumPy and the compiled engine
_SCRATCH_MATRICES = 30  # of a sampler, beside its stack
_BYTES_PER_PAIR = 64  # of sites: K, the trial state and the classes of pairs
_SUMS_PER_SITE = 42  # in one bin, at most
_COPIES_OF_SUMS = 4  # the tallies, and what an analysis and a save make of them
_UNFOLDED_COPIES = 6  # of one correlation in imaginary time, while it is analysed
_TRACE_BYTES = 2e5  # for the latest sweeps of a chain


def _doubles(model: Model) -> int:
    """In one matrix element."""
    return 2 if looks_complex(model) else 1


def _dynamics_bytes(model: Model) -> float:
    """One chain's bins of the correlations in imaginary time, with the copies that an analysis and a save make."""
    geometry = model.geometry
    orbitals = model.sites / math.prod(geometry.shape) if geometry.kind.periodic else 1
    classes = model.sites * orbitals * math.prod(1 if wraps else 2 for wraps in geometry.wraps)
    times = (model.schedule.window if not model.thermal else model.schedule.slices) + 1
    one_correlation = 8.0 * _doubles(model) * MAX_BINS * times * classes
    correlations = 5 if not model.thermal else 4
    sharing = 1 if looks_complex(model) else 2  # with real hoppings, reflections let classes share their sums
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
    return _WORKER_BYTES + 8 * _doubles(model) * model.sites**2 * matrices + 24 * slices * model.sites


def held_bytes(model: Model, chains: int) -> float:
    """What this process holds for one point."""
    fields = 2 * model.schedule.slices * model.sites
    sums = 8 * MAX_BINS * _COPIES_OF_SUMS * _SUMS_PER_SITE * model.sites + _TRACE_BYTES
    if model.dynamics:
        sums += _dynamics_bytes(model)
    return _BYTES_PER_PAIR * model.sites**2 + chains * (fields + sums)
