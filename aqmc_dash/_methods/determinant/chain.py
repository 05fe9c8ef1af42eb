"""One Markov chain's state, and the unit of work that advances it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from ..._analysis.tally import MAX_DRIFT
from ..._engine.sweep_order import Plan

_REVIEW_SWEEPS = 32  # between two reviews of the stabilisation interval
_MOST_REDONE = 3  # with so many since the last review, a shorter interval is cheaper than redoing sweeps
_CALM_DRIFT = MAX_DRIFT / 30  # below this, one more slice between stabilisations still leaves a wide margin
_LONGEST_INTERVAL = 20  # beyond this, stabilising is too small a part of a sweep to matter


class Chain(NamedTuple):
    seed: int
    stream: int  # which of the seed's independent streams
    fields: ndarray  # [slice, field]; `_model/auxiliary.py` explains their values
    mu: float
    plan: Plan
    interval: int  # slices between stabilisations
    draws: int = 0  # random numbers used, which is the generator's whole state
    age: int = 0  # sweeps made, with the warm-up
    redone: int = 0  # sweeps that drifted too far and were made again, since the interval was last reviewed
    peak: float = 0.0  # the largest drift in that time

    @classmethod
    def fresh(cls, seed: int, stream: int, shape: tuple[int, int], mu: float, plan: Plan, interval: int) -> Self:
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, 0)))
        return cls(seed, stream, generator.integers(0, 2, shape, np.uint8), mu, plan, interval)

    def generator(self) -> np.random.Generator:
        bits = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(self.stream, 1)))
        return np.random.Generator(bits.advance(self.draws))

    @property
    def draws_per_sweep(self) -> tuple[int, int]:
        """A visit to a slice takes one random number for each field, and one for the measurement."""
        slices, fields = self.fields.shape
        return self.plan.visits(slices), fields + 1

    @property
    def goes_up(self) -> bool:
        """The direction of the next sweep."""
        return self.age % 2 == 0

    @property
    def sweeps_until_review(self) -> int:
        return _REVIEW_SWEEPS - self.age % _REVIEW_SWEEPS

    def after(self, drifts: Sequence[float], redone: bool) -> Self:
        """The chain after one sweep for each of these drifts, the last of which may have been `redone`."""
        chain = self._replace(
            draws=self.draws + len(drifts) * math.prod(self.draws_per_sweep),
            age=self.age + len(drifts),
            redone=self.redone + int(redone),
            peak=max(self.peak, *drifts),
        )
        return chain._reviewed()

    def _reviewed(self) -> Self:
        """Stabilise more often as soon as several sweeps were redone, and less often while the drift stays small."""
        if self.redone >= _MOST_REDONE:
            shorter = max(self.interval * 4 // 5, 1)
            return self._replace(interval=shorter, redone=0, peak=MAX_DRIFT)
        if self.age % _REVIEW_SWEEPS:
            return self
        calm = self.redone == 0 and self.peak < _CALM_DRIFT
        interval = self.interval + 1 if calm else self.interval
        return self._replace(interval=min(interval, _LONGEST_INTERVAL), redone=0, peak=0.0)


class Task(NamedTuple):
    """Sweeps `start` to `stop` of the present round, or as many as fit into `seconds`."""

    key: str  # equal keys mean equal problems
    ends: tuple[Any, ...]  # the model, and for an overlap also that of the bra
    chain: Chain
    open_bin: ndarray
    start: int
    stop: int
    seconds: float
    measuring: bool  # False in the warm-up, whose sums are thrown away


class Outcome(NamedTuple):
    chain: Chain
    rows: list[ndarray]  # bins, of which the first continues the open one
    trace: ndarray
    drift: float
    seconds: float
