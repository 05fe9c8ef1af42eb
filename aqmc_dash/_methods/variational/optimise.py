"""The stage that runs the search. Only the fresh chains of the later stages give the result."""

import uuid
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.record import chosen_in, to_json
from ..._analysis.table import Table
from ..._parameters import Parameters, remarks, values_of
from ..._parameters.building import build_model
from ..._work.jobs import Call
from ..determinant.convergence.companion import WARMUP_SWEEPS
from ..determinant.convergence.judgement import RUNNER_UP
from ..determinant.cost import first_interval
from ..stage import Stage
from ..target import Target
from . import stored_search
from .effort import SEARCH_SHARE
from .gradient_job import GradientOutcome, GradientTask, sample_gradient
from .search import HIGH_SIGN, Moved, Search, move
from .survey import Surveyed, search_engines

# As shares of the time limit. The search plans to end earlier, so these matter only when a round is very slow.
_DEADLINE = 0.55
_WARMUP_DEADLINE = 0.7
_AFTER_A_MOVE = 4  # sweeps that are discarded before the first sample of a job
_STREAM = 2  # a chain's own random numbers have the streams 0 and 1
_FORECAST_FROM = 0.2  # of the search; before that, its progress says little about its length
_COMPANIONS = "compared_parameters"

_PROVISIONAL = "These estimates are provisional: they come from the optimisation, and will be discarded."
_LOW_SIGN = "The sign came out below min_sign. Give the optimisation more time, or ask for fewer layers."


class Optimise(Stage):
    """In each round, every chain of every candidate samples the gradient. One more job then moves the candidates."""

    phase = "optimising"

    def __init__(self, surveyed: Surveyed) -> None:
        self.target = surveyed.target
        self.time_used = surveyed.time_used
        self.search = Search(surveyed.entrants, len(surveyed.entrants), began=self._clock)
        self._scales = surveyed.scales
        self._key = uuid.uuid4().hex  # by which a worker knows the model again
        self._gradients: dict[int, GradientOutcome] = {}  # of the present round
        self._chosen: dict[str, Any] = {}
        self._companions: dict[str, dict[str, Any]] = {}

    @property
    def _clock(self) -> float:
        limit = self.target.p.time_limit
        return self.time_used * limit if limit else 0.0

    @property
    def _move_job(self) -> int:
        return len(self.search.candidates) * self.target.p.chains

    def waiting(self) -> list[int]:
        if self._chosen:
            return []
        return [index for index in range(self._move_job) if index not in self._gradients] or [self._move_job]

    def job(self, index: int, seconds: float) -> Call:
        if index < self._move_job:
            return Call(sample_gradient, (self._gradient_task(index),), search_engines(self.target))
        gradients = [self._gradients[k] for k in range(self._move_job)]
        clock = None if self.target.share else self._clock
        return Call(move, (self.search, self.target.p, self.target.model, gradients, clock))

    def _gradient_task(self, index: int) -> GradientTask:
        p = self.target.p
        model = self.target.model
        place, chain = divmod(index, p.chains)
        candidate = self.search.candidates[place]
        values = values_of(p) | {"dynamics": False, "layers": None, "channel": model.channel} | candidate.changes()
        stream = (len(self.search.history), index, _STREAM)
        if candidate.fields:
            fields = candidate.fields[chain]
            discarded = _AFTER_A_MOVE
        else:
            shape = 2 * candidate.layers, model.auxiliary.count
            fields = np.random.default_rng([p.seed, *stream]).integers(0, 2, shape, np.uint8)
            discarded = WARMUP_SWEEPS
        interval = first_interval(build_model(values, model.geometry))
        key = f"{self._key} {candidate.settings()}"
        return GradientTask(values, candidate.spacings(), fields, stream, discarded, self.search.sweeps, interval, key)

    def absorb(self, index: int, outcome: GradientOutcome | Moved) -> None:
        if isinstance(outcome, Moved):
            self._go_on_from(outcome.search)
        else:
            self._gradients = self._gradients | {index: outcome}

    def keep_time(self, busy: Collection[int]) -> bool:
        if self.time_used <= _DEADLINE:
            return False
        self._go_on_from(self.search.cut_short(self.target.p))
        return True

    def _go_on_from(self, search: Search) -> None:
        self.search = search
        self._gradients = {}
        if search.finished:
            self._chosen = search.leader.changes()
            self._companions = _companions_of(search, self.target.p)

    def result(self) -> Target:
        chosen = self.target.choosing(self._chosen)
        hurried = replace(chosen, tuning_deadline=_WARMUP_DEADLINE, warmup_deadline=_WARMUP_DEADLINE)
        has_sign_to_spare = bool(self.search.history) and self.search.history[-1].sign >= HIGH_SIGN
        return replace(hurried, companions=self._companions, has_sign_to_spare=has_sign_to_spare)

    def seconds_left(self, slowness: float) -> float:
        progress = min(self.search.progress, 1.0)
        return self.seconds * (1 / (SEARCH_SHARE * progress) - 1) if progress > _FORECAST_FROM else np.inf

    def put(self, table: Table) -> None:
        stored_search.put_search(table, self.search, self.target.model)
        table.put("remarks", "\n".join(remarks(self.target.p)))
        table.put(_COMPANIONS, to_json(self._companions))
        table.put("choices", self.search.describe())
        if not self.finished and self.search.history:
            last = self.search.history[-1]
            table.put_estimate("energy", (last.energy, last.error))
            table.put_estimate("energy_at_target", (last.energy, last.error))
            table.put("sign", last.sign)
            table.put("steps", last.steps, "layer", "step_kind")
            table.put("layers", len(last.steps) - 1)
            table.put("warnings", _PROVISIONAL)
        elif not table["provisional"] and table["sign"] + 2 * table["sign_err"] < self.target.p.min_sign:
            table.add_warning(_LOW_SIGN)

    def restore(self, saved: xr.Dataset) -> None:
        """What a finished search chose is read and not derived, since the chains that follow have sampled it."""
        if stored_search.has_search(saved):
            self.search = stored_search.stored_search(saved, self._scales, self.target.model)
            self._chosen = chosen_in(saved)
            if self.search.finished and not self._chosen:
                raise KeyError("chosen_parameters")
            if self.search.finished:
                self._companions = _companions_of(self.search, self.target.p)


def _companions_of(search: Search, asked: Parameters) -> dict[str, dict[str, Any]]:
    """The runner-up's trial state with the winner's steps, if there was a race."""
    unset = {name: getattr(asked, name) for name in search.leader.settings()}
    return {RUNNER_UP: unset | search.runner_up} if search.runner_up else {}
