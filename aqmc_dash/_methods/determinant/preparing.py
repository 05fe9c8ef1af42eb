"""The stages before the first sweep: solving a mean-field trial state, and finding the mu that tuning starts from."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._analysis.record import CHANNEL_USED, chosen_in, in_stored_channel
from ..._analysis.table import Table
from ..._model.channel import best_channel
from ..._model.mean_field import lowest
from ..._model.model import Model
from ..._work.jobs import Call
from ..stage import Stage
from ..stored_potential import put_potential, stored_potential
from ..target import Guess, Target
from ..trial_jobs import FirstMuOutcome, MeanFieldOutcome, first_mu, solve_mean_field
from .engines import engines_of

SURVEY_DEADLINE = 0.2  # the share of a time limit after which the mean fields that are solved must do
_CUT_SHORT = (
    "The time limit cut short the search for the lowest mean field, so the trial state may not be the best one. "
    "Raise time_limit, or give trial_qx."
)


class SolveTrial(Stage):
    """One job for each wave from which a mean field is grown. Other trial states need none.

    It also settles the channel, which depends on the symmetries of the trial state.
    """

    variable = "trial_potential"

    def __init__(self, target: Target) -> None:
        self.target = target
        self._task = self._model.mean_field_task if self._model else None
        self._solutions: dict[int, MeanFieldOutcome] = {}
        self._potential: ndarray | None = None
        self._chosen: dict[str, Any] = {}  # the wave, if it is the best of only some
        for_energy = target.p.target_error is not None
        self._channel = target.model.channel if target.bra else best_channel(target.model, for_energy)

    @property
    def _model(self) -> Model | None:
        return self.target.model

    def waiting(self) -> list[int]:
        if self._task is None or self._potential is not None:
            return []
        return [index for index in range(len(self._task.waves)) if index not in self._solutions]

    def job(self, index: int, seconds: float) -> Call:
        assert self._task
        return Call(
            solve_mean_field, (self._model, self._task.filling, self._task.waves[index]), engines_of(self.target)
        )

    def absorb(self, index: int, outcome: MeanFieldOutcome) -> None:
        self._solutions = self._solutions | {index: outcome}
        if not self.waiting():
            self._take_lowest()

    def _take_lowest(self) -> int:
        assert self._model
        solutions = {index: self._solutions[index].solution for index in sorted(self._solutions)}
        best = lowest(list(solutions.values()), self._model.lattice)
        self._potential = best.potential
        return next(index for index, solution in solutions.items() if solution is best)

    def keep_time(self, busy: Collection[int]) -> bool:
        # The links of a Berry scan share their ends, so all of them must find the same states.
        if self.time_used < SURVEY_DEADLINE or not self._solutions or self.target.bra:
            return False
        assert self._task
        wave = self._task.waves[self._take_lowest()]
        self._chosen = {"trial": "mean_field"} | wave.settings
        return True

    def result(self) -> Target:
        target = self.target.choosing(self._chosen) if self._chosen else self.target
        target = replace(target, model=target.model.in_channel(self._channel))
        return target if self._potential is None else target.solved(self._potential)

    def put(self, table: Table) -> None:
        table.put(CHANNEL_USED, self._channel)
        if self._task:
            put_potential(table, self.variable, self.target.model, self._potential)
        if self._chosen:
            table.add_warning(_CUT_SHORT)

    def restore(self, saved: xr.Dataset) -> None:
        self._channel = in_stored_channel(self.target.model, saved).channel
        if self._task is None:
            return
        if (stored := stored_potential(saved, self.variable, self.target.model)) is not None:
            self._potential = stored
            self._chosen = {name: value for name, value in chosen_in(saved).items() if name not in self.target.chosen}
        elif saved["chain_age"].any():  # format 2 stored no potential, and its sums cannot be read without one
            for index in self.waiting():
                self.absorb(index, solve_mean_field(*self.job(index, 0).arguments))


class SolveBra(SolveTrial):
    """The same for the other end of an overlap."""

    variable = "bra_potential"

    @property
    def _model(self) -> Model | None:
        return self.target.bra

    def result(self) -> Target:
        if self._model is None or self._potential is None:
            return self.target
        return replace(self.target, bra=self._model.with_mean_field(self._potential))


class FindFirstMu(Stage):
    """One job for the Hartree value, unless mu is fixed or was tuned for this very model."""

    phase = "tuning"

    def __init__(self, target: Target) -> None:
        self.target = target
        self._guess = None if target.model.free else target.guess  # for free electrons the Hartree value is exact
        self._found: Guess | None = None
        if not target.tuned:
            self._found = Guess(target.model.mu or 0.0)
        elif self._guess and self._guess.source is None:
            self._found = self._guess

    def waiting(self) -> list[int]:
        return [] if self._found else [0]

    def job(self, index: int, seconds: float) -> Call:
        neighbour = (self._guess.source, self._guess.mu) if self._guess else ()
        return Call(first_mu, (self.target.model, *neighbour), engines_of(self.target))

    def absorb(self, index: int, outcome: FirstMuOutcome) -> None:
        self._found = Guess(outcome.mu)

    def result(self) -> Target:
        return replace(self.target, guess=self._found)

    def put(self, table: Table) -> None:
        """The chains hold mu."""

    def restore(self, saved: xr.Dataset) -> None:
        mu = float(saved["chain_mu"][0])
        if np.isfinite(mu):
            self._found = Guess(mu)
