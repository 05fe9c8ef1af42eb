"""A point that optimises its state first. Only the fresh chains that follow give its result."""

from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.table import Table
from ..._parameters import Parameters, model_of, quietly_replaced, remarks, values_of
from ..._work.dynamics import load_dynamics_engine
from ..._work.gradients import GradientTask, load_gradient_engine, sample_gradient, solve_mean_field
from ..._work.jobs import Call, Engine
from ..._work.worker import load_engine
from ..point import Point
from ..point.work_model import first_interval
from . import state
from .candidate import scales_of
from .search import Search
from .trials import candidates, mean_field_u, waves_to_survey

_LAST_ROUND, _WARMUP_DEADLINE = 0.55, 0.7  # as shares of the time limit
_OPTIMISING = "These estimates are provisional: they come from the optimisation, and will be discarded."


class VariationalPoint(Point):
    """While it optimises, the indices of its jobs count the waves of the survey, and then candidates and chains."""

    def __init__(self, p: Parameters) -> None:
        self.asked, self._scales, self._waves = p, scales_of(model_of(p)), waves_to_survey(p)
        self._search: Search | None = None
        self._outcomes: dict[int, Any] = {}  # of the present round
        # Solving a mean field takes a while, so until the workers have done it, one at U = 0 stands in.
        stand_in = {"trial": "mean_field", "trial_u": 0, "trial_qx": 1} if self._waves else {}
        super().__init__(quietly_replaced(p, dynamics=False, **stand_in))
        self.tuning_deadline = self.warmup_deadline = _WARMUP_DEADLINE
        if not self._waves:
            self._start([])

    @property
    def optimising(self) -> bool:
        return not self.chosen

    @property
    def measuring(self) -> bool:
        return not self.optimising and super().measuring

    @property
    def phase(self) -> str:
        return "optimising" if self.optimising else super().phase

    @property
    def _clock(self) -> float:
        return self.time_used * (self.asked.time_limit or 0.0)

    def _start(self, solutions: list[Any]) -> None:
        entrants = candidates(self.asked, solutions)
        self._search = Search(entrants, len(entrants), self._clock)

    def waiting(self) -> list[int]:
        if not self.optimising:
            return super().waiting()
        jobs = len(self._search.candidates) * self.asked.chains if self._search else len(self._waves)
        return [index for index in range(jobs) if index not in self._outcomes]

    def job(self, index: int, seconds: float) -> Call:
        if not self.optimising:
            return super().job(index, seconds)
        loaders = [load_engine, load_gradient_engine, *[load_dynamics_engine] * self.asked.dynamics]
        engines = tuple(Engine(load, self.estimator.is_complex) for load in loaders)
        if (search := self._search) is None:
            # The engines are loaded before the first job, so that compiling them does not use up the time limit.
            return Call(solve_mean_field, (values_of(self.p), mean_field_u(self.asked), self._waves[index]), engines)
        candidate, chain = search.candidates[index // self.asked.chains], index % self.asked.chains
        p = quietly_replaced(self.asked, dynamics=False, layers=None, **candidate.changes(self._scales))
        stream, discarded = (len(search.history), index, 2), 4
        if candidate.fields:
            fields = candidate.fields[chain]
        else:
            generator = np.random.default_rng([p.seed, *stream])
            fields, discarded = generator.integers(0, 2, (2 * candidate.layers, self.sites), np.uint8), 30
        spacings, interval = candidate.spacings(self._scales), first_interval(p)
        task = GradientTask(values_of(p), spacings, fields, stream, discarded, search.sweeps, interval)
        return Call(sample_gradient, (task,), engines)

    def absorb(self, index: int, outcome: Any) -> None:
        if not self.optimising:
            return super().absorb(index, outcome)
        self.seconds += outcome.seconds
        self._outcomes = self._outcomes | {index: outcome}
        if self.waiting():
            return None
        outcomes, self._outcomes, chains = [self._outcomes[k] for k in sorted(self._outcomes)], {}, self.asked.chains
        if self._search is None:
            return self._start(outcomes)
        by_candidate = [outcomes[start : start + chains] for start in range(0, len(outcomes), chains)]
        search = self._search.after(self.asked, self._scales, by_candidate, self._clock)
        self._search = search.cut_short(self.asked) if self.time_used > _LAST_ROUND and not search.finished else search
        return self._measure_if_finished()

    def _measure_if_finished(self) -> None:
        if self._search and self._search.finished:
            self.chosen = self._search.leader.changes(self._scales)
            self.begin(quietly_replaced(self.asked, **self.chosen))

    def keep_time(self, used: float, busy: Collection[int]) -> bool:
        return not self.optimising and super().keep_time(used, busy)

    def error(self) -> float:
        return np.nan if self.optimising else super().error()

    def seconds_left(self, visit_seconds: float) -> float:
        if not self.optimising:
            return super().seconds_left(visit_seconds)
        progress = min(self._search.progress, 1.0) if self._search else 0.0
        return self.seconds * (3.5 / progress - 1) if progress > 0.2 else np.inf

    def table(self) -> Table:
        table, search = super().table(), self._search
        state.put_search(table, search)
        table.put("remarks", "\n".join(remarks(self.asked)))
        table.put("still_falling", bool(search and search.still_falling))
        table.put("choices", self._choices(search) if search else "It is solving for mean fields to start from.")
        if self.optimising and search and search.history:
            last = search.history[-1]
            table.put_estimate("energy", last[:2])
            table.put_estimate("energy_at_target", last[:2])
            table.put("sign", last.sign)
            table.put("steps", last.steps, "layer", "step_kind")
            table.put("layers", len(last.steps) - 1)
            table.put("warnings", self.failure or _OPTIMISING)
        elif self.measuring and table["sign"] + 2 * table["sign_err"] < self.asked.min_sign:
            doubt = "The sign came out below min_sign. Give the optimisation more time, or ask for fewer layers."
            table.put("warnings", f"{table['warnings']}\n{doubt}".strip())
        return table

    def _choices(self, search: Search) -> str:
        trial, layers = search.leader.label(self._scales), search.leader.layers
        among = f", the best of {search.entrants} that were tried" * (search.entrants > 1)
        depth = f"{layers} layer{'s' * (layers != 1)}"
        if self.optimising:
            return f"So far the best trial state is {trial}, with {depth}."
        falling = "The energy had levelled off with depth, within its error bar."
        if search.still_falling:
            amount = f", by roughly another {search.gain_left:.1g} per site" * (search.gain_left > 0)
            falling = f"The energy was still falling with depth{amount}."
        return f"The trial state is {trial}{among}. It has {depth}, because {search.limit}. {falling}"

    def restore(self, saved: xr.Dataset) -> None:
        self._search = state.stored_search(saved, self.sites) or self._search
        self._measure_if_finished()
        if not self.optimising:
            super().restore(saved)
