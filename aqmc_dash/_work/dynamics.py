"""The measurements in imaginary time that a worker makes between sweeps. They leave the Markov chain untouched."""

import functools
from typing import Any

import numpy as np
from numpy import ndarray

from .._engine.dynamics.layout import with_dynamics
from .._engine.layout import RowLayout
from .._engine.route import Plan
from .._errors import NumericalError
from .._model.arrays import Problem
from .._model.dynamics import time_grid
from .._model.model import Model
from .._model.pairs import build_pairs
from .._model.problem import build_problem
from .._parameters import from_values, model_of
from .chain import Chain

_MAX_DRIFT, _HOPELESS_DRIFT = 1e-5, 1e-2


def sweeps_between_measurements(model: Model) -> int:
    """A measurement over the whole time axis costs nearly two sweeps, and one over a window less than one."""
    return 2 if model.method.has_trial else 4


@functools.cache
def load_dynamics_engine(is_complex: bool) -> None:
    values = {"nx": 3, "ny": 1, "beta": 0.2, "mu": 0, "twist_x": 0.5 * is_complex, "method": "dqmc"}
    model = model_of(from_values(values))
    probe = TimeProbe(model, build_problem(model))
    chain = Chain.fresh(0, 0, (model.schedule.slices, model.sites), 0.0, Plan(), 1)
    probe.measure(chain, np.zeros(probe.columns))


class TimeProbe:
    def __init__(self, model: Model, problem: Problem) -> None:
        self._problem, self._grid = problem, time_grid(model, build_pairs(model.lattice))
        self._total_time, self._meters = model.total_time, dict[int, Any]()
        self.every = sweeps_between_measurements(model)
        self.columns = with_dynamics(RowLayout(0, {}, 0), self._grid).length

    def _meter(self, interval: int) -> Any:
        from .._engine.dynamics.meter import Meter

        if interval not in self._meters:  # the usual interval and one shorter are kept, which bounds the memory
            self._meters = dict(sorted(self._meters.items())[-1:])
            self._meters[interval] = Meter(self._problem, self._grid, interval)
        return self._meters[interval]

    def measure(self, chain: Chain, row: ndarray) -> None:
        """Add a copy of the chain's configuration, with one field flipped for the bridge link, to the end of `row`."""
        generator = np.random.default_rng(np.random.SeedSequence(chain.seed, spawn_key=(chain.stream, 2, chain.age, 0)))
        fields, interval, sums = chain.fields.copy(), chain.interval, row[-self.columns :]
        time = self._grid.origin + generator.integers(self._grid.steps)
        fields[time, generator.choice(self._problem.interaction.sites)] ^= 1
        while True:
            limit = _MAX_DRIFT if interval > 1 else _HOPELESS_DRIFT
            if self._meter(interval).measure(fields, chain.mu, chain.mu * self._total_time, limit, sums) <= limit:
                return
            if interval == 1:
                raise NumericalError("G(tau) loses all precision within one time slice. Lower dtau or U.")
            interval //= 2
