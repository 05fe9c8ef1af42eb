"""The course of an optimisation: a race between trial states, with more layers at each stage.

In every round, each chain samples the gradient of each candidate, and the candidates then move. At the end of a stage
those that lag behind drop out, and the others get more layers if that pays. The last stage polishes the winner.
"""

import copy
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ..._errors import ParameterError
from ..._parameters import Parameters, quietly_replaced
from ..._work.gradients import GradientOutcome
from .candidate import Candidate, Scales
from .depth import LADDER, Reading, expected_reading, next_depth
from .effort import Effort, sample_work, sweep_work

_ROUND_SHARE, _STAGE_SHARE, _LAST_DEEPENING = 0.02, 0.11, 0.8  # as shares of the whole optimisation
_FEWEST_ROUNDS, _FEWEST_SWEEPS = 4, 40
_LONGEST_JOB = 1.5  # nominal seconds
_WORTHWHILE = 0.3  # the smallest gain that is worth more layers, in units of the final error
_HANDICAP_SHARE, _HANDICAP_ERROR = 0.5, 0.002  # how much of a lag in the mean-field energy survives the layers
_ORDER_PRICE = 0.002
_ERROR_PRICE = 2  # the gain that is worth a unit of growth in the final error


class Iteration(NamedTuple):
    """The leading candidate in one round."""

    energy: float
    error: float
    sign: float
    trial: str
    steps: np.ndarray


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

    def after(self, p: Parameters, scales: Scales, outcomes: list[list[GradientOutcome]], clock: float) -> Self:
        """The search after a round, from the outcomes by candidate and chain. `clock` is the run's time so far."""
        new, layers = copy.copy(self), self.leader.layers
        samples = self.sweeps * p.chains
        work = samples * len(self.candidates) * sample_work(p, layers)
        new.work, new.stage_rounds = self.work + work, self.stage_rounds + 1
        effort = Effort(p, p.time_limit * new.work / max(clock - self.began, 1e-3) if p.time_limit else math.inf)
        new.candidates = [copy.copy(candidate) for candidate in self.candidates]
        for candidate, found in zip(new.candidates, outcomes, strict=True):
            price = effort.sign_price(candidate.reading()) if len(candidate.bins) else 0.0
            before = candidate.x
            candidate.learn(found, samples * sweep_work(p, layers), scales, price, p.min_sign)
            if not _is_valid(p, candidate, scales):
                candidate.x = np.append(candidate.x[: 2 * layers + 1], before[2 * layers + 1 :])
        scores = _scores(new.candidates, effort, scales.hopping)[0]
        new.candidates = [new.candidates[k] for k in np.argsort(scores, kind="stable")]

        reading = new.leader.reading()
        steps = new.leader.changes(scales)["steps"]
        known = (reading.energy, reading.error) if reading.error < 1e6 else (np.nan, np.nan)
        new.history = [*self.history, Iteration(*known, min(reading.sign, 1.0), new.leader.label(scales), steps)]
        budget = effort.budget(new._steadiest(reading), new.leader.is_slow(scales))
        new.progress = self.progress + min(work / budget, 2 * _ROUND_SHARE)
        if p.time_limit:
            new.progress = max(new.progress, clock / (0.45 * p.time_limit))
        new._end_stage_if_due(p, effort, scales)
        job = min(_ROUND_SHARE * budget / (p.chains * len(new.candidates)), _LONGEST_JOB)
        job *= 0.2 if new.leader.layers == 1 != p.layers else 1
        new.sweeps = max(int(job / sample_work(p, new.leader.layers)), _FEWEST_SWEEPS)
        return new

    def _steadiest(self, reading: Reading) -> Reading:
        """A round in which the sign was lost must not inflate the budget."""
        earlier = [expected_reading(one, reading.layers) for one in self.leader.readings[-1:]]
        return reading._replace(noise=min(reading.noise, *(4 * one.noise for one in earlier), 1e3))

    def _end_stage_if_due(self, p: Parameters, effort: Effort, scales: Scales) -> None:
        if self.stage_rounds >= _FEWEST_ROUNDS and self.leader.layers == 1 != p.layers:
            # One layer is too crude to rank trial states or to guide deeper steps. It only gauges the speed and noise.
            self.candidates = [one.restarted(min(LADDER[0], p.layers or LADDER[0])) for one in self.candidates]
            self.stage_began, self.stage_rounds = self.progress, 0
        if self.stage_rounds < _FEWEST_ROUNDS or self.progress - self.stage_began < _STAGE_SHARE:
            return
        if self.limit:
            reading = self.leader.reading()
            self.finished = self.progress >= 1 and (reading.sign >= p.min_sign or self.progress > 1.5)
            self._note_remaining_gain(effort, scales)
            return
        self._drop_laggards(effort, scales)
        self.stage_began, self.stage_rounds = self.progress, 0
        self.limit, layers = self._next_stage(p, effort, scales)
        if not self.limit:
            for candidate in self.candidates:
                candidate.deepen(layers)
        elif len(self.candidates) > 1 and self.progress < 1 - 2 * _STAGE_SHARE:
            self.limit = ""  # the race is still open, and there is time to decide it
        else:
            self.candidates = self.candidates[:1]

    def _drop_laggards(self, effort: Effort, scales: Scales) -> None:
        """More layers can make up for a poorer trial state, so a candidate may lag by a part of their gain."""
        scores, error = _scores(self.candidates, effort, scales.hopping)
        close = scores - scores[0] <= 2 * error + 0.2 * self.leader.gain(scales)
        room = max(3 - len(self.leader.readings), 1 + (self.progress < 0.6))
        self.candidates = [one for one, stays in zip(self.candidates, close, strict=True) if stays][:room]

    def _next_stage(self, p: Parameters, effort: Effort, scales: Scales) -> tuple[str, int]:
        """Why no more layers are added, or else how many there will be."""
        now = self.leader.reading()
        deeper = next_depth(now.layers) or 100
        if p.layers:
            racing = len(self.candidates) > 1 and self.progress < 0.5
            return "that many were asked for" * (now.layers == p.layers), min(deeper, p.layers) if racing else p.layers
        if deeper > LADDER[-1] or self.progress > _LAST_DEEPENING:
            return "the optimisation had used its share of the time", now.layers
        # While the distance from the ground state dwarfs the error bar, time is better spent on layers.
        biased = self.leader.gain(scales) > 3 * effort.final_error(now)
        for layers in (deeper, (deeper + now.layers) // 2):
            then = expected_reading(now, layers)
            gain = self.leader.gain(scales, layers)
            error, later_error = effort.final_error(now), effort.final_error(then)
            if self.leader.held_back or then.sign < p.min_sign:
                reason = "more would bring the sign below min_sign"
            elif gain < _WORTHWHILE * error and not biased:
                return "more would gain less than the error bar", now.layers
            elif gain < _ERROR_PRICE * (2 - biased) * effort.cost_of(now, then, biased) or (
                p.target_error and error <= p.target_error < later_error
            ):
                reason = "more would widen the error bar too much"
            else:
                return "", layers
        return reason, now.layers

    def _note_remaining_gain(self, effort: Effort, scales: Scales) -> None:
        now = self.leader.reading()
        self.gain_left = self.leader.gain(scales)
        self.still_falling = self.gain_left > 2 * effort.final_error(now)

    def cut_short(self, p: Parameters) -> Self:
        """The search as it ends when the clock allows no further round."""
        new = copy.copy(self)
        new.candidates, new.finished = self.candidates[:1], True
        new.limit = self.limit or "the time limit ended the optimisation"
        if p.layers and self.leader.layers != p.layers:
            new.candidates = [copy.copy(self.leader)]
            new.leader.deepen(p.layers)
        new.still_falling = self.still_falling or not self.limit
        return new


def _scores(candidates: list[Candidate], effort: Effort, hopping: float) -> tuple[np.ndarray, float]:
    """Lower is better. Also returns the typical error of a score.

    A score is the energy, averaged over the depths so far and over what the mean-field energy predicts. An upper
    bound is only as good as its error bar, so the error that the candidate would have with more layers counts too.
    """
    readings = [[*one.readings, one.reading()] for one in candidates]
    layers, energy, error = np.array(readings).T[:3]
    variance = np.median(error, axis=1) ** 2 + 1e-18
    weights = np.append(layers[:, 0] / layers[:, 0].mean() / variance, (_HANDICAP_ERROR * hopping) ** -2)
    total, handicaps = weights.sum(), [_HANDICAP_SHARE * one.handicap for one in candidates]
    errors = [effort.final_error(expected_reading(own[-1], max(own[-1].layers, 7))) for own in readings]
    # A trial without order keeps the symmetries, so one with order must be better by a margin.
    error, ordered = float(total**-0.5), np.array([one.ordered for one in candidates])
    return weights @ np.vstack([energy, handicaps]) / total + _ERROR_PRICE * np.array(
        errors
    ) + _ORDER_PRICE * hopping * ordered, error


def _is_valid(p: Parameters, candidate: Candidate, scales: Scales) -> bool:
    """A stripe or a Néel trial can pass through an open shell as its fields change."""
    changes: dict[str, Any] = candidate.changes(scales) | {"layers": None}
    try:
        for name, spacing in candidate.spacings(scales).items():
            for sense in (-1, 0, 1):
                quietly_replaced(p, **changes | {name: changes[name] + sense * spacing})
    except ParameterError:
        return False
    return True
