"""The course of an optimisation: a race between trial states, with more layers at each stage.

In every round, each chain samples the gradient of each candidate, and the candidates then move. At the end of a stage
those that lag behind drop out, and the others get more layers if that pays. The last stage polishes the winner.
"""

import copy
import math
import time
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..._errors import ParameterError
from ..._model.model import Model
from ..._parameters import Parameters, quietly_replaced
from ..._work.gradients import GradientOutcome
from .candidate import UNKNOWN, Candidate
from .depth import LADDER, Reading, expected_reading, next_depth
from .effort import Effort, sample_work, sweep_work

# As shares of the whole optimisation.
_ROUND_SHARE = 0.02
_STAGE_SHARE = 0.11
_LAST_DEEPENING = 0.8
_FEWEST_ROUNDS = 4
_FEWEST_SWEEPS = 40
_LONGEST_JOB = 1.5  # nominal seconds
_WORTHWHILE = 0.3  # the smallest gain that is worth more layers, in units of the final error
_HANDICAP_SHARE = 0.5  # how much of a lag in the mean-field energy survives the layers
_HANDICAP_ERROR = 0.002  # in hoppings
_ORDER_PRICE = 0.002  # in hoppings
_ERROR_PRICE = 2  # the gain that is worth a unit of growth in the final error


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
        if reading.error >= UNKNOWN * leader.scales.unit:
            reading = reading._replace(energy=np.nan, error=np.nan)
        return cls(reading.energy, reading.error, min(reading.sign, 1.0), leader.label(), leader.changes()["steps"])


@dataclass
class Search:
    """Everything that a stored run needs to go on. Its attributes are replaced and never changed in place."""

    candidates: list[Candidate]  # the leader is first
    entrants: int
    began: float  # on the run's clock
    sweeps: int = _FEWEST_SWEEPS  # for each job of the present round
    work: float = 0.0  # in nominal seconds
    progress: float = 0.0  # from 0 to 1
    stage_began: float = 0.0  # the progress then
    stage_rounds: int = 0
    limit: str = ""  # why it goes no deeper; empty while it may
    gain_left: float = 0.0  # what the fit expects of infinitely many layers
    still_falling: bool = False
    finished: bool = False
    history: list[Iteration] = field(default_factory=list)

    @property
    def leader(self) -> Candidate:
        return self.candidates[0]

    def _is_gauging(self, p: Parameters) -> bool:
        """One layer is too crude to rank trial states or to guide deeper steps. It only gauges the speed and noise."""
        return self.leader.layers == 1 and p.layers != 1

    def after(self, p: Parameters, model: Model, outcomes: list[GradientOutcome], clock: float) -> Self:
        """The search after a round, from the outcomes by candidate and chain. `clock` is the run's time so far."""
        layers = self.leader.layers
        samples = self.sweeps * p.chains
        work = samples * len(self.candidates) * sample_work(model, layers)
        new = replace(self, work=self.work + work, stage_rounds=self.stage_rounds + 1)
        allowed = p.time_limit * new.work / max(clock - self.began, 1e-3) if p.time_limit else math.inf
        effort = Effort(p, model, allowed)
        moved = [
            _moved(candidate, outcomes[k * p.chains : (k + 1) * p.chains], samples * sweep_work(model, layers), effort)
            for k, candidate in enumerate(self.candidates)
        ]
        scores, _ = _scores(moved, effort)
        new.candidates = [moved[k] for k in np.argsort(scores, kind="stable")]
        new.history = [*self.history, Iteration.of(new.leader)]

        budget = effort.budget(new._steadiest_reading(), new.leader.is_slow)
        new.progress = self.progress + min(work / budget, 2 * _ROUND_SHARE)
        if p.time_limit:
            new.progress = max(new.progress, clock / (0.45 * p.time_limit))
        new._end_stage_if_due(p, effort)
        job = min(_ROUND_SHARE * budget / (p.chains * len(new.candidates)), _LONGEST_JOB)
        if new._is_gauging(p):
            job *= 0.2
        new.sweeps = max(int(job / sample_work(model, new.leader.layers)), _FEWEST_SWEEPS)
        return new

    def _steadiest_reading(self) -> Reading:
        """A round in which the sign was lost must not inflate the budget."""
        reading = self.leader.reading()
        earlier = [expected_reading(one, reading.layers) for one in self.leader.readings[-1:]]
        noisiest = 1e3 * self.leader.scales.unit**2
        return reading._replace(noise=min(reading.noise, *(4 * one.noise for one in earlier), noisiest))

    def _begin_stage(self) -> None:
        self.stage_began = self.progress
        self.stage_rounds = 0

    def _end_stage_if_due(self, p: Parameters, effort: Effort) -> None:
        if self.stage_rounds >= _FEWEST_ROUNDS and self._is_gauging(p):
            self.candidates = [one.restarted(min(LADDER[0], p.layers or LADDER[0])) for one in self.candidates]
            self._begin_stage()
        if self.stage_rounds < _FEWEST_ROUNDS or self.progress - self.stage_began < _STAGE_SHARE:
            return
        if self.limit:
            reading = self.leader.reading()
            self.finished = self.progress >= 1 and (reading.sign >= p.min_sign or self.progress > 1.5)
            self.gain_left = self.leader.gain()
            self.still_falling = self.gain_left > 2 * effort.final_error(reading)
            return
        self._drop_laggards(effort)
        self._begin_stage()
        self.limit, layers = self._next_stage(p, effort)
        if not self.limit:
            self.candidates = [one.deepened(layers) for one in self.candidates]
        elif len(self.candidates) > 1 and self.progress < 1 - 2 * _STAGE_SHARE:
            self.limit = ""  # the race is still open, and there is time to decide it
        else:
            self.candidates = self.candidates[:1]

    def _drop_laggards(self, effort: Effort) -> None:
        """More layers can make up for a poorer trial state, so a candidate may lag by a part of their gain."""
        scores, error = _scores(self.candidates, effort)
        close = scores - scores[0] <= 2 * error + 0.2 * self.leader.gain()
        room = max(3 - len(self.leader.readings), 2 if self.progress < 0.6 else 1)
        self.candidates = [one for one, stays in zip(self.candidates, close, strict=True) if stays][:room]

    def _next_stage(self, p: Parameters, effort: Effort) -> tuple[str, int]:
        """Why no more layers are added, or else how many there will be."""
        now = self.leader.reading()
        deeper = next_depth(now.layers) or 100
        if now.layers == p.layers:
            return "that many were asked for", p.layers
        if p.layers:
            racing = len(self.candidates) > 1 and self.progress < 0.5
            return "", min(deeper, p.layers) if racing else p.layers
        if deeper > LADDER[-1] or self.progress > _LAST_DEEPENING:
            return "the optimisation had used its share of the time", now.layers
        error = effort.final_error(now)
        # While the distance from the ground state dwarfs the error bar, time is better spent on layers.
        biased = self.leader.gain() > 3 * error
        price = _ERROR_PRICE if biased else 2 * _ERROR_PRICE
        for layers in (deeper, (deeper + now.layers) // 2):
            then = expected_reading(now, layers)
            gain = self.leader.gain(layers)
            loses_target = p.target_error and error <= p.target_error < effort.final_error(then)
            if self.leader.held_back or then.sign < p.min_sign:
                reason = "more would bring the sign below min_sign"
            elif gain < _WORTHWHILE * error and not biased:
                return "more would gain less than the error bar", now.layers
            elif gain < price * effort.cost_of(now, then, biased) or loses_target:
                reason = "more would widen the error bar too much"
            else:
                return "", layers
        return reason, now.layers

    def cut_short(self, p: Parameters) -> Self:
        """The search as it ends when the clock allows no further round."""
        leader = self.leader
        if p.layers and leader.layers != p.layers:
            leader = leader.deepened(p.layers)
        limit = self.limit or "the time limit ended the optimisation"
        falling = self.still_falling or not self.limit
        return replace(self, candidates=[leader], finished=True, limit=limit, still_falling=falling)

    def describe(self) -> str:
        """What it has chosen, and why."""
        trial = self.leader.label()
        depth = "1 layer" if self.leader.layers == 1 else f"{self.leader.layers} layers"
        if not self.finished:
            return f"So far the best trial state is {trial}, with {depth}."
        if self.entrants > 1:
            trial += f", the best of {self.entrants} that were tried"
        trend = "The energy had levelled off with depth, within its error bar."
        if self.still_falling:
            amount = f", by roughly another {self.gain_left:.1g} per site" if self.gain_left > 0 else ""
            trend = f"The energy was still falling with depth{amount}."
        return f"The trial state is {trial}. It has {depth}, because {self.limit}. {trend}"


class Moved(NamedTuple):
    search: Search
    seconds: float


def move(search: Search, p: Parameters, model: Model, outcomes: list[GradientOutcome], clock: float) -> Moved:
    """`Search.after` as a job, since checking a moved trial state diagonalises it."""
    began = time.thread_time()
    search = search.after(p, model, outcomes, clock)
    return Moved(search, time.thread_time() - began)


def _moved(before: Candidate, outcomes: list[GradientOutcome], work: float, effort: Effort) -> Candidate:
    price = effort.sign_price(before.reading()) if len(before.bins) else 0.0
    candidate = copy.copy(before)
    candidate.learn(outcomes, work, price, effort.p.min_sign)
    if not _is_valid(effort.p, candidate):
        candidate.x = np.append(candidate.x[: before.step_count], before.x[before.step_count :])
    return candidate


def _scores(candidates: list[Candidate], effort: Effort) -> tuple[np.ndarray, float]:
    """Lower is better. Also returns the typical error of a score.

    A score is the energy, averaged over the depths so far and over what the mean-field energy predicts. An upper
    bound is only as good as its error bar, so the error that the candidate would have with more layers counts too.
    """
    hopping = candidates[0].scales.hopping
    latest = [one.reading() for one in candidates]
    readings = [[*one.readings, last] for one, last in zip(candidates, latest, strict=True)]
    layers, energy, error, _, _ = np.array(readings).T  # each is [depth, candidate]
    variance = np.median(error, axis=1) ** 2 + (1e-9 * hopping) ** 2
    weights = np.append(layers[:, 0] / layers[:, 0].mean() / variance, (_HANDICAP_ERROR * hopping) ** -2)
    handicaps = [_HANDICAP_SHARE * one.handicap for one in candidates]
    mean_energy = weights @ np.vstack([energy, handicaps]) / weights.sum()
    final_error = np.array([effort.final_error(expected_reading(last, max(last.layers, 7))) for last in latest])
    # A trial without order keeps the symmetries, so one with order must be better by a margin.
    margin = np.where([one.ordered for one in candidates], _ORDER_PRICE * hopping, 0)
    return mean_energy + _ERROR_PRICE * final_error + margin, float(weights.sum() ** -0.5)


def _is_valid(p: Parameters, candidate: Candidate) -> bool:
    """A stripe or a Néel trial can pass through an open shell as its fields change."""
    changes: dict[str, Any] = candidate.changes() | {"layers": None}
    try:
        for name, spacing in candidate.spacings().items():
            for sense in (-1, 0, 1):
                quietly_replaced(p, **changes | {name: changes[name] + sense * spacing})
    except ParameterError:
        return False
    return True
