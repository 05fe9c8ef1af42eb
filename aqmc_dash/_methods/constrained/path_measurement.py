"""The stage in which the walkers warm up and are measured, beside the walks that test them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.broken_symmetry import BrokenSymmetries
from ..._analysis.record import CHANNEL_USED
from ..._analysis.table import Table
from ..._analysis.tally import widest
from ..._parameters import remarks
from ..._work.jobs import Call
from ..ending import energy_meets, energy_shortfall, next_check, quick_energy_error
from ..stage import SAMPLE, Measurement
from ..target import Target
from .biases import put_node_bias, put_order_bias, put_population_bias, put_step_bias, put_trial_bias
from .choosing import Choice
from .path_cost import path_engines, walker_work
from .path_estimator import as_labels
from .stored_walks import put_walk, restored_walk
from .tracing import Traced, trace_walkers, traced_times, untraced
from .walks import COARSE, JOBS_EACH, MAIN, RUNNER_UP, Walk, fresh_walks

_ENDLESS = 10**15  # sweeps
_FIRST_CHECK = 512  # sweeps; fewer never hold enough independent samples to end on
_FEWEST_BINS = 2  # for any error
_FEWEST_MEMORIES = 2  # a shorter walk tests nothing, since all its sweeps are alike and its error bar is far too small
_SYMMETRY_BINS = 32
_TRACING = -1  # the number of that job


class MeasurePaths(Measurement):
    def __init__(self, choice: Choice) -> None:
        self.target = choice.target.narrowed()
        self.walks = fresh_walks(choice._replace(target=self.target))
        self._estimator = self.walks[MAIN].estimator
        self._broken = BrokenSymmetries(self.target.model)
        self._traced: np.ndarray | None = None
        self._fewest_sweeps = _FIRST_CHECK  # with which a chain may meet the target error

    @staticmethod
    def blank(target: Target) -> Table:
        stand_in = target.stand_in
        is_compared = target.p.check_convergence and not target.model.free
        unstarted = MeasurePaths(Choice(stand_in, np.zeros((2, target.model.sites)) if is_compared else None))
        table = unstarted.estimates()
        unstarted.put(table)
        return table

    @property
    def phase(self) -> str:  # type: ignore[override]
        return "measuring" if self.has_measured else "warming up"

    @property
    def has_measured(self) -> bool:
        return self.walks[MAIN].sweeps > 0

    @property
    def streams(self) -> set[tuple[int, int]]:
        return {(population.seed, population.stream) for population in self.walks[MAIN].populations}

    @property
    def _goal(self) -> int:
        """The sweeps that each chain is to measure before anything is decided again."""
        most = int(min(self.target.most_sweeps, _ENDLESS))
        if self.target.p.target_error is None:
            return most
        furthest = max(tally.sweeps for tally in self.walks[MAIN].tallies)
        return min(most, next_check(max(self._fewest_sweeps, furthest)))

    def waiting(self) -> list[int]:
        """The walks keep pace with one another. Those that test begin once the main one measures."""
        goal = self._goal
        progress = {} if self._traced is not None else {_TRACING: 0.0}
        for place, (role, walk) in enumerate(self.walks.items()):
            for index, (population, tally) in enumerate(zip(walk.populations, walk.tallies, strict=True)):
                if tally.sweeps < walk.due(goal):
                    warmed = min(population.age, population.warm_up) - population.warm_up * (role == MAIN)
                    progress[JOBS_EACH * place + index] = warmed + tally.sweeps / walk.share
        return sorted(progress, key=progress.__getitem__)

    def job(self, index: int, seconds: float) -> Call:
        model = self.target.model
        if index == _TRACING:
            return Call(trace_walkers, (model, self._estimator.pace, self.target.p.seed), path_engines(model))
        place, own_index = divmod(index, JOBS_EACH)
        return list(self.walks.values())[place].job(own_index, self._goal, seconds)

    def absorb(self, index: int, outcome: Any) -> None:
        if isinstance(outcome, Traced):
            self._traced = outcome.overlaps
            return
        place, own_index = divmod(index, JOBS_EACH)
        role = list(self.walks)[place]
        self.walks = self.walks | {role: self.walks[role].advanced(own_index, outcome)}
        if role == MAIN:
            self._check_error()

    def _check_error(self) -> None:
        """Once all chains have reached the goal, move it on if the error is still too large."""
        wanted = self.target.p.target_error
        tallies = self.walks[MAIN].tallies
        is_due = wanted and not self.target.model.free and all(tally.sweeps >= self._goal for tally in tallies)
        if is_due and not energy_meets(wanted, self.target.model, self._estimator.mixed(tallies)):
            self._fewest_sweeps = self._goal + 1

    def result(self) -> None:
        """No stage follows."""

    def error(self) -> float:
        return quick_energy_error(self.target.model, self._estimator.mixed(self.walks[MAIN].tallies))

    def shortfall(self, table: Table) -> str:
        return energy_shortfall(self.target.p.target_error, table)

    @property
    def sampled_seconds(self) -> float:
        return self.walks[MAIN].seconds

    def restore_seconds(self, seconds: float) -> None:
        self.walks = self.walks | {MAIN: replace(self.walks[MAIN], seconds=seconds)}

    def seconds_left(self, slowness: float) -> float:
        main = self.walks[MAIN]
        wanted = self.target.p.target_error
        goal = self.target.most_sweeps
        if wanted and math.isfinite(error := self.error()):
            goal = min(goal, main.sweeps / len(main.tallies) * (error / wanted) ** 2)
        pace = self._estimator.pace
        made = sum(population.age for population in main.populations)
        nominal = slowness * pace.walkers * walker_work(self.target.model)
        each = main.seconds / made if self.has_measured and main.seconds else nominal
        return each * sum(
            max(walk.share * goal + population.warm_up - population.age, 0)
            for walk in self.walks.values()
            for population in walk.populations
        )

    def join(self, others: Sequence["MeasurePaths"]) -> None:
        """Runs of one trial state can have different runners-up, if only one of them chose that state itself."""
        theirs = [
            (role, walk)
            for other in others
            for role, walk in other.walks.items()
            if role != RUNNER_UP or self._has_rival_of(walk)
        ]
        self.walks = {
            role: walk.joined([other for its_role, other in theirs if its_role == role])
            for role, walk in self.walks.items()
        }

    def _has_rival_of(self, walk: Walk) -> bool:
        ours = self.walks.get(RUNNER_UP, walk).estimator.model
        return np.array_equal(ours.trial_hamiltonian, walk.estimator.model.trial_hamiltonian)

    def _table_of(self, role: str) -> Table | None:
        walk = self.walks[role]
        is_long_enough = walk.sweeps >= _FEWEST_MEMORIES * walk.estimator.pace.memory
        return walk.estimator.table(walk.tallies) if is_long_enough else None

    def estimates(self) -> Table:
        model = self.target.model
        pace = self._estimator.pace
        tallies = self.walks[MAIN].tallies
        table = self._estimator.table(tallies)
        put_population_bias(table)
        if COARSE in self.walks:
            ratio = self.walks[COARSE].estimator.model.schedule.dtau / model.schedule.dtau
            put_step_bias(table, self._table_of(COARSE), ratio)
        if RUNNER_UP in self.walks:
            put_trial_bias(table, model, self._table_of(RUNNER_UP))
        if self.has_measured and not model.free:
            put_node_bias(table, model, self._estimator.node_shifts(tallies, table["bin_sweeps"]))
        put_order_bias(table, self._broken_symmetries())
        table.put("sweeps_done", [tally.sweeps for tally in tallies], "chain")
        table.put("warmup_done", min(min(one.age, one.warm_up) for one in self.walks[MAIN].populations))
        table.put("dtau_used", model.schedule.dtau)
        table.put("sweep_time", pace.sweep_time)
        table.put("walkers_used", pace.walkers)
        table.put("back_propagation_used", pace.depth * pace.sweep_time)
        table.put(CHANNEL_USED, model.channel)
        table.put("mu", 0.0)
        table.put("sign_lost", False)
        table.put("provisional", False)
        table.put("remarks", "\n".join(remarks(self.target.p)))
        return table

    def _broken_symmetries(self) -> list[str]:
        if not self.has_measured:
            return []
        tallies = self.walks[MAIN].tallies
        means = self._estimator.observables.sums(tallies, widest(tallies, _SYMMETRY_BINS)).whole
        return self._broken.kept(means.up, means.down)

    def resampled(self, names: Collection[str], width: int, most_bins: int) -> Table | None:
        tallies = self.walks[MAIN].tallies
        observables = self._estimator.observables
        sums = observables.sums(tallies, max(width, widest(tallies, most_bins)))
        is_exact = self.target.model.free
        if len(sums.bins) < _FEWEST_BINS and not is_exact:
            return None
        table = Table()
        table.labels = {**self._estimator.labels, **observables.topology.labels}
        with np.errstate(all="ignore"):
            for name, samples, dims in self._estimator.samples(sums):
                if name in names:
                    table.put(name, samples[:1] if is_exact else samples, SAMPLE, *dims)
        return table

    def put(self, table: Table) -> None:
        model = self.target.model
        pace = self._estimator.pace
        traced = untraced(model, pace) if self._traced is None else self._traced
        table.put("walker_overlap", traced, "traced_walker", "walker_step")
        table.put("walker_tau", as_labels(traced_times(model, pace)), "walker_step")
        for role, walk in self.walks.items():
            put_walk(table, role, walk)

    def restore(self, saved: xr.Dataset) -> None:
        self.walks = {role: restored_walk(saved, role, walk) for role, walk in self.walks.items()}
        traced = saved["walker_overlap"].values[:, : len(traced_times(self.target.model, self._estimator.pace))]
        self._traced = traced if np.isfinite(traced).any() else None
        self._check_error()
