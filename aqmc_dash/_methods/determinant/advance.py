"""What runs in a worker: a pure function from a chain to the same chain some sweeps later."""

import functools
import statistics
import threading
import time
import uuid
from typing import NamedTuple

import numpy as np

from ..._analysis.tally import bin_width
from ..._engine.sweep_order import Plan
from ..._engine.walker import carries_orbitals
from ..._model.model import Model
from ..._parameters import Parameters, from_values, model_of
from ..._work.jobs import Engine
from ..variants import engine_for, smallest
from .chain import Chain, Outcome, Task
from .cost import first_interval, slice_work
from .sweeper import Sweeper, has_long_steps
from .time_probe import TimeProbe

# A worker keeps the memory of the problems that it has seen last, since a scan's points take turns.
_CACHE_BYTES = 64 * 2**20
_FEWEST_KEPT = 2
_MOST_KEPT = 24
_MOST_RANDOMS = 2**20  # that are drawn at once
_TIMINGS = 8  # of which the quickest counts: the first pays for setting up, and a loading page may disturb the others
_TIMING_SECONDS = 0.03
_TIMED_SIDES = 4, 8  # of the lattices that people usually try

_local = threading.local()  # Dask may run several tasks in one process


class _Prepared(NamedTuple):
    sweeper: Sweeper
    probe: TimeProbe | None  # it measures in imaginary time


def _load_sweep(p: Parameters) -> None:
    """Compile a sweep, or read it from the cache. One process compiles while the others wait."""
    model = model_of(p)
    chain = Chain.fresh(0, 0, model.field_shape, 0.0, Plan(), 1)
    Sweeper(model).sweep(chain, np.zeros(0), np.zeros((1, *chain.draws_per_sweep)))


@functools.cache
def load_engine(is_complex: bool, has_pairs: bool = False) -> None:
    _load_sweep(smallest(is_complex, has_pairs, beta=0.2, mu=0))


@functools.cache
def load_slater_engine(is_complex: bool, has_pairs: bool = False) -> None:
    _load_sweep(smallest(is_complex, has_pairs, beta=0.2, density=2 / 3, beta_trial="inf"))


def sweep_engine(model: Model, *bra: Model) -> Engine:
    """The compiled sweep that this model needs."""
    may_carry = not (model.has_pairs or has_long_steps(model))
    thin = may_carry and carries_orbitals(model.slater, model.sites, max(model.electrons))
    return engine_for(load_slater_engine if thin else load_engine, model, *bra)


def _problems_to_keep(chain: Chain, sites: int) -> int:
    matrices = len(chain.fields) // chain.interval + 8  # those of the stack, and the work space
    size = 2 * matrices * 32 * sites**2  # two samplers, in which a slot has U and S for two spins
    return int(np.clip(_CACHE_BYTES // size, _FEWEST_KEPT, _MOST_KEPT))


def _prepared(task: Task) -> _Prepared:
    """Built from the task, unless this thread still has it from an earlier one."""
    cache: dict[str, _Prepared] = _local.__dict__.setdefault("cache", {})  # with the least recently used first
    prepared = cache.pop(task.key, None)
    if prepared is None:
        while len(cache) >= _problems_to_keep(task.chain, task.ends[0].sites):
            del cache[next(iter(cache))]
        model, *bra = task.ends
        sweeper = Sweeper(model, *bra)
        prepared = _Prepared(sweeper, TimeProbe(model, sweeper.problem) if model.dynamics and not bra else None)
    cache[task.key] = prepared
    return prepared


def advance(task: Task) -> Outcome:
    """Sweep in batches. Each ends before anything is due, so that the numbers do not depend on where they end."""
    sweeper, probe = _prepared(task)
    if not task.measuring:
        probe = None
    sweeper.sampler(task.chain.plan, task.chain.interval)  # its memory is set up before the clocks start
    began = time.perf_counter()
    core_time = time.thread_time()
    chain = task.chain._replace(fields=task.chain.fields.copy())
    rows = [task.open_bin.copy()]
    traces = []
    drift = 0.0
    position = task.start
    affordable = 1  # the sweeps that fit into the time that is left
    while True:
        width = bin_width(position)
        limits = [affordable, task.stop - position, width - position % width, chain.sweeps_until_review]
        limits.append(max(_MOST_RANDOMS // chain.fields.size, 1))
        if probe:
            limits.append(-position % probe.every + 1)
        randoms = chain.generator().random((min(limits), *chain.draws_per_sweep))
        swept = sweeper.sweep(chain, rows[-1], randoms)
        chain = swept.chain
        traces.append(swept.trace)
        drift = max(drift, swept.drift)
        position += len(swept.trace)
        if probe and (position - 1) % probe.every == 0:
            probe.measure(chain, rows[-1])

        spent = time.perf_counter() - began
        affordable = round((task.seconds - spent) / spent * (position - task.start))
        if position == task.stop or affordable < 1:
            return Outcome(chain, rows, np.concatenate(traces), drift, time.thread_time() - core_time)
        if position % width == 0:
            rows.append(np.zeros_like(task.open_bin))


def time_sweeps() -> float:
    """The core time of some usual sweeps, over their nominal time."""
    ratios = []
    for side in _TIMED_SIDES:
        model = model_of(from_values({"nx": side, "ny": side, "beta": 4, "mu": -0.5}))
        chain = Chain.fresh(0, 0, model.field_shape, -0.5, Plan(), first_interval(model))
        task = Task(uuid.uuid4().hex, (model,), chain, np.zeros(0), 0, 10**6, _TIMING_SECONDS, False)
        outcomes = [advance(task) for _ in range(_TIMINGS)]
        seconds_per_draw = min(outcome.seconds / outcome.chain.draws for outcome in outcomes)
        ratios.append(seconds_per_draw * (model.sites + 1) / slice_work(model))
    return statistics.geometric_mean(ratios)
