"""A second state that is sampled beside a variational one, to see how far the results depend on the choice."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from ..._analysis.table import Table
from ..._work.jobs import Call
from ..point.measure import Measure
from ..point.point import Point
from ..point.target import Target

WARMUP_SWEEPS = 30  # a projection from a Slater determinant forgets random fields within a few sweeps
# The sums that the comparison reads. The others are not stored, and count as not measured.
_STORED_SUMS = ("sums_spin_zz", "sums_density_density", "sums_pair_s", "sums_separate_classes")


@dataclass(frozen=True, eq=False)
class Companion:
    """It is replaced and never changed in place."""

    role: str
    point: Point

    @classmethod
    def of(cls, role: str, main: Target, first_stream: int, chains: int) -> Self:
        endless = {"sweeps": None, "time_limit": None, "target_error": None}
        unread = {"dynamics": False, "observables": None}
        changes = main.companions[role] | endless | unread | {"warmup": WARMUP_SWEEPS, "chains": chains}
        target = main.changed(**changes)
        return cls(role, Point(Target(target.p, target.model, first_stream=first_stream)))

    @property
    def measure(self) -> Measure | None:
        return self.point.find(Measure)

    def waiting(self, goal: int) -> list[int]:
        """Its jobs, until each chain has measured so many sweeps."""
        return self.measure.ensemble.behind(goal) if self.measure else self.point.stage.waiting()

    def job(self, index: int, goal: int, seconds: float) -> Call:
        if self.measure:
            return self.measure.ensemble.job(index, goal, seconds, measuring=True)
        return self.point.stage.job(index, seconds)

    def advanced(self, index: int, outcome: Any) -> Self:
        point = self.point.frozen()
        point.absorb(index, outcome)
        return replace(self, point=point)

    def put(self, table: Table) -> None:
        """Its state, under names and dimensions of its own. Before its chains exist, nothing is worth storing."""
        if not self.point.sampling:
            return
        own = Table()
        for stage in self.point.stages:
            stage.put(own)
        for name, (dims, values) in own.variables.items():
            if name in _STORED_SUMS or not name.startswith(("sums_", "tuning_")):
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
