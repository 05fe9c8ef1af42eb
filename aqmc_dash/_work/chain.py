"""One Markov chain's state, and the unit of work that advances it."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from .._engine.route import Plan


class Chain(NamedTuple):
    seed: int
    stream: int  # which of the seed's independent streams
    fields: ndarray  # [slice, site], 0 or 1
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


class Task(NamedTuple):
    """Sweeps `start` to `stop` of the present round, or as many as fit into `seconds`."""

    key: str  # equal keys mean equal problems
    ends: tuple[dict[str, Any], ...]  # parameter values: the model's, and for an overlap also the bra's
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
