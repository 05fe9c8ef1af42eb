"""What sweep.py times. Each checkout runs its own copy of this file, so a case must keep its name and its work."""

import functools
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from aqmc_dash._engine.sampler import Sampler
from aqmc_dash._engine.sweep_order import Plan
from aqmc_dash._methods.determinant.advance import advance
from aqmc_dash._methods.determinant.chain import Chain, Task
from aqmc_dash._methods.variational.gradient_job import GradientTask, sample_gradient
from aqmc_dash._model.problem import build_problem
from aqmc_dash._parameters import from_values, model_of, values_of

Work = Callable[[], tuple[int, float]]  # makes some sweeps, and returns their number and the typical drift

DQMC = {"method": "dqmc", "U": 4, "mu": -0.4, "beta": 8, "dtau": 0.1}
COMPLEX = DQMC | {"twist_x": 0.3}
HALF_FILLED = DQMC | {"mu": 0, "channel": "charge"}
SLATER = {"U": 4, "density": 0.875, "beta": 8, "beta_trial": "inf", "trial": "stripe", "trial_spin": 0.5}
# Twelve layers, whose steps shrink towards the middle as optimised ones do.
STEPS = np.stack([np.geomspace(0.8, 0.05, 13), [*np.linspace(0.2, 0.08, 12), 0]], axis=1)
VARIATIONAL = {"method": "variational", "U": 8, "density": 0.875, "steps": STEPS, "trial": "stripe", "trial_spin": 0.5}
_INTERVAL = 10
_LAYERED_INTERVAL = 7  # what a run at U = 8 begins with
_PASSES = Plan(window=3, trips=2)  # likewise
_ROOM = 10**4  # for the sums of any case
_BATCH_SITES = 256  # a batch is one pair of sweeps from this size on, and more on smaller lattices
_GRADIENT_SWEEPS = 16


def bare(values: dict[str, Any], stride: int = 0) -> Work:
    """Sweeps with their random numbers, at a fixed interval. They measure twice each, or every `stride` slices."""
    model = model_of(from_values(values))
    sampler = Sampler(build_problem(model), Plan(stride), _INTERVAL)
    generator = np.random.default_rng(1)
    fields = generator.integers(0, 2, model.field_shape, np.uint8)
    sums = np.zeros(_ROOM)
    log_fugacity = (model.mu or 0) * model.total_time
    sweeps = 2 * max(_BATCH_SITES // model.sites, 1)

    def work() -> tuple[int, float]:
        randoms = generator.random((sweeps, *sampler.draws))
        _, drifts = sampler.sweep(fields, sums, log_fugacity, True, randoms, np.inf)
        return sweeps, float(np.exp(np.log(drifts).mean()))

    return work


def measuring(values: dict[str, Any]) -> Work:
    """Sweeps as a run makes them: with extra passes, an interval that adapts, and those that drift made again."""
    model = model_of(from_values(values))
    chain = Chain.fresh(0, 0, model.field_shape, 0.0, _PASSES, _LAYERED_INTERVAL)

    def work() -> tuple[int, float]:
        nonlocal chain
        outcome = advance(Task(repr(values), (model,), chain, np.zeros(_ROOM), 0, 1, 1.0, True))
        chain = outcome.chain
        return 1, outcome.drift

    return work


def optimising(values: dict[str, Any]) -> Work:
    """One job of the variational search: sweeps, and the derivatives after each."""
    values = values_of(from_values(values | {"seed": 0}))
    model = model_of(from_values(values))
    fields = np.random.default_rng(1).integers(0, 2, model.field_shape, np.uint8)

    def work() -> tuple[int, float]:
        task = GradientTask(values, {}, fields, (0,), 0, _GRADIENT_SWEEPS, _LAYERED_INTERVAL)
        fields[:] = sample_gradient(task).fields
        return _GRADIENT_SWEEPS, np.nan

    return work


KINDS = {
    "dqmc": lambda size: bare(DQMC | size),
    "dqmc, measuring": lambda size: bare(DQMC | size, stride=5),
    "complex": lambda size: bare(COMPLEX | size),
    "real V": lambda size: bare(DQMC | size | {"V": 1, "channel": "spin"}),
    "complex V": lambda size: bare(DQMC | size | {"V": 1, "channel": "mixed", "U": 5}),
    "charge": lambda size: bare(HALF_FILLED | size),
    "charge V": lambda size: bare(HALF_FILLED | size | {"V": 0.5}),
    "slater V": lambda size: bare(SLATER | size | {"V": 1, "channel": "spin", "dtau": 0.1}),
    "slater": lambda size: bare(SLATER | size),
    "variational, measuring": lambda size: measuring(VARIATIONAL | size),
    "variational, optimising": lambda size: optimising(VARIATIONAL | size),
}


@functools.cache
def prepared(case: str) -> Work:
    """A case is a lattice and one of the `KINDS`, such as "8x8 dqmc". Its first call may compile, and is not timed."""
    lattice, kind = case.split(" ", 1)
    nx, ny = map(int, lattice.split("x"))
    work = KINDS[kind]({"nx": nx, "ny": ny})
    work()
    return work


def time_of(work: Work) -> tuple[float, float, float]:
    """The core time of one sweep, the drift, and the core time in all."""
    began = time.thread_time()
    sweeps, drift = work()
    seconds = time.thread_time() - began
    return seconds / sweeps, drift, seconds


def timed(case: str) -> tuple[float, float, float]:
    return time_of(prepared(case))


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(timed(line.strip())), flush=True)
