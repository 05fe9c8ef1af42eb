"""One set of parameters on its way through warm-up and measurement. It starts no thread and reads no clock."""

import copy
import math
import uuid
from collections.abc import Collection, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr

from ..._analysis.estimates import Estimator
from ..._analysis.record import put_chosen
from ..._analysis.table import Table
from ..._analysis.tally import Tally
from ..._engine.route import Plan
from ..._model.arrays import PARTICLE_HOLE
from ..._model.model import starting_mu
from ..._parameters import Parameters, model_of, values_of
from ..._work.chain import Chain, Task
from ..._work.dynamics import load_dynamics_engine
from ..._work.jobs import Call, Engine
from ..._work.worker import advance, load_engine
from . import state
from .ending import energy_meets, next_check, quick_energy_error
from .planning import best_plan, plain_plan, warmup_plan
from .rounds import Round, summarise_round
from .tuning import PRECISION, likely_sweeps, next_mu
from .work_model import first_interval, tuning_budget

_FIRST_ROUND = 8
_LAST_DEADLINE = 0.4  # as a share of the time limit


class Point:
    """The chains of one set of parameters, and what they have measured.

    The driver asks `waiting` which chains have work to do, runs the `job` of each, and gives its outcome to
    `absorb`, until the point has `finished`. A kind of point with an earlier stage of its own overrides these
    methods, and calls `begin` when that stage is over.
    """

    bra: Parameters | None = None  # if it is set, the point measures the overlap with this state

    def __init__(self, p: Parameters, first_stream: int = 0) -> None:
        self.failure = ""
        self.seconds = 0.0  # of core time, in all stages
        self.time_used = 0.0  # the share of the time limit that has passed
        # At these shares of the time limit, tuning is cut short, and then even the warm-up that was asked for.
        self.tuning_deadline = self.warmup_deadline = _LAST_DEADLINE
        self.chosen: dict[str, Any] = {}  # parameters that the point found for itself; `parameters_of` applies them
        self.begin(p, first_stream)

    def begin(self, p: Parameters, first_stream: int = 0) -> None:
        """Start the warm-up of these parameters, with fresh chains on the random streams from `first_stream` on."""
        model = model_of(p)
        self.p, self.estimator, self.sites = p, Estimator(p, self.bra), model.sites
        self._key = uuid.uuid4().hex
        half_filled = model.pairing == PARTICLE_HOLE
        self.tuned = model.tuned and not half_filled
        mu = starting_mu(model) if self.tuned else p.mu or 0.0
        shape, plan = (model.schedule.slices, self.sites), warmup_plan(p) if self.bra is None else Plan()
        streams = range(first_stream, first_stream + p.chains)
        self.chains = [Chain.fresh(p.seed, stream, shape, mu, plan, first_interval(p)) for stream in streams]
        # From random fields, a cold chain can freeze with more of one spin than of the other. A mean-field trial has
        # an order of its own, with which the opposite Néel pattern can have next to no overlap.
        if half_filled and not (model.method.layered or model.trial.kind.closes_shells):
            neel = [np.broadcast_to(model.lattice.stagger * sense > 0, shape).astype(np.uint8) for sense in (1, -1)]
            self.chains = [chain._replace(fields=neel[chain.stream % 2].copy()) for chain in self.chains]
        self.tallies = self._empty_tallies()
        self.previous: list[Tally] = []  # of the last finished round; they are shown until the next has more sweeps
        self.rounds: list[Round] = []
        self.round_length = 2 * self.tuned if model.free else min(p.warmup, _FIRST_ROUND)  # 0 once measuring
        self.mu_is_close = not self.tuned  # the density is within its noise of the target
        self.measuring_seconds = 0.0
        self._mu_is_known = False
        self._awaited: frozenset[int] | None = None  # once the warm-up is cut short: the chains still at work
        self._checked = 0, False  # the sweeps at the last look at the error, and whether it met its target
        self._timed = 0.0, 0  # core seconds, and the visits to slices that were made in them

    def guess_mu(self, mu: float, known: bool = False) -> None:
        """Start tuning from this mu. One that is `known` is kept, unless the warm-up finds the density to be off."""
        if self.tuned and not self.estimator.exact:
            self.chains, self._mu_is_known = [chain._replace(mu=mu) for chain in self.chains], known

    def _empty_tallies(self) -> list[Tally]:
        return [Tally.empty(self.estimator.row_length)] * len(self.chains)

    @property
    def measuring(self) -> bool:
        return self.round_length == 0

    @property
    def phase(self) -> str:
        return "measuring" if self.measuring else "tuning" if self.tuned else "warming up"

    @property
    def warmup_done(self) -> int:
        return int(sum(done.sweeps for done in self.rounds))

    @property
    def goal(self) -> int:
        """The sweeps that each chain is to make before anything is decided again."""
        if not self.measuring:
            return self.round_length
        if self.estimator.exact:
            return 1
        most, (checked, met) = self.p.sweeps or 10**15, self._checked
        if self.p.target_error is None:
            return most
        return min(most, next_check(max(checked + (not met), *(tally.sweeps for tally in self.tallies))))

    def waiting(self) -> list[int]:
        """The chains that have work to do, with the furthest behind first."""
        goal, among = self.goal, range(len(self.chains)) if self._awaited is None else self._awaited
        return sorted((k for k in among if self.tallies[k].sweeps < goal), key=lambda k: self.tallies[k].sweeps)

    def job(self, index: int, seconds: float) -> Call:
        """The next piece of work for this chain, of about this duration. Calling it changes nothing."""
        ends = tuple(values_of(end) for end in (self.p, self.bra) if end is not None)
        chain, tally = self.chains[index], self.tallies[index]
        task = Task(self._key, ends, chain, tally.open_bin(), tally.sweeps, self.goal, seconds, self.measuring)
        return Call(advance, (task,), self.engines())

    def engines(self) -> tuple[Engine, ...]:
        loaders = [load_engine, *[load_dynamics_engine] * (self.estimator.dynamics is not None)]
        return tuple(Engine(load, self.estimator.is_complex) for load in loaders)

    def absorb(self, index: int, outcome: Any) -> None:
        """Take in what this chain's job returned. Every kind of outcome has the attribute `seconds`."""
        visits = (outcome.chain.draws - self.chains[index].draws) // (self.sites + 1)
        self._timed = self._timed[0] + outcome.seconds, self._timed[1] + visits
        self.chains[index] = outcome.chain
        self.tallies[index] = self.tallies[index].extended(outcome.rows, outcome.trace, outcome.drift)
        self.seconds += outcome.seconds
        self.measuring_seconds += outcome.seconds
        if self._awaited is not None:
            self._awaited -= {index}
        if not self.measuring and not self.waiting():
            self._end_round()

    def keep_time(self, used: float, busy: Collection[int]) -> bool:
        """Note how much of the time limit has passed. If the warm-up is overdue, end it, and return True.

        The jobs of the `busy` chains are under way, so they still count for the present round.
        """
        self.time_used = used
        deadline = self.tuning_deadline if self.warmup_done >= self.p.warmup else self.warmup_deadline
        if used < deadline or self.measuring or not self.rounds or self.estimator.exact or self._awaited is not None:
            return False
        self._awaited = frozenset(busy)
        if not self.waiting():
            self._end_round()
        return True

    def _end_round(self) -> None:
        mu, length, cut_short = self.chains[0].mu, 0, self._awaited is not None
        if not cut_short or min(tally.sweeps for tally in self.tallies) >= _FIRST_ROUND:
            self.rounds.append(summarise_round(self.p, self.sites, mu, self.tallies))
            self.previous = self.tallies if len(self.rounds) > 1 else []
            mu, length = self._next_round()
        length = 0 if cut_short else length

        plan = self.chains[0].plan
        if self.bra is None and length == 0:
            starts = np.cumsum([0, *(past.sweeps for past in self.rounds)])
            tried = [past for past, start in zip(self.rounds, starts, strict=False) if 0 < start < self.p.warmup]
            plan = best_plan(self.p, tried)
        elif self.warmup_done >= self.p.warmup:
            plan = plain_plan(self.p)
        self.chains = [chain._replace(mu=mu, plan=plan) for chain in self.chains]
        self.tallies, self.round_length, self.measuring_seconds = self._empty_tallies(), length, 0.0
        self._awaited = None

    def _next_round(self) -> tuple[float, int]:
        """Its mu and its length, which is 0 if the measurement can begin."""
        p, done, mu = self.p, self.warmup_done, self.chains[0].mu
        length, reached = math.ceil(1.5 * self.round_length), True
        if self.tuned:
            step = next_mu(p, self.sites, self.rounds)
            if self.estimator.exact:
                return step.mu, 2 * (abs(step.miss) > 1e-9 and len(self.rounds) < 200)
            if done >= p.warmup and abs(step.miss) > 3 * step.error + 2 * PRECISION:
                self._mu_is_known = False
            if not self._mu_is_known:
                mu, reached = step.mu, step.reached and self.round_length >= 32
                length = length if step.close else self.round_length + 1
            self.mu_is_close = self._mu_is_known or (step.close and len(self.rounds) > 1)
        if done < p.warmup:
            return mu, length if 2 * length < p.warmup - done else p.warmup - done
        left = tuning_budget(p) - done
        return mu, 0 if reached or left < length / 4 else min(length, left)

    def finished(self) -> bool:
        """The driver calls this after every `absorb`. It also looks at the error, if that is due."""
        if self.failure or not self.measuring:
            return bool(self.failure)
        if self.p.target_error is not None and not self.estimator.exact and not self.waiting():
            self._checked = self.goal, self._meets_target()
        return not self.waiting()

    def _meets_target(self) -> bool:
        return energy_meets(self.p.target_error, self.p, self.tallies)

    def shown(self) -> tuple[Sequence[Tally], bool]:
        """The tallies that a snapshot should use, and whether they come from the warm-up."""
        sweeps = sum(tally.sweeps for tally in self.tallies)
        if self.measuring and (sweeps or not self.previous):
            return self.tallies, False
        if not self.rounds:
            return self._empty_tallies(), True
        return self.previous if sum(tally.sweeps for tally in self.previous) > sweeps else self.tallies, True

    def error(self) -> float:
        """A quick figure for the error that `target_error` refers to, by which a scan shares out its time.

        It is infinite for a lost sign. It is NaN before any estimate, and also while the measurement has fewer
        sweeps than the last round of the warm-up had, so that the point is given time to catch up.
        """
        made, before = (sum(tally.sweeps for tally in tallies) for tallies in (self.tallies, self.previous))
        return np.nan if self.measuring and made < before else self._error_of(self.shown()[0])

    def _error_of(self, tallies: Sequence[Tally]) -> float:
        return quick_energy_error(self.p, tallies)

    @property
    def measured_visit_seconds(self) -> float | None:
        """The core time of one visit to a slice, once enough of them have been timed."""
        seconds, visits = self._timed
        return seconds / visits if seconds > 0.2 else None

    def seconds_left(self, visit_seconds: float) -> float:
        """An estimate of the core time still needed. It is infinite for a run that goes on until it is stopped.

        `visit_seconds` is the forecast for one visit to a slice, which serves until the point has timed its own.
        """
        p, slices, chains = self.p, model_of(self.p).schedule.slices, len(self.chains)
        visit = self.measured_visit_seconds or visit_seconds
        made = sum(tally.sweeps for tally in self.tallies)
        sweeps = (1 if self.estimator.exact else p.sweeps or np.inf) * chains
        if not self.measuring:
            expected = max(p.warmup, self.tuned * likely_sweeps(p), self.warmup_done + self.round_length)
            warming = ((expected - self.warmup_done) * chains - made) * slices
            return visit * (warming + sweeps * warmup_plan(p).visits(slices))
        if p.target_error and np.isfinite(error := self._error_of(self.tallies)):
            sweeps = min(sweeps, made * (error / p.target_error) ** 2)
        return float(visit * max(sweeps - made, 0) * self.chains[0].plan.visits(slices))

    def table(self) -> Table:
        """The estimates so far, and the whole state. It is called on a `frozen` copy, in any thread."""
        tallies, provisional = self.shown()
        mus, weights = [chain.mu for chain in self.chains], [max(tally.sweeps, 1) for tally in self.tallies]
        # Merged chains may have been tuned apart. This form of their mean is exact when all are equal.
        mu = mus[0] + np.average(np.subtract(mus, mus[0]), weights=weights)
        table = self.estimator.table(
            tallies, float(self.rounds[-1].mu if tallies is self.previous else mu), provisional
        )
        if self.failure:
            table.put("warnings", self.failure)
        if self.chosen:
            put_chosen(table, self.chosen)
        table.put("sweeps_done", [tally.sweeps * self.measuring for tally in self.tallies], "chain")
        table.put("warmup_done", self.warmup_done)
        state.put_rounds(table, self.rounds, self.round_length, self.p.density)
        state.put_chains(table, self.chains, self.tallies, self.estimator.layout)
        return table

    def restore(self, saved: xr.Dataset) -> None:
        """Take the state from what `table` gave. In a scan, its arrays may have been padded with NaN or 0."""
        shape = self.chains[0].fields.shape
        self.chains, self.tallies = state.stored_chains(saved, len(self.chains), shape, self.estimator.layout)
        self.rounds, self.round_length = state.stored_rounds(saved)

    def frozen(self) -> Self:
        """A copy that later sweeps leave alone. Chains and tallies are never changed in place."""
        twin = copy.copy(self)
        twin.chains, twin.tallies, twin.rounds = list(self.chains), list(self.tallies), list(self.rounds)
        return twin
