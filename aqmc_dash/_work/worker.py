"""What runs in a worker: a pure function from a chain to the same chain some sweeps later."""

import functools
import threading
import time
import uuid
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import ndarray

from .._analysis.tally import MAX_DRIFT, bin_width
from .._engine.route import Plan
from .._errors import NumericalError
from .._model.problem import build_problem
from .._parameters import from_values, model_of
from .chain import Chain, Outcome, Task
from .dynamics import TimeProbe, load_dynamics_engine

_HOPELESS_DRIFT = 1e-2
_REVIEW = 32  # sweeps between reviews of the stabilisation interval
_LONGEST_INTERVAL = 20
_CACHE_BYTES, _CACHE_ENTRIES = 64 * 2**20, 48

_local = threading.local()  # Dask may run several tasks in one process


@functools.cache
def load_engine(is_complex: bool) -> None:
    """Compile the engine, or read it from the cache. One process compiles while the others wait."""
    from .._engine.sampler import Sampler

    problem = build_problem(
        model_of(from_values({"nx": 3, "ny": 1, "beta": 0.2, "mu": 0, "twist_x": 0.5 * is_complex}))
    )
    sampler = Sampler(problem, Plan(), 1)
    fields, sums = np.zeros((2, 3), np.uint8), np.zeros(0)
    sampler.sweep(fields, sums, 0.0, True, np.zeros((0, *sampler.draws)), 1.0)


def _cached(key: tuple[Any, ...], build: Any, keep: int) -> Any:
    cache = _local.__dict__.setdefault("cache", {})
    entry = cache.pop(key, None)
    if entry is None:
        while len(cache) >= keep:
            del cache[next(iter(cache))]
        entry = build()
    cache[key] = entry
    return entry


def _sampler(task: Task, interval: int) -> tuple[Any, float, TimeProbe | None]:
    """The sampler, the imaginary time that multiplies mu, and what measures in imaginary time, if anything does."""
    from .._engine.sampler import Sampler  # numba is slow to import, and only workers need it

    def prepared() -> tuple[Any, float, TimeProbe | None]:
        model, *bra = (model_of(from_values(values)) for values in task.ends)
        problem = build_problem(model, *bra)
        return problem, model.total_time, TimeProbe(model, problem) if model.dynamics and not bra else None

    slices, sites = task.chain.fields.shape
    keep = int(np.clip(_CACHE_BYTES // (32 * sites**2 * (slices // interval + 8)), 3, _CACHE_ENTRIES))
    problem, total_time, probe = _cached((task.key,), prepared, keep)
    load_engine(problem.trial.dtype.kind == "c")
    if probe:
        load_dynamics_engine(problem.trial.dtype.kind == "c")
    plan = task.chain.plan
    return _cached((task.key, plan, interval), lambda: Sampler(problem, plan, interval), keep), total_time, probe


def _sweep(task: Task, chain: Chain, sums: ndarray, count: int) -> tuple[Chain, ndarray, float]:
    """Up to `count` sweeps, ending early after one that had to be redone. Changes the fields in place."""
    interval, shape = chain.interval, (chain.plan.visits(len(chain.fields)), chain.fields.shape[1] + 1)
    randoms = chain.generator().random((count, *shape))
    traces, drifts, kept = [], list[float](), 0
    unmeasured = np.isnan(sums)  # in a bin that began before these quantities existed
    while True:
        sampler, total_time, _ = _sampler(task, interval)
        up, limit = (chain.age + kept) % 2 == 0, MAX_DRIFT if interval > 1 else _HOPELESS_DRIFT
        trace, drift = sampler.sweep(chain.fields, sums, chain.mu * total_time, up, randoms, limit)
        traces.append(trace)
        drifts.extend(drift)
        kept += len(trace)
        if len(trace) == len(randoms):
            break
        if interval == 1:
            raise NumericalError(
                "The Green function loses all precision within one time slice. Lower dtau, U or beta, or, "
                "for a Slater trial, use a finite beta_trial."
            )
        randoms, interval = randoms[len(trace) :][:1], interval // 2
    if not (np.isfinite(sums) | unmeasured).all():
        raise NumericalError("A measurement overflowed double precision. Lower dtau, U or beta.")
    chain = chain._replace(
        draws=chain.draws + kept * shape[0] * shape[1],
        age=chain.age + kept,
        redone=chain.redone + (interval != chain.interval),
        peak=max(chain.peak, *drifts),
    )
    return _reviewed(chain), np.concatenate(traces), max(drifts)


def _reviewed(chain: Chain) -> Chain:
    """Stabilise more often as soon as several sweeps had to be redone, and less often while the drift stays small."""
    if chain.redone >= 3:
        return chain._replace(interval=max(chain.interval * 4 // 5, 1), redone=0, peak=MAX_DRIFT)
    if chain.age % _REVIEW:
        return chain
    calm = chain.redone == 0 and chain.peak < MAX_DRIFT / 30
    return chain._replace(interval=min(chain.interval + calm, _LONGEST_INTERVAL), redone=0, peak=0.0)


def advance(task: Task) -> Outcome:
    probe = _sampler(task, task.chain.interval)[2]
    began, position, drift, count = time.perf_counter(), task.start, 0.0, 1
    core_time = time.thread_time()
    chain = task.chain._replace(fields=task.chain.fields.copy())
    rows, traces = [task.open_bin.copy()], []
    while True:
        width = bin_width(position)
        count = min(count, task.stop - position, width - position % width, _REVIEW - chain.age % _REVIEW)
        if probe and task.measuring:
            count = min(count, -position % probe.every + 1)
        chain, trace, largest = _sweep(task, chain, rows[-1], count)
        if probe and task.measuring and (position + len(trace) - 1) % probe.every == 0:
            probe.measure(chain, rows[-1])
        traces.append(trace)
        position, drift, spent = position + len(trace), max(drift, largest), time.perf_counter() - began
        count = int((task.seconds - spent) / spent * (position - task.start) + 0.5)
        if position == task.stop or count < 1:
            return Outcome(chain, rows, np.concatenate(traces), drift, time.thread_time() - core_time)
        count = min(count, max(2**20 // chain.fields.size, 1))  # bounds the memory for random numbers
        if position % width == 0:
            rows.append(np.zeros_like(task.open_bin))


def time_visit(probes: Sequence[tuple[dict[str, Any], Plan, int]]) -> list[float]:
    """For each (parameter values, plan, stabilisation interval), the core time of one visit to a slice."""
    found = []
    for values, plan, interval in probes:
        model = model_of(from_values(values))
        chain = Chain.fresh(0, 0, (model.schedule.slices, model.sites), values["mu"], plan, interval)
        task = Task(uuid.uuid4().hex, (values,), chain, np.zeros(0), 0, 10**6, 0.03, False)
        # The quickest counts, because the first pays for setting up, and a loading page may disturb the others.
        outcomes = [advance(task) for _ in range(8)]
        found.append(min(outcome.seconds / outcome.chain.draws for outcome in outcomes) * (model.sites + 1))
    return found
