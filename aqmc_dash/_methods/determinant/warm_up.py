"""The stage that equilibrates the chains in rounds of growing length, and tunes mu between them."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._analysis.table import Table
from ..._engine.sweep_order import Plan
from ..._work.jobs import Call
from ..ending import quick_energy_error
from ..target import Guess, Target
from . import stored_chains
from .chain import Outcome
from .cost import tuning_budget
from .ensemble import ChainStage, Ensemble
from .estimator import estimator_of
from .planning import best_plan, plain_plan, warmup_plan
from .rounds import Round, summarise_round
from .tuning import PRECISION, Step, likely_sweeps, next_mu

_FIRST_ROUND = 8  # sweeps; fewer say nothing about the density
_GROWTH = 1.5  # of a round over the one before it
_TRUSTED_ROUND = 32  # sweeps; the error of a shorter round is too uncertain to end on
_SHORTEST_REST = 0.25  # of a round; a smaller rest of the budget would not improve mu
_GUIDING_ROUNDS = 6  # after so many, a point's mu is a better guess than none, even if it is still moving
# Free electrons need no sampling, so two sweeps give their density, and Newton's method runs to convergence.
_FREE_ROUND = 2
_FREE_MISS = 1e-9
_MOST_FREE_ROUNDS = 200


class Warmed(NamedTuple):
    ensemble: Ensemble
    previous: Ensemble | None  # after the last round; it is shown until the measurement has begun


class WarmUp(ChainStage):
    def __init__(self, target: Target) -> None:
        guess = target.guess or Guess(math.nan if target.model.tuned else target.model.mu or 0.0)  # for a stand-in
        self.target = target
        self.phase = "tuning" if target.tuned else "warming up"
        self.ensemble = Ensemble.fresh(target, guess.mu)
        self.rounds: tuple[Round, ...] = ()
        self.previous: Ensemble | None = None  # after the last round; it is shown until the next has more sweeps
        self._mu_is_close = not target.tuned  # the density is within its noise of the target
        self._mu_is_known = guess.known
        self._awaited: frozenset[int] | None = None  # once it is cut short: the chains that are still at work
        self._round_length = min(target.p.warmup, _FIRST_ROUND)  # 0 once it has finished
        if target.model.free:
            self._round_length = _FREE_ROUND if target.tuned else 0

    @property
    def finished(self) -> bool:
        return self._round_length == 0

    @property
    def _done(self) -> int:
        """The sweeps of each chain in the finished rounds."""
        return int(sum(past.sweeps for past in self.rounds))

    @property
    def guiding_mu(self) -> float | None:
        is_useful = self._mu_is_close or self.finished or len(self.rounds) >= _GUIDING_ROUNDS
        return self.ensemble.mu if is_useful else None

    def waiting(self) -> list[int]:
        return self.ensemble.behind(self._round_length, self._awaited)

    def job(self, index: int, seconds: float) -> Call:
        return self.ensemble.job(index, self._round_length, seconds, measuring=False)

    def absorb(self, index: int, outcome: Outcome) -> None:
        self.ensemble = self.ensemble.advanced(index, outcome)
        if self._awaited is not None:
            self._awaited -= {index}
        if not self.waiting():
            self._end_round()

    def keep_time(self, busy: Collection[int]) -> bool:
        """The jobs that are under way still count for the present round."""
        target = self.target
        deadline = target.tuning_deadline if self._done >= target.p.warmup else target.warmup_deadline
        if self.time_used < deadline or not self.rounds or target.model.free or self._awaited is not None:
            return False
        self._awaited = frozenset(busy)
        if not self.waiting():
            self._end_round()
        return True

    def _end_round(self) -> None:
        mu = self.ensemble.mu
        cut_short = self._awaited is not None
        if not cut_short or min(tally.sweeps for tally in self.ensemble.tallies) >= _FIRST_ROUND:
            # The first round starts from random fields, so it is not worth showing.
            self.previous = self.ensemble if self.rounds else None
            self.rounds = (*self.rounds, summarise_round(self.target.model, mu, self.ensemble.tallies))
            mu, self._round_length = self._next_round()
        if cut_short:
            self._round_length = 0
        self._awaited = None
        ensemble = self.ensemble if self.finished else self.ensemble.freed()
        self.ensemble = ensemble.restarted(mu, self._next_plan())

    def _next_round(self) -> tuple[float, int]:
        """Its mu and its length, which is 0 if the measurement can begin."""
        mu = self.ensemble.mu
        length = math.ceil(_GROWTH * self._round_length)
        reached = True
        if self.target.tuned:
            step = next_mu(self.target.model, self.rounds)
            if self.target.model.free:
                goes_on = abs(step.miss) > _FREE_MISS and len(self.rounds) < _MOST_FREE_ROUNDS
                return step.mu, _FREE_ROUND if goes_on else 0
            self._judge_mu(step)
            if not self._mu_is_known:
                mu = step.mu
                reached = step.reached and self._round_length >= _TRUSTED_ROUND
                if not step.close:  # more steps help more than longer rounds
                    length = self._round_length + 1
        asked = self.target.p.warmup - self._done
        if asked > 0:
            return mu, length if 2 * length < asked else asked
        allowed = tuning_budget(self.target.p, self.target.model) - self._done
        if reached or allowed < _SHORTEST_REST * length:
            return mu, 0
        return mu, min(length, allowed)

    def _judge_mu(self, step: Step) -> None:
        is_off = abs(step.miss) > 3 * step.error + 2 * PRECISION
        if is_off and self._done >= self.target.p.warmup:
            self._mu_is_known = False
        self._mu_is_close = self._mu_is_known or (step.close and len(self.rounds) > 1)

    def _next_plan(self) -> Plan:
        warmup = self.target.p.warmup
        if self.finished and not self.target.bra:
            # Only the rounds of the warm-up that was asked for make extra passes.
            starts = np.cumsum([0, *(past.sweeps for past in self.rounds)])
            tried = [past for past, start in zip(self.rounds, starts, strict=False) if 0 < start < warmup]
            return best_plan(self.target.model, tried)
        return plain_plan(self.target.model) if self._done >= warmup else self.ensemble.plan

    def result(self) -> Warmed:
        return Warmed(self.ensemble, self.previous)

    def _shown(self) -> Ensemble:
        if not self.rounds:
            return self.ensemble.emptied()
        if self.previous and self.previous.sweeps > self.ensemble.sweeps:
            return self.previous
        return self.ensemble

    def estimates(self) -> Table:
        shown = self._shown()
        table = estimator_of(self.target).table(shown.tallies, shown.mu, provisional=True)
        table.put("sweeps_done", [0] * len(shown.chains), "chain")
        return table

    def error(self) -> float:
        return math.nan if self.target.bra else quick_energy_error(self.target.model, self._shown().tallies)

    def seconds_left(self, slowness: float) -> float:
        p = self.target.p
        model = self.target.model
        expected = max(p.warmup, self._done + self._round_length)
        if self.target.tuned:
            expected = max(expected, likely_sweeps(p, model))
        warming = (expected - self._done) * p.chains - self.ensemble.sweeps
        measuring = p.chains * self.target.most_sweeps
        visits = warming * model.schedule.slices + measuring * warmup_plan(model).visits(model.schedule.slices)
        return self.ensemble.seconds_for(visits, slowness)

    def put(self, table: Table) -> None:
        table.put("warmup_done", self._done)
        stored_chains.put_rounds(table, self.rounds, self._round_length, self.target.model.density)
        if not self.finished:
            layout = estimator_of(self.target).layout
            stored_chains.put_chains(table, self.target.model, self.ensemble.chains, self.ensemble.tallies, layout)

    def restore(self, saved: xr.Dataset) -> None:
        """If it had finished, the stored tallies are those of the measurement, and its result hands them on."""
        layout = estimator_of(self.target).layout
        self.rounds, self._round_length = stored_chains.stored_rounds(saved)
        count = len(self.target.share if self.finished and self.target.share else self.ensemble.chains)
        chains, tallies = stored_chains.stored_chains(saved, self.target.model, count, layout)
        self.ensemble = replace(self.ensemble, chains=tuple(chains), tallies=tuple(tallies))
