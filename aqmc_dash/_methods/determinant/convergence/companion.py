"""A second state that is sampled beside a projected one, to see how far the results depend on the projection."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from ...._analysis.sums import AVERAGED, SEPARATE
from ...._analysis.table import Table
from ...._parameters import SAMPLING, quietly_replaced, same_value, values_of
from ...._parameters.building import projected_further
from ...._work.jobs import Call
from ...point import Point
from ...target import Guess, Target
from ..estimator import estimator_of
from ..measurement import PLAIN_STAGES, Measure
from ..warm_up import WarmUp
from .judgement import FURTHER

WARMUP_SWEEPS = 30  # a projection from a Slater determinant forgets random fields within a few sweeps
_WARMUP_SHARE = 0.25  # of the result's own; a companion needs less precision, in its density too
_WARMUP_DEADLINE = 0.75  # of a time limit
_FEWEST_SWEEPS = 32  # fewer give no error bar
_ENDLESS = {"sweeps": None, "time_limit": None, "target_error": None}
# The sums that the comparison with a runner-up reads. The others are not stored, and count as not measured.
_SUMS_OF_RUNNER_UP = tuple(
    f"sums_{name}" for name in ("spin_zz", "spin_xx", "density_density", "pair_s", SEPARATE, AVERAGED)
)


def _further(main: Target, mu: float, chains: int) -> Target:
    warmup = math.ceil(_WARMUP_SHARE * main.p.warmup)
    if not main.tuned:  # tuning would lengthen it anyway
        warmup = max(warmup, min(main.p.warmup, WARMUP_SWEEPS))
    p = quietly_replaced(main.p, **_ENDLESS, warmup=warmup, chains=chains)
    return Target(p, projected_further(values_of(main.p), main.model), guess=Guess(mu, source=main.model))


def _rival(main: Target, changes: dict[str, Any], chains: int) -> Target:
    unread = {"dynamics": False, "observables": None}
    return Target.of(quietly_replaced(main.p, **changes | _ENDLESS | unread, warmup=WARMUP_SWEEPS, chains=chains))


@dataclass(frozen=True, eq=False)
class Companion:
    """It is replaced and never changed in place."""

    role: str
    point: Point

    @classmethod
    def of(cls, role: str, main: Target, mu: float, first_stream: int, chains: int) -> Self:
        """`mu` is that of the `main` state."""
        target = _further(main, mu, chains) if role == FURTHER else _rival(main, main.companions[role], chains)
        target = replace(target, tuning_deadline=_WARMUP_DEADLINE, warmup_deadline=_WARMUP_DEADLINE)
        return cls(role, Point(replace(target, first_stream=first_stream), PLAIN_STAGES))

    @property
    def measure(self) -> Measure | None:
        return self.point.find(Measure)

    def waiting(self, goal: int, in_step: bool) -> list[int]:
        """Its jobs, until each chain has measured so many sweeps. `in_step` holds the warm-up to that number too."""
        if self.measure:
            return self.measure.ensemble.behind(int(min(goal, self.point.target.most_sweeps)))
        warm_up = self.point.find(WarmUp)
        is_ahead = in_step and warm_up and min(chain.age for chain in warm_up.ensemble.chains) > goal
        return [] if is_ahead or not goal else self.point.stage.waiting()

    def job(self, index: int, goal: int, seconds: float) -> Call:
        if self.measure:
            goal = int(min(goal, self.point.target.most_sweeps))
            return self.measure.ensemble.job(index, goal, seconds, measuring=True)
        return self.point.stage.job(index, seconds)

    def advanced(self, index: int, outcome: Any) -> Self:
        point = self.point.frozen()
        point.absorb(index, outcome)
        return replace(self, point=point)

    def hurried(self, time_used: float, busy: Collection[int]) -> Self:
        """With its warm-up cut short, if that is overdue."""
        if not isinstance(self.point.stage, WarmUp):
            return self
        point = self.point.frozen()
        point.keep_time(time_used, busy)
        return replace(self, point=point)

    def joined(self, others: Sequence[Self]) -> Self:
        """With the chains of those among the companions of independent runs that sample the same state."""
        alike = [one for one in (self, *others) if one.measure and self._is_like(one)]
        if not alike:
            return self
        first, *rest = (one.measure.ensemble for one in alike if one.measure)
        point = alike[0].point.frozen()
        assert isinstance(point.stage, Measure)
        point.stage.ensemble = first.joined(rest)
        return replace(self, point=point)

    def _is_like(self, other: Self) -> bool:
        """A run that was given the first one's mu has a further state at that mu, and not at the target density."""
        ours, theirs = values_of(self.point.p), values_of(other.point.p)
        names = ["mu"] if self.role == FURTHER else ours.keys() - set(SAMPLING)
        return other.role == self.role and all(same_value(ours[name], theirs[name]) for name in names)

    def estimates(self) -> Table | None:
        """None until they have error bars."""
        if self.measure is None:
            return None
        ensemble = self.measure.ensemble
        if ensemble.sweeps < (1 if ensemble.target.model.free else _FEWEST_SWEEPS):
            return None
        return estimator_of(ensemble.target).table(ensemble.levelled, ensemble.mu, provisional=False)

    def put(self, table: Table) -> None:
        """Its state, under names and dimensions of its own. Before its chains exist, nothing is worth storing."""
        if not self.point.sampling:
            return
        own = Table()
        for stage in self.point.stages:
            stage.put(own)
        for name, (dims, values) in own.variables.items():
            is_unread = self.role != FURTHER and name.startswith("sums_") and name not in _SUMS_OF_RUNNER_UP
            if not (is_unread or name.startswith("tuning_")):
                table.put(_stored_name(self.role, name), values, *(f"{self.role}_{dim}" for dim in dims))

    def restored(self, saved: xr.Dataset) -> Self:
        prefix = _stored_name(self.role, "")
        own = {
            str(name).removeprefix(prefix): ([str(dim).removeprefix(f"{self.role}_") for dim in one.dims], one.values)
            for name, one in saved.variables.items()
            if str(name).startswith(prefix)
        }
        point = self.point.frozen()
        point.restore(xr.Dataset(own))
        return replace(self, point=point)


def _stored_name(role: str, name: str) -> str:
    return f"chain_{role}_{name}"


def stored_chains(role: str, saved: xr.Dataset) -> int:
    """How many chains a result holds for this role. In a scan they may be padded with NaN."""
    name = _stored_name(role, "chain_mu")
    return int(np.isfinite(saved[name].values).sum()) if name in saved else 0
