"""What runs in a worker: a pure function from a population of walkers to the same one some sweeps later."""

import time
from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

from ..._analysis.tally import bin_width
from ..._model.model import Model
from ..._sums.layout import TRACED, RowLayout
from .constraint import Crossings
from .lineage import FamilyTree, Lineage
from .pace import Pace
from .path_sums import AT_NODE, CHECKS, MIXED, RELEASED
from .release import release
from .stepper import Stepper

_WORK_PER_SET_UP = 6  # a job lasts at least so many times as long as it took to rebuild the walkers
# A stream has random numbers for each purpose, so that no measurement changes the walk.
_WALKING, _CHOOSING_PATHS, _CHOOSING_LOST, _RELEASING = range(4)


class Population(NamedTuple):
    """It takes the place of a Markov chain."""

    seed: int
    stream: int  # which of the seed's independent streams
    warm_up: int  # sweeps; those of merged runs may differ
    age: int  # sweeps made, with the warm-up
    tree: FamilyTree | None  # None before the first sweep
    weights: ndarray
    crossings: Crossings
    growth: ndarray  # the logarithms of the factors that were taken out of the weights, in the latest sweeps
    usual_growth: float  # their mean over the second half of the warm-up

    @classmethod
    def fresh(cls, seed: int, stream: int, pace: Pace) -> Self:
        return cls(
            seed, stream, pace.warm_up, 0, None, np.ones(pace.walkers), Crossings(), np.zeros(2 * pace.memory), 0.0
        )

    def bits(self, *purpose: int) -> np.random.PCG64:
        return np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(self.stream, *purpose)))


class WalkTask(NamedTuple):
    """Sweeps until `stop` have been measured, or as many as fit into `seconds`."""

    model: Model
    pace: Pace
    layout: RowLayout
    population: Population
    open_bin: ndarray
    stop: int
    seconds: float


class Walked(NamedTuple):
    population: Population
    rows: list[ndarray]  # bins, of which the first continues the open one; none in the warm-up
    trace: ndarray
    seconds: float


class _LivePopulation:
    def __init__(self, task: WalkTask) -> None:
        self._stepper = stepper = Stepper(task.model, task.pace)
        self._pace = task.pace
        self._blocks = task.layout.blocks
        self._state = state = task.population
        self._lineage = Lineage(stepper, state.tree)
        self._walkers = self._lineage.walkers
        self._walkers.weights = state.weights
        self._walkers.crossings = state.crossings
        drawn = state.age * stepper.randoms_per_sweep(task.pace.walkers)
        self._generator = np.random.Generator(state.bits(_WALKING).advance(drawn))
        self._luck = 0.0  # of the latest sweep, for a mean weight of 1 before it
        self._lost = np.zeros(0)  # what the constraint then took from each weight

    @property
    def measured(self) -> int:
        """Sweeps. It is negative in the warm-up."""
        return self._state.age - self._state.warm_up

    def sweep(self) -> None:
        state = self._state
        swept = self._stepper.constrained_sweep(self._walkers, self._generator)
        self._lineage.add(swept.generation)
        self._luck = swept.luck
        self._lost = swept.lost
        growth = np.log(swept.growth)
        averaged = max(state.warm_up // 2, 1)
        usual = state.usual_growth + (growth / averaged if -averaged <= self.measured < 0 else 0.0)
        self._state = state._replace(age=state.age + 1, growth=np.append(state.growth[1:], growth), usual_growth=usual)

    def measure(self, row: ndarray) -> ndarray:
        """Add the latest sweep to the row, and return its mixed sums.

        Holding the population constant biases the energy, since its growth and its energy fluctuate together. Weighting
        each sweep with the recent growth undoes that (Nightingale and Blöte, PRB 33, 659).
        """
        pace = self._pace
        walkers = self._walkers
        model = self._stepper.model
        surplus = self._state.growth - self._state.usual_growth
        weight = np.exp(surplus[-pace.memory :].sum())
        long_weight = np.exp(surplus.sum())
        # The luck has a mean of zero, and cancels part of the noise: it is a control variate.
        luck = self._luck / pace.sweep_time * np.exp(-surplus[-1])
        kinetic = walkers.weights @ walkers.mixed.kinetic.real / pace.walkers + luck
        double = walkers.weights @ walkers.mixed.double.real / pace.walkers
        energy = kinetic + model.u * double
        mixed = np.array([1, weight, weight * kinetic, weight * double, weight * sum(model.electrons)])
        row[self._blocks[MIXED]] += mixed
        row[self._blocks[CHECKS]] += long_weight, long_weight * energy, -self._lost.real.sum() / pace.walkers

        since_first = self.measured - 1
        if pace.paths and since_first % pace.spacing == 0:
            self._back_propagate(row)
        if pace.node_paths and self._lost.any():
            self._measure_lost(row[self._blocks[AT_NODE]])
        if pace.release and since_first % pace.release_spacing == 0:
            released = release(self._stepper, walkers, self._state.usual_growth, self._chance(_RELEASING))
            row[self._blocks[RELEASED]] += weight * released.ravel()
        return mixed

    def _chance(self, purpose: int) -> np.random.Generator:
        return np.random.Generator(self._state.bits(purpose, self._state.age))

    def _back_propagate(self, row: ndarray) -> None:
        walkers = self._walkers
        offset = self._chance(_CHOOSING_PATHS).random()
        guidance = self._stepper.guidance
        chosen, weights = guidance.sample(walkers.weights, walkers.mixed.spreads, self._pace.paths, offset)
        self._stepper.measure(*self._lineage.paths(chosen), weights, row)

    def _measure_lost(self, row: ndarray) -> None:
        """A dropped walker has no overlap left, but an operator in its recent past would have given it one.

        Back-propagation misses that, and a like part before the operator. This part shows which estimates are at risk.
        """
        lost = np.flatnonzero(self._lost)
        chosen = self._chance(_CHOOSING_LOST).permutation(lost)[: self._pace.node_paths]
        weights = self._lost[chosen] * (len(lost) / len(chosen) * self._pace.paths / self._pace.walkers)
        self._stepper.measure(*self._lineage.paths(chosen, latest=True), weights, row)

    def stored(self) -> Population:
        walkers = self._walkers
        return self._state._replace(tree=self._lineage.tree(), weights=walkers.weights, crossings=walkers.crossings)


def advance_population(task: WalkTask) -> Walked:
    """The numbers do not depend on where a job ends."""
    began = time.perf_counter()
    core_time = time.thread_time()
    live = _LivePopulation(task)
    end = began + max(task.seconds, _WORK_PER_SET_UP * (time.thread_time() - core_time))
    rows: list[ndarray] = []
    trace = []
    while True:
        position = live.measured
        live.sweep()
        if position >= 0:
            if not rows or position % bin_width(position) == 0:
                rows.append(np.zeros_like(task.open_bin) if rows else task.open_bin.copy())
            trace.append(live.measure(rows[-1]))
        if live.measured >= task.stop or time.perf_counter() >= end:
            halves = np.repeat(np.reshape(trace, (-1, 1, TRACED)), 2, axis=1)  # a sweep of walkers has no first half
            return Walked(live.stored(), rows, halves, time.thread_time() - core_time)
