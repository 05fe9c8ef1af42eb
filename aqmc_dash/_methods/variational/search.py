"""The search for the lowest energy: a race between trial states, with more layers at each stage.

In every round, each chain samples the gradient of each candidate, and the candidates then move. After each stage the
worse half drops out, and the rest get more layers. Once the leader's new layers have not paid for the error that they
add, they are taken back, and the rest of the time polishes its steps.
"""

import copy
import math
import time
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..._model.model import Model
from ..._parameters import Parameters
from .. import race
from .candidate import Candidate, sign_floor
from .continuity import moves_smoothly
from .depth import MOST_LAYERS, DepthEstimate, last_gain, next_depth
from .effort import LARGEST_SEARCH_SHARE, SEARCH_SHARE, Effort, sample_work, sweep_work
from .gradient_job import GradientOutcome

_STAGE_SHARE = 1 / 8  # of the search, which allows seven depths and the polishing
_FEWEST_ROUNDS = 4  # of a stage, so that the steps can move far enough
_FEWEST_SWEEPS = 40  # of a job at a sign of 1; fewer give no usable gradient
_LONGEST_JOB = 1.5  # nominal seconds, so that the plots move and checkpoints are written
_DECIDING_LAYERS = 8  # the last two race on to here, since a state without order catches up late
_TRIAL_DOUBT = 0.002  # in hoppings: how well the mean-field energies tell the final ones apart, and the price of order
HIGH_SIGN = 0.8  # above it layers cost little, and correlations need them long after the energy has settled


class Iteration(NamedTuple):
    """The leading candidate in one round."""

    energy: float
    error: float
    sign: float
    trial: str
    steps: np.ndarray

    @classmethod
    def of(cls, leader: Candidate) -> Self:
        reading = leader.reading()
        if not leader.has_energy:
            reading = reading._replace(energy=np.nan, error=np.nan)
        return cls(reading.energy, reading.error, reading.sign, leader.label(), leader.changes()["steps"])


@dataclass
class Search:
    """Everything that a stored run needs to go on. Its attributes are replaced and never changed in place."""

    candidates: list[Candidate]  # the leader is first
    entrants: int
    began: float  # on the run's clock
    sweeps: int = _FEWEST_SWEEPS  # for each job of the present round
    work: float = 0.0  # in nominal seconds
    progress: float = 0.0  # from 0 to 1, and beyond while polishing pays
    stage_began: float = 0.0  # the progress then
    stage_rounds: int = 0
    limit: str = ""  # why it goes no deeper; empty while it may
    runner_up: dict[str, Any] = field(default_factory=dict)  # the parameters of the last trial state to drop out
    finished: bool = False
    history: list[Iteration] = field(default_factory=list)

    @property
    def leader(self) -> Candidate:
        return self.candidates[0]

    def after(self, p: Parameters, model: Model, outcomes: list[GradientOutcome], clock: float | None) -> Self:
        """The search after a round, from the outcomes by candidate and chain. `clock` is the run's time so far."""
        samples = self.sweeps * p.chains
        work = samples * len(self.candidates) * sample_work(model, self.leader.layers)
        new = replace(self, work=self.work + work, stage_rounds=self.stage_rounds + 1)
        effort = Effort(p, model, (p.time_limit or math.inf) * new._speed(clock))
        by_candidate = [outcomes[start : start + p.chains] for start in range(0, len(outcomes), p.chains)]
        moved = [_moved(one, own, samples, effort) for one, own in zip(self.candidates, by_candidate, strict=True)]
        new.candidates = [moved[k] for k in race.ranking([_entrant(one, effort) for one in moved])]
        new.history = [*self.history, Iteration.of(new.leader)]
        if not new.leader.has_energy:  # nothing can be decided until shorter steps or more samples give a sign
            return new

        reading = new.leader.reading()
        budget = effort.budget(reading)
        new.progress = self.progress + work / budget
        if new.stage_rounds >= _FEWEST_ROUNDS and new.progress - new.stage_began >= _STAGE_SHARE:
            new._end_stage(effort)
        job = min(budget * _STAGE_SHARE / (_FEWEST_ROUNDS * p.chains * len(new.candidates)), _LONGEST_JOB)
        new.sweeps = math.ceil(max(job / sample_work(model, new.leader.layers), _FEWEST_SWEEPS / reading.sign))
        return new

    def _speed(self, clock: float | None) -> float:
        """The work that is done in a second. Without a clock, it is that of one nominal core."""
        if clock is None:
            return 1.0
        return self.work / (clock - self.began) if clock > self.began else math.inf

    def _end_stage(self, effort: Effort) -> None:
        if self.limit:
            self.finished = self.progress >= 1 and not self._worth_polishing(effort)
            return
        self.stage_began = self.progress
        self.stage_rounds = 0
        leader = self.leader
        asked = effort.p.layers
        if not asked and (unpaid := _why_layers_did_not_pay(leader, effort)):
            self._decide(leader.taken_back(_paying_growth(leader, effort)), unpaid)
        elif asked and (len(self.candidates) == 1 or leader.layers >= min(asked, _DECIDING_LAYERS)):
            deep_enough = leader if leader.layers == asked else leader.deepened(asked, effort.p.min_sign)
            self._decide(deep_enough, "that many were asked for")
        elif not asked and (reason := self._reason_to_stay()):
            self._decide(leader, reason)
        else:
            places = race.places_in_next_heat(len(self.candidates))
            self._keep(max(places, 2) if leader.layers < _DECIDING_LAYERS else places)
            layers = min(next_depth(leader.layers), asked or math.inf)
            self.candidates = [one.deepened(int(layers), effort.p.min_sign) for one in self.candidates]

    def _worth_polishing(self, effort: Effort) -> bool:
        """The noise in the steps can cost more energy than the error bar is wide."""
        has_time = self.progress * SEARCH_SHARE < LARGEST_SEARCH_SHARE
        return has_time and self.leader.noise_cost / effort.model.sites > effort.tolerated_cost(self.leader.reading())

    def _reason_to_stay(self) -> str:
        if self.leader.held_back:
            return "more would bring the sign below min_sign"
        if self.leader.layers >= MOST_LAYERS:
            return "the search goes no deeper"
        if self.progress > 1 - _STAGE_SHARE:
            return "the optimisation had used its share of the time"
        return ""

    def _keep(self, places: int) -> None:
        if len(self.candidates) > places:
            self.runner_up = self.candidates[places].settings()
        self.candidates = self.candidates[:places]

    def _decide(self, winner: Candidate, reason: str) -> None:
        self._keep(1)
        self.candidates = [winner]
        self.limit = reason

    def cut_short(self, p: Parameters) -> Self:
        """The search as it ends when the clock allows no further round."""
        ended = replace(self, finished=True)
        winner = self.leader.stretched(p.layers) if p.layers and self.leader.layers != p.layers else self.leader
        ended._decide(winner, self.limit or "the time limit ended the optimisation")
        return ended

    def describe(self) -> str:
        """What it has chosen, and why."""
        trial = self.leader.label()
        depth = "1 layer" if self.leader.layers == 1 else f"{self.leader.layers} layers"
        if not self.finished:
            return f"So far the best trial state is {trial}, with {depth}."
        if self.entrants > 1:
            trial += f", the best of {self.entrants} that were tried"
        return f"The trial state is {trial}. It has {depth}, because {self.limit}."


class Moved(NamedTuple):
    search: Search
    seconds: float


def move(search: Search, p: Parameters, model: Model, outcomes: list[GradientOutcome], clock: float | None) -> Moved:
    """`Search.after` as a job, since checking a moved trial state diagonalises it."""
    began = time.thread_time()
    search = search.after(p, model, outcomes, clock)
    return Moved(search, time.thread_time() - began)


def _moved(before: Candidate, outcomes: list[GradientOutcome], samples: int, effort: Effort) -> Candidate:
    # Errors grow as 1 / sign, which gives the sign a price in energy.
    error = effort.final_error(before.reading()) if before.has_energy else 0.0
    sign_price = race.ERROR_PRICE * error * effort.model.sites
    candidate = copy.copy(before)
    candidate.learn(outcomes, samples * sweep_work(effort.model, before.layers), sign_price, effort.p.min_sign)
    if candidate.settings() != before.settings() and not moves_smoothly(effort.p, before, candidate):
        candidate.x = np.append(candidate.x[: before.step_count], before.x[before.step_count :])
    return candidate


def _entrant(candidate: Candidate, effort: Effort) -> race.Entrant:
    """The mean-field energy counts as a first heat. The sign counts twice, since more layers are to come.

    A trial without order keeps the symmetries, and catches up in those layers, but only if its sign allows them.
    """
    doubt = _TRIAL_DOUBT * candidate.scales.hopping
    now = candidate.reading()
    heats = [*candidate.readings, now]
    return race.Entrant(
        energies=[candidate.excess_energy, *(heat.energy for heat in heats)],
        errors=[doubt, *(heat.error for heat in heats)],
        final_error=effort.final_error(now._replace(noise=now.noise / now.sign**2)),
        penalty=0.0 if candidate.ordered else -doubt * now.sign**2,
    )


def _why_layers_did_not_pay(candidate: Candidate, effort: Effort) -> str:
    """Why its last layers should be taken back, if they should."""
    if candidate.earlier_x is None:
        return ""
    return _objection(candidate, candidate.reading(), candidate.lengthening(), effort)


def _paying_growth(candidate: Candidate, effort: Effort) -> float:
    """Where more layers do not pay, longer steps still may. The gradient is too noisy to tell, at such a sign."""
    if candidate.reading().sign < effort.p.min_sign:  # the aim was far off, and would be so again
        return 0.0
    before = candidate.readings[-1]
    floor = sign_floor(before, candidate.layers, effort.p.min_sign)
    growth = candidate.room_to_grow(floor)
    objection = _objection(candidate, before._replace(sign=floor), growth / candidate.usual_growth(), effort)
    return 0.0 if objection else growth


def _objection(candidate: Candidate, after: DepthEstimate, lengthening: float, effort: Effort) -> str:
    """Why a state that reads as `after` is worse than the candidate was at its last depth, if it is.

    `lengthening` is the share of the usual growth by which that state is longer.
    """
    if after.sign < effort.p.min_sign:
        return "more would bring the sign below min_sign"
    before = candidate.readings[-1]
    after = effort.at_depth(before, after)
    if effort.loses_target(before, after):
        return "more would put target_error out of reach"
    usual_gain = last_gain([*candidate.readings, candidate.reading()], candidate.trial_energy, candidate.scales.hopping)
    cost = race.ERROR_PRICE * (effort.final_error(after, before) - effort.final_error(before))
    if after.sign < HIGH_SIGN and cost > usual_gain * candidate.shortfall() * lengthening:
        return "more would widen the error bar by more than they gain"
    return ""
