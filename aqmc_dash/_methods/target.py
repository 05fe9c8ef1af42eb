"""What a point is to sample. The early stages fill in what the user left open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from .._model.model import Model
from .._parameters import Parameters, model_of, quietly_replaced

_WARMUP_SHARE = 0.4  # of a time limit, which leaves most of it for the measurement


class Guess(NamedTuple):
    """A mu that was tuned elsewhere."""

    mu: float
    known: bool = False  # it is kept, unless the warm-up finds the density to be off
    source: Model | None = None  # if that was a different model, only its correction to the Hartree value carries over


@dataclass(frozen=True, eq=False)
class Target:
    p: Parameters
    model: Model
    chosen: Mapping[str, Any] = field(default_factory=dict)  # the changes to `p` that the point made itself
    has_sign_to_spare: bool = False  # an optimised state may go on with true projection
    # The changes to `p` that give each of the rivals with which this state is compared, by its role.
    companions: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    bra: Model | None = None  # if it is set, the point measures the overlap with this state
    links: int = 1  # so many overlaps add up to the number that `target_error` refers to
    first_stream: int = 0  # of the seed's random numbers
    # The chains that it measures, if other processes measure the rest. Each of them prepares all the chains, and
    # heeds no clock until then, so that all arrive at the same state and the same mu.
    share: range | None = None
    guess: Guess | None = None
    # At these shares of the time limit, tuning is cut short, and then even the warm-up that was asked for.
    tuning_deadline: float = _WARMUP_SHARE
    warmup_deadline: float = _WARMUP_SHARE

    @classmethod
    def of(cls, p: Parameters, **details: Any) -> Self:
        return cls(p, model_of(p), **details)

    def changed(self, **changes: Any) -> Self:
        p = quietly_replaced(self.p, **changes)
        return replace(self, p=p, model=model_of(p))

    def choosing(self, changes: Mapping[str, Any]) -> Self:
        """With changes that the result records, so that `parameters_of` repeats them."""
        return replace(self.changed(**changes), chosen={**self.chosen, **changes})

    def solved(self, potential: ndarray) -> Self:
        """With the potential of its mean-field trial state."""
        return replace(self, model=self.model.with_mean_field(potential))

    def narrowed(self) -> Self:
        """For the measurement of its `share`, with the error at which all shares together meet the target."""
        if self.share is None:
            return self
        p = self.p
        wanted = p.target_error and p.target_error * math.sqrt(p.chains / len(self.share))
        own = quietly_replaced(p, chains=len(self.share), target_error=wanted)
        return replace(self, p=own, share=None, first_stream=self.first_stream + self.share.start)

    @cached_property
    def stand_in(self) -> Self:
        """A target that needs no job done. Its empty result has the variables of the one to come."""
        target = replace(self, guess=None)
        if self.model.optimises:
            target = target.changed(dynamics=False)
        # The two spins differ, so that the result has every variable that a mean field can need.
        potential = np.outer([0, self.model.energy_scale], np.ones(self.model.sites))
        if self.model.has_pairs:
            potential = self.model.lattice.without_fock(potential)
        if target.model.mean_field_task:
            target = target.solved(potential)
        if self.bra and self.bra.mean_field_task:
            target = replace(target, bra=self.bra.with_mean_field(potential))
        return target

    @cached_property
    def tuned(self) -> bool:
        return self.model.tuned and not self.model.half_filled

    @property
    def most_sweeps(self) -> float:
        """That each chain measures. One is exact for free electrons."""
        return 1 if self.model.free else self.p.sweeps or math.inf

    @property
    def ends(self) -> tuple[Model, ...]:
        return (self.model, self.bra) if self.bra else (self.model,)
