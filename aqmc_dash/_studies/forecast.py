"""The time and the memory that a run will need on this machine. No result depends on anything here."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from typing import Any

from .._analysis.tally import MAX_BINS
from .._errors import ParameterError
from .._parameters import Parameters, from_values, model_of, values_of
from .._work.jobs import Engine
from .._work.machine import memory_limit, worker_count
from .._work.pool import call, scheduler_for
from .._work.speeds import Workload, remember, slowness
from .._work.worker import load_engine, time_visit
from .point.planning import warmup_plan
from .point.tuning import likely_sweeps
from .point.work_model import determinants_and_doubles, first_interval, slice_work
from .variational.effort import optimisation_work, sweep_work

WORKER_BYTES = 200 * 2**20  # Python, NumPy and the compiled engine
_BUSY_SHARE = 0.9  # of the time on the clock, a worker spends this much on sweeps
_LIKELY_LAYERS, _EXTRA_PASSES = 9, 1.6  # of a variational run, before it has chosen them
_LIKELY_TRIPS = 4  # the extra passes that a warm-up usually chooses
_PROBES = [{"nx": side, "ny": side, "beta": 4, "mu": -0.5} for side in (4, 8)]


def _workload(p: Parameters) -> Workload:
    model = model_of(p)
    return Workload(model.sites, determinants_and_doubles(p)[1] == 2, model.slater, model.dynamics)


def _nominal_visit_seconds(p: Parameters) -> float:
    model = model_of(p)
    return slice_work(p) * (1 + model.dynamics * (0.3 if model.method.has_trial else 0.7))


def visit_seconds(p: Parameters) -> float:
    """The core time of one visit to a slice, with its share of stabilising and measuring."""
    return _nominal_visit_seconds(p) * slowness(_workload(p))


def sweep_seconds(p: Parameters) -> float:
    """One measured sweep on one core, with the usual extra passes near the measurement point."""
    return visit_seconds(p) * warmup_plan(p).visits(model_of(p).schedule.slices)


def run_seconds(p: Parameters) -> float:
    """The core time of a whole run. It is infinite if `sweeps` does not limit the run."""
    model = model_of(p)
    if model.free:
        return 0.0
    if model.optimises:
        layers, scale = p.layers or _LIKELY_LAYERS, slowness(_workload(p))
        measurement = p.chains * (p.sweeps or math.inf) * sweep_work(p, layers)
        return scale * (optimisation_work(measurement, model.sites) + _EXTRA_PASSES * measurement)
    extra = max(likely_sweeps(p) - p.warmup, 0) if model.tuned else 0
    plain = extra * visit_seconds(p) * model.schedule.slices
    plan = warmup_plan(p)
    measured = visit_seconds(p) * plan._replace(trips=_LIKELY_TRIPS * bool(plan.trips)).visits(model.schedule.slices)
    return float(p.chains * (plain + p.warmup * sweep_seconds(p) + (p.sweeps or math.inf) * measured))


def wall_seconds(points: Sequence[Parameters], workers: int) -> float:
    """The time on the clock for these points together, within their time limit."""
    cores = min(workers, sum(p.chains for p in points))
    return float(min(sum(map(run_seconds, points)) / (cores * _BUSY_SHARE), points[0].time_limit or math.inf))


def learn_speed(timings: Iterable[tuple[Parameters, float | None]]) -> None:
    """Correct later forecasts by these measured values of `visit_seconds`."""
    remember([(_workload(p), seconds / _nominal_visit_seconds(p)) for p, seconds in timings if seconds])


def prepare(executor: Any = None) -> Future[Any] | None:
    """Start the workers, compile the engine and time it, all in the background.

    The future is done when forecasts are calibrated. There is none for an executor, whose cores are not ours.
    """
    scheduler_for(executor).warm_up()
    if executor is not None:
        return None
    probes, calibrated = [from_values(values) for values in _PROBES], Future[None]()

    def learn(timed: Future[list[float]]) -> None:
        if not timed.cancelled() and not timed.exception():
            learn_speed(zip(probes, timed.result(), strict=True))
        calibrated.set_result(None)

    tasks = [(values_of(p), warmup_plan(p), first_interval(p)) for p in probes]
    call(time_visit, tasks, engines=(Engine(load_engine, False),)).add_done_callback(learn)
    return calibrated


def _dynamics_bytes(p: Parameters, doubles: int) -> float:
    """The bins of the correlations in imaginary time, with the copies that an analysis and a save make."""
    model = model_of(p)
    geometry, windowed = model.geometry, model.method.has_trial
    orbitals = model.sites / math.prod(geometry.shape) if geometry.kind.periodic else 1
    classes = model.sites * orbitals * math.prod(1 if wraps else 2 for wraps in geometry.wraps)
    times = (model.schedule.window if windowed else model.schedule.slices) + 1
    one_correlation = 8.0 * doubles * MAX_BINS * p.chains * times * classes
    # On a lattice of real hoppings, reflections let at least two classes share their sums.
    return one_correlation * (4 * (4 + windowed) / (3 - doubles) + 6)


def memory_bytes(points: Sequence[Parameters], workers: int) -> float:
    """The peak over this process and its workers."""
    held = largest = 0.0
    for p in points:
        model, (spins, doubles) = model_of(p), determinants_and_doubles(p)
        sites, slices = model.sites, model.schedule.slices
        stack = 2 * spins * (slices / first_interval(p) + 4)
        # A sweep that is redone has a second stack, twice as long. Dynamics keep one more.
        matrices = 3 * (stack + 30) + stack * model.dynamics
        largest = max(largest, 8 * doubles * sites**2 * matrices + 24 * slices * sites)
        if model.dynamics:
            held += _dynamics_bytes(p, doubles)
        held += 64 * sites**2 + p.chains * (2 * slices * sites + 64 * 8 * 4 * 42 * sites + 2e5)
    return held + min(workers, sum(p.chains for p in points)) * (largest + WORKER_BYTES)


def check_memory(points: Sequence[Parameters]) -> None:
    needed, limit = memory_bytes(points, worker_count()), memory_limit()
    if needed > limit:
        raise ParameterError(
            "nx",
            f"This needs about {needed / 2**30:,.1f} GB of memory, and only {limit / 2**30:.1f} GB may be used here. "
            "Use fewer sites, slices, chains or scan points, or set AQMC_WORKERS to use fewer workers.",
        )
