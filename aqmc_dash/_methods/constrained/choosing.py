"""The stage that settles what the user left open: the trial state, its rival, the time step and the population."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._analysis.record import chosen_in
from ..._analysis.table import Table
from ..._model.channel import for_walkers
from ..._model.mean_field import Filling, Wave, usual_trial_u, waves_to_try
from ..._model.trials import TRIALS
from ..._work.jobs import Call
from ..stage import Stage
from ..stored_potential import put_potential, stored_potential
from ..target import Target
from ..trial_jobs import FreeStateOutcome, solve_free_state, solve_mean_field
from .candidates import TrialState, best_state, mean_field_state, runner_up, settings_of
from .matching import Matched, match_trial, trial_u_at
from .pace import Pace
from .path_cost import finer_settings, likely_engines, path_engines

_DEADLINE = 0.25  # the share of a time limit after which the best trial state so far must do
_MOST_ROUNDS = 3  # the first one moves most of the way, and later ones may only swap two neighbours
_CUT_SHORT = "The time limit cut short the search for a trial state, so it may not be the best one. Raise time_limit."
_RIVAL = "chain_runner_up_potential"


class Choice(NamedTuple):
    target: Target
    rival: ndarray | None  # the potential of the runner-up, if it is to be sampled


class ChooseTrial(Stage):
    """Job 0 finds the free state, and one job grows each mean field. Then each round of matching is one job."""

    phase = "optimising"

    def __init__(self, target: Target) -> None:
        self.target = target
        p = target.p
        model = target.model
        kind = model.trial.kind
        self._is_grown = kind.searched or kind.self_consistent
        self._trial_u = usual_trial_u(model.lattice, model.u) if p.trial_u is None else p.trial_u
        self._filling = Filling(self._trial_u, model.electrons)
        self._is_compared = p.check_convergence and not model.free
        task = model.mean_field_task if kind.self_consistent else None
        others = waves_to_try(model.lattice, self._filling) if kind.searched or self._is_compared else []
        self._own_waves: list[Wave] = task.waves if task else others
        self._waves = list(dict.fromkeys(self._own_waves + others))
        self._no_potential = np.zeros((2, model.lattice.mean_field_columns))
        self._outcomes: dict[int, Any] = {}
        self._state: TrialState | None = None  # the best so far
        self._rungs = [0]  # at which the rounds began, and where the last one ended
        self._choice: Choice | None = None
        self._words = ""
        self._was_cut = False

    @property
    def _first_round(self) -> int:
        return len(self._waves) + 1

    def waiting(self) -> list[int]:
        if self._choice:
            return []
        unsolved = [index for index in range(self._first_round) if index not in self._outcomes]
        return unsolved or [self._first_round + len(self._rungs)]

    def job(self, index: int, seconds: float) -> Call:
        model = self.target.model
        engines = likely_engines(model)
        if index == 0:
            return Call(solve_free_state, (model, self._filling), engines)
        if index < self._first_round:
            return Call(solve_mean_field, (model, self._filling, self._waves[index - 1]), engines)
        assert self._state
        pace = Pace.of(self.target.p, model)
        solved = for_walkers(model.with_mean_field(self._state.potential))
        return Call(match_trial, (solved, pace, self._state.wave, self._rungs[-1]), path_engines(solved))

    def _states(self, waves: Collection[Wave], with_free: bool) -> list[TrialState]:
        states = []
        for index, outcome in sorted(self._outcomes.items()):
            if isinstance(outcome, FreeStateOutcome):
                if with_free and outcome.closed_shell:
                    states.append(TrialState(self._no_potential, outcome.energy))
            elif (wave := self._waves[index - 1]) in waves:
                states.append(
                    mean_field_state(outcome.solution.potential, outcome.solution.energy, wave, self._trial_u)
                )
        return states

    def _best(self) -> TrialState | None:
        """Of those that are solved. It is None if a trial state must be grown, and none has been."""
        kind = self.target.model.trial.kind
        if self._is_grown:
            states = self._states(self._own_waves, with_free=kind.searched)
            return best_state(self.target.model, states) if states else None
        if kind == TRIALS["free"] and (free := self._states((), with_free=True)):
            return free[0]
        return TrialState(self._no_potential, words="the one that was given")

    def absorb(self, index: int, outcome: Any) -> None:
        if isinstance(outcome, Matched):
            self._take_round(outcome)
            return
        self._outcomes = self._outcomes | {index: outcome}
        self._state = self._best()
        if len(self._outcomes) == self._first_round:
            assert self._state
            if self._state.wave is None or self.target.p.trial_u is not None or self.target.model.free:
                self._settle()

    def _take_round(self, matched: Matched) -> None:
        assert self._state and self._state.wave
        is_last = matched.rung in self._rungs or len(self._rungs) == _MOST_ROUNDS
        self._rungs = [*self._rungs, matched.rung]
        self._state = mean_field_state(
            matched.solution.potential, self._state.energy, self._state.wave, self._matched_u
        )
        if is_last:
            self._settle()

    @property
    def _matched_u(self) -> float:
        return trial_u_at(self.target.model, self._rungs[-1]) if self._rungs[-1] else self._trial_u

    def keep_time(self, busy: Collection[int]) -> bool:
        if self._choice or self.time_used < _DEADLINE or self._state is None:
            return False
        self._was_cut = self._is_grown
        self._settle()
        return True

    def _settle(self) -> None:
        state = self._state
        assert state
        rival = runner_up(self.target.model, state, self._states(self._waves, True)) if self._is_compared else None
        chosen = (settings_of(state, self._matched_u) if self._is_grown else {}) | finer_settings(self.target.p)
        self._choose(chosen, state.potential if state.wave else None, rival and rival.potential)
        matched = " and matched to the walkers' densities" if len(self._rungs) > 1 else ""
        self._words = f"Trial state: {state.words}{matched}." + (f" Compared with: {rival.words}." if rival else "")

    def _choose(self, chosen: dict[str, Any], potential: ndarray | None, rival: ndarray | None) -> None:
        target = self.target.choosing(chosen) if chosen else self.target
        target = target if potential is None else target.solved(potential)
        self._choice = Choice(replace(target, model=for_walkers(target.model)), rival)

    def result(self) -> Choice:
        assert self._choice
        return self._choice

    def put(self, table: Table) -> None:
        potential = rival = None
        if self._choice:
            potential = self._choice.target.model.trial.potential
            rival = self._choice.rival
        table.put("choices", self._words)
        put_potential(table, "trial_potential", self.target.model, potential)
        put_potential(table, _RIVAL, self.target.model, rival)
        table.put("chain_search_cut", self._was_cut)
        if self._was_cut:
            table.add_warning(_CUT_SHORT)

    def restore(self, saved: xr.Dataset) -> None:
        """A search that had not ended begins again, and comes to the same end."""
        self._words = str(saved["choices"].item())
        if self._words:
            potential, rival = (stored_potential(saved, one, self.target.model) for one in ("trial_potential", _RIVAL))
            self._was_cut = bool(saved["chain_search_cut"])
            self._choose(chosen_in(saved), potential, rival)
