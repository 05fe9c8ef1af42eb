"""The time and the memory that a run will need on this machine. No result depends on anything here."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from typing import Any

from .._analysis.tally import MAX_BINS
from .._errors import ParameterError
from .._methods.determinant.advance import load_engine, time_visit
from .._methods.determinant.convergence.check import check_work
from .._methods.determinant.cost import determinants, first_interval, looks_complex, slice_work
from .._methods.determinant.planning import warmup_plan
from .._methods.determinant.tuning import likely_sweeps
from .._methods.target import is_checked
from .._methods.variational.effort import search_work, sweep_work
from .._model.dynamics import MOST_GREEN_SUMS
from .._model.model import Model
from .._parameters import Parameters, from_values, model_of
from .._work.jobs import Engine
from .._work.machine import memory_limit, worker_count
from .._work.pool import call, scheduler_for
from .._work.speeds import Workload, remember, slowness

WORKER_BYTES = 200 * 2**20  # Python, NumPy and the compiled engine
_SCRATCH_MATRICES = 30  # of a sampler, beside its stack
_BYTES_PER_PAIR = 64  # of sites: K, the trial state and the classes of pairs
_SUMS_PER_SITE = 42  # in one bin, at most
_COPIES_OF_SUMS = 4  # the tallies, and what an analysis and a save make of them
_UNFOLDED_COPIES = 6  # of one correlation in imaginary time, while it is analysed
_TRACE_BYTES = 2e5  # for the latest sweeps of a chain
_BUSY_SHARE = 0.9  # of the time on the clock, a worker spends this much on sweeps
_LIKELY_LAYERS = 9  # of a variational run, before it has chosen them
_EXTRA_PASSES = 1.6  # the factor by which they lengthen its sweeps
# Measuring in imaginary time adds this share to a sweep, in a window and on the whole time axis.
_WINDOW_DYNAMICS = 0.3
_THERMAL_DYNAMICS = 0.7
_LIKELY_TRIPS = 4  # the extra passes that a warm-up usually chooses
_PROBES = [{"nx": side, "ny": side, "beta": 4, "mu": -0.5} for side in (4, 8)]


def _workload(model: Model) -> Workload:
    return Workload(model.sites, looks_complex(model), model.slater, model.dynamics)


def _nominal_visit_seconds(model: Model) -> float:
    if not model.dynamics:
        return slice_work(model)
    return slice_work(model) * (1 + (_WINDOW_DYNAMICS if model.method.has_trial else _THERMAL_DYNAMICS))


def visit_seconds(model: Model) -> float:
    """The core time of one visit to a slice, with its share of stabilising and measuring."""
    return _nominal_visit_seconds(model) * slowness(_workload(model))


def sweep_seconds(model: Model) -> float:
    """One measured sweep on one core, with the usual extra passes near the measurement point."""
    return visit_seconds(model) * warmup_plan(model).visits(model.schedule.slices)


def _with_check(p: Parameters, work: float) -> float:
    """The work of a measurement, and of the test of its convergence."""
    return work + check_work(work) if is_checked(p) else work


def _run_seconds(p: Parameters) -> float:
    """The core time of a whole run. It is infinite if `sweeps` does not limit the run."""
    model = model_of(p)
    sweeps = p.sweeps or math.inf
    if model.free:
        return 0.0
    if model.optimises:
        measurement = p.chains * sweeps * sweep_work(model, p.layers or _LIKELY_LAYERS)
        return slowness(_workload(model)) * (search_work(measurement) + _EXTRA_PASSES * _with_check(p, measurement))
    slices = model.schedule.slices
    plan = warmup_plan(model)
    likely_plan = plan._replace(trips=_LIKELY_TRIPS) if plan.trips else plan
    one_pass = p.chains * slices * slice_work(model)
    passes = _with_check(p, sweeps * one_pass) / one_pass
    visits = p.warmup * plan.visits(slices) + passes * likely_plan.visits(slices)
    if model.tuned:
        visits += max(likely_sweeps(p, model) - p.warmup, 0) * slices
    return float(p.chains * visits * visit_seconds(model))


def core_seconds(points: Sequence[Parameters]) -> float:
    return sum(map(_run_seconds, points))


def wall_seconds(points: Sequence[Parameters], workers: int) -> float:
    """The time on the clock for these points together, within their time limit."""
    cores = min(workers, sum(p.chains for p in points))
    return float(min(core_seconds(points) / (cores * _BUSY_SHARE), points[0].time_limit or math.inf))


def learn_speed(timings: Iterable[tuple[Model, float | None]]) -> None:
    """Correct later forecasts by these measured values of `visit_seconds`."""
    remember([(_workload(model), seconds / _nominal_visit_seconds(model)) for model, seconds in timings if seconds])


def prepare(executor: Any = None) -> Future[Any] | None:
    """Start the workers, compile the engine and time it, all in the background.

    The future is done when forecasts are calibrated. There is none for an executor, whose cores are not ours.
    """
    scheduler_for(executor).warm_up()
    if executor is not None:
        return None
    probes = [model_of(from_values(values)) for values in _PROBES]
    calibrated = Future[None]()

    def learn(timed: Future[list[float]]) -> None:
        if not timed.cancelled() and not timed.exception():
            learn_speed(zip(probes, timed.result(), strict=True))
        calibrated.set_result(None)

    tasks = [(values, warmup_plan(one), first_interval(one)) for values, one in zip(_PROBES, probes, strict=True)]
    call(time_visit, tasks, engines=(Engine(load_engine, False),)).add_done_callback(learn)
    return calibrated


def _doubles(model: Model) -> int:
    """In one matrix element."""
    return 2 if looks_complex(model) else 1


def _dynamics_bytes(model: Model) -> float:
    """One chain's bins of the correlations in imaginary time, with the copies that an analysis and a save make."""
    geometry = model.geometry
    orbitals = model.sites / math.prod(geometry.shape) if geometry.kind.periodic else 1
    classes = model.sites * orbitals * math.prod(1 if wraps else 2 for wraps in geometry.wraps)
    times = (model.schedule.window if model.method.has_trial else model.schedule.slices) + 1
    one_correlation = 8.0 * _doubles(model) * MAX_BINS * times * classes
    correlations = 5 if model.method.has_trial else 4
    sharing = 1 if looks_complex(model) else 2  # with real hoppings, reflections let classes share their sums
    translations = math.prod(length for length, wraps in zip(geometry.shape, geometry.wraps, strict=True) if wraps)
    currents = times * math.prod(geometry.shape)
    vertex = min(MOST_GREEN_SUMS, times * model.sites**2 / (translations * sharing))
    responses = 8.0 * MAX_BINS * _COPIES_OF_SUMS * (currents + vertex)
    return one_correlation * (_COPIES_OF_SUMS * correlations / sharing + _UNFOLDED_COPIES) + responses


def _worker_bytes(model: Model) -> float:
    slices = model.schedule.slices
    stack = 2 * determinants(model) * (slices / first_interval(model) + 4)
    # A sweep that is redone has a second stack, twice as long. Dynamics keep one more.
    matrices = 3 * (stack + _SCRATCH_MATRICES) + (stack if model.dynamics else 0)
    return WORKER_BYTES + 8 * _doubles(model) * model.sites**2 * matrices + 24 * slices * model.sites


def _held_bytes(model: Model, chains: int) -> float:
    """What this process holds for one point."""
    fields = 2 * model.schedule.slices * model.sites
    sums = 8 * MAX_BINS * _COPIES_OF_SUMS * _SUMS_PER_SITE * model.sites + _TRACE_BYTES
    if model.dynamics:
        sums += _dynamics_bytes(model)
    return _BYTES_PER_PAIR * model.sites**2 + chains * (fields + sums)


def memory_bytes(points: Sequence[Parameters], workers: int) -> float:
    """The peak over this process and its workers."""
    models = [model_of(p) for p in points]
    held = sum(_held_bytes(model, p.chains * (1 + is_checked(p))) for model, p in zip(models, points, strict=True))
    busy = min(workers, sum(p.chains for p in points))
    return held + busy * max(map(_worker_bytes, models), default=0.0)


def check_memory(points: Sequence[Parameters]) -> None:
    needed = memory_bytes(points, worker_count())
    limit = memory_limit()
    if needed > limit:
        raise ParameterError(
            "nx",
            f"This needs about {needed / 2**30:,.1f} GB of memory, and only {limit / 2**30:.1f} GB may be used here. "
            "Use fewer sites, slices, chains or scan points, or set AQMC_WORKERS to use fewer workers.",
        )
