"""One set of parameters on its way through warm-up and measurement. It starts no thread and reads no clock."""

import copy
import math
import uuid
from collections.abc import Sequence
from typing import Self

import numpy as np

from .._analysis.diagnostics import diagnose
from .._analysis.estimates import Estimator
from .._analysis.jackknife import ratio
from .._analysis.scalars import energy_sum, sign_is_lost
from .._analysis.table import Table
from .._analysis.tally import Tally, pooled, widest
from .._engine import arrays as at
from .._engine.route import Plan
from .._model.arrays import PARTICLE_HOLE
from .._model.model import starting_mu
from .._parameters import Parameters, model_of, values_of
from .._work.chain import Chain, Outcome, Task
from .cost import first_interval, slice_seconds, tuning_budget
from .planning import best_plan, plain_plan, trial_plan
from .rounds import Round, digest
from .tuning import judge

_FIRST_ROUND = 8


class Point:
    def __init__(
        self, p: Parameters, bra: Parameters | None = None, mu_guess: float | None = None, first_stream: int = 0
    ) -> None:
        self.p, self.bra, self.estimator = p, bra, Estimator(p, bra)
        lattice = self.estimator.lattice
        self.sites, self._key = lattice.sites, uuid.uuid4().hex
        half_filled = model_of(p).pairing == PARTICLE_HOLE
        self.tuned = model_of(p).tuned and not half_filled
        if self.tuned:
            mu = starting_mu(model_of(p)) if mu_guess is None else mu_guess
        else:
            mu = p.mu or 0.0
        shape, plan = (model_of(p).schedule.slices, self.sites), trial_plan(p) if bra is None else Plan()
        self.chains = [
            Chain.fresh(p.seed, first_stream + k, shape, mu, plan, first_interval(p)) for k in range(p.chains)
        ]
        if half_filled:  # from random fields, a cold chain can freeze with more of one spin than of the other
            neel = [np.broadcast_to(lattice.stagger * sense > 0, shape).astype(np.uint8) for sense in (1, -1)]
            self.chains = [chain._replace(fields=neel[chain.stream % 2].copy()) for chain in self.chains]
        self.tallies = self._empty_tallies()
        self.previous: list[Tally] = []  # the last finished round's, shown until the next has caught up
        self.rounds: list[Round] = []
        self.round_length = min(p.warmup, _FIRST_ROUND)  # 0 once measuring
        if self.estimator.exact:
            self.round_length = 2 * self.tuned
        self.hurry = False  # set when time is short: tuning ends with the present round
        self.failure = ""
        self.seconds = self.measuring_seconds = 0.0  # of core time
        self._visits = 0  # of slices, in those seconds

    def _empty_tallies(self) -> list[Tally]:
        return [Tally.empty(self.estimator.row_length)] * len(self.chains)

    @property
    def measuring(self) -> bool:
        return self.round_length == 0

    @property
    def warmup_done(self) -> int:
        return int(sum(done.sweeps for done in self.rounds))

    @property
    def catching_up(self) -> bool:
        """Measuring has only just begun, so the estimates are still poorer than the warm-up's."""
        made, before = (sum(tally.sweeps for tally in tallies) for tallies in (self.tallies, self.previous))
        return self.measuring and made < before

    @property
    def goal(self) -> int:
        """The sweeps that each chain is to make in this round."""
        if not self.measuring:
            return self.round_length
        return 1 if self.estimator.exact else self.p.sweeps or 10**15

    def waiting(self) -> list[int]:
        """The chains that have sweeps to make, the furthest behind first."""
        behind = [k for k, tally in enumerate(self.tallies) if tally.sweeps < self.goal]
        return sorted(behind, key=lambda k: self.tallies[k].sweeps)

    def task(self, index: int, seconds: float) -> Task:
        ends = tuple(values_of(end) for end in (self.p, self.bra) if end is not None)
        tally = self.tallies[index]
        return Task(self._key, ends, self.chains[index], tally.open_bin(), tally.sweeps, self.goal, seconds)

    def absorb(self, index: int, outcome: Outcome) -> None:
        self._visits += (outcome.chain.draws - self.chains[index].draws) // (self.sites + 1)
        self.chains[index] = outcome.chain
        self.tallies[index] = self.tallies[index].extended(outcome.rows, outcome.trace, outcome.drift)
        self.seconds += outcome.seconds
        self.measuring_seconds += outcome.seconds
        if not self.measuring and not self.waiting():
            self._next_round()

    def _next_round(self) -> None:
        p, mu = self.p, self.chains[0].mu
        self.rounds.append(digest(p, self.sites, mu, self.tallies))
        done, length, reached = self.warmup_done, math.ceil(1.5 * self.round_length), True
        if self.tuned:
            verdict = judge(p, self.sites, self.rounds)
            mu, reached = verdict.mu, verdict.reached and self.round_length >= 32
            length = length if verdict.close else self.round_length + 1
        if self.estimator.exact:
            length = 2 * (self.tuned and abs(verdict.miss) > 1e-9 and len(self.rounds) < 200)
        elif self.hurry:
            length = 0
        elif done < p.warmup:
            length = length if 2 * length < p.warmup - done else p.warmup - done
        else:
            left = tuning_budget(p) - done
            length = 0 if reached or left < length / 4 else min(length, left)

        plan = self.chains[0].plan
        if self.bra is None and length == 0:
            starts = np.cumsum([0, *(past.sweeps for past in self.rounds)])
            plan = best_plan(
                p, [past for past, start in zip(self.rounds, starts, strict=False) if 0 < start < p.warmup]
            )
        elif done >= p.warmup:
            plan = plain_plan(p)
        self.chains = [chain._replace(mu=mu, plan=plan) for chain in self.chains]
        self.previous = self.tallies if len(self.rounds) > 1 else []
        self.tallies, self.round_length, self.measuring_seconds = self._empty_tallies(), length, 0.0

    def shown(self) -> tuple[Sequence[Tally], bool]:
        """The tallies that a snapshot should use, and whether they come from the warm-up."""
        sweeps = sum(tally.sweeps for tally in self.tallies)
        if self.measuring and (sweeps or not self.previous):
            return self.tallies, False
        if not self.rounds:
            return self._empty_tallies(), True
        return self.previous if sum(tally.sweeps for tally in self.previous) > sweeps else self.tallies, True

    def energy_error(self) -> float:
        """A quick figure for sharing out effort: NaN before any estimate, and infinite for a lost sign."""
        tallies, _ = self.shown()
        bins = pooled(tallies, widest(tallies, 32), at.SITES_START)
        if len(bins) < 2:
            return np.nan
        if self.bra is not None:  # a link has no energy, and all links count alike
            return 1.0
        return np.inf if sign_is_lost(bins) else ratio(energy_sum(self.p, bins), bins[:, at.WEIGHT] * self.sites)[1]

    def finished(self) -> bool:
        if self.failure or not self.measuring or not self.waiting():
            return self.measuring or bool(self.failure)
        target = self.p.target_error
        if target is None or not self.energy_error() <= target:
            return False
        # The error that counts is the reported one, and only once there are enough samples to trust it.
        found = diagnose(self.p, self.tallies)
        bins = pooled(self.tallies, found.bin_sweeps, at.SITES_START)
        error = ratio(energy_sum(self.p, bins), bins[:, at.WEIGHT] * self.sites)[1]
        sweeps = min(tally.sweeps for tally in self.tallies)
        return error <= target and sweeps >= 32 and not found.effective_samples < 200

    def estimates(self) -> Table:
        tallies, provisional = self.shown()
        weights = [max(tally.sweeps, 1) for tally in self.tallies]
        mus = [chain.mu for chain in self.chains]
        mu = (
            self.rounds[-1].mu
            if tallies is self.previous
            else mus[0] + np.average(np.subtract(mus, mus[0]), weights=weights)
        )
        table = self.estimator.table(tallies, float(mu), provisional)
        if self.failure:
            table.put("warnings", self.failure)
        return table

    def seconds_left(self) -> float:
        """Of core time, roughly; infinite for a run that goes on until it is stopped."""
        p, slices = self.p, model_of(self.p).schedule.slices
        visit = self.seconds / self._visits if self._visits else slice_seconds(p)
        made = sum(tally.sweeps for tally in self.tallies)
        if not self.measuring:
            expected = max(p.warmup, self.tuned * tuning_budget(p) / 2, self.warmup_done + self.round_length)
            warming = ((expected - self.warmup_done) * len(self.chains) - made) * slices
            return visit * (warming + (p.sweeps or np.inf) * len(self.chains) * trial_plan(p).visits(slices))
        sweeps = (self.goal if p.sweeps else np.inf) * len(self.chains)
        if p.target_error and np.isfinite(error := self.energy_error()):
            sweeps = min(sweeps, made * (error / p.target_error) ** 2)
        return float(visit * max(sweeps - made, 0) * self.chains[0].plan.visits(slices))

    def frozen(self) -> Self:
        """A copy that later sweeps leave alone. Chains and tallies are never changed in place."""
        twin = copy.copy(self)
        twin.chains, twin.tallies, twin.rounds = list(self.chains), list(self.tallies), list(self.rounds)
        return twin
