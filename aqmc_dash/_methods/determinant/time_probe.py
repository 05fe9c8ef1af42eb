"""The measurements in imaginary time that a worker makes between sweeps. They leave the Markov chain untouched."""

import functools

import numpy as np
from numpy import ndarray

from ..._engine.sweep_order import Plan
from ..._model.dynamics import time_grid
from ..._model.model import Model
from ..._model.pairs import build_pairs
from ..._model.problem import build_problem
from ..._model.problem_arrays import Problem
from ..._parameters import model_of
from ..._sums.layout import RowLayout
from ..._sums.time_layout import with_dynamics
from ..variants import smallest
from .chain import Chain
from .drift import DYNAMICS, until_stable

_METERS_KEPT = 2  # that of the usual interval, and one for measurements that are redone


def sweeps_between_measurements(model: Model) -> int:
    """A measurement over the whole time axis costs nearly two sweeps, and one over a window less than one."""
    return 4 if model.thermal else 2


@functools.cache
def load_dynamics_engine(is_complex: bool, has_pairs: bool = False) -> None:
    model = model_of(smallest(is_complex, has_pairs, beta=0.2, mu=0, method="dqmc"))
    probe = TimeProbe(model, build_problem(model))
    chain = Chain.fresh(0, 0, model.field_shape, 0.0, Plan(), 1)
    probe.measure(chain, np.zeros(probe.columns))


class TimeProbe:
    def __init__(self, model: Model, problem: Problem) -> None:
        from ..._engine.dynamics.meter import Meter  # numba is slow to import, and only workers need it

        self._grid = time_grid(model, build_pairs(model.lattice))
        self._bridged = problem.decoupling.bridged
        self._total_time = model.total_time
        self._meter = functools.lru_cache(_METERS_KEPT)(functools.partial(Meter, problem, self._grid))
        self.every = sweeps_between_measurements(model)
        self.columns = with_dynamics(RowLayout(0, {}, 0), self._grid).length

    def measure(self, chain: Chain, row: ndarray) -> None:
        """Add a copy of the chain's configuration, with one field flipped for the bridge link, to the end of `row`."""
        generator = np.random.default_rng(np.random.SeedSequence(chain.seed, spawn_key=(chain.stream, 2, chain.age, 0)))
        fields = chain.fields.copy()
        time = self._grid.origin + generator.integers(self._grid.steps)
        fields[time, generator.choice(self._bridged)] ^= 1
        offset = generator.random()
        log_fugacity = chain.mu * self._total_time
        sums = row[-self.columns :]

        def attempt(interval: int, max_drift: float) -> bool:
            drift = self._meter(interval).measure(fields, chain.mu, log_fugacity, max_drift, sums, offset)
            return drift <= max_drift

        until_stable(attempt, chain.interval, DYNAMICS)
