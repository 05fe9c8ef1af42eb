"""What a simulation works on: some points, and the way in which their estimates make one result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.record import record
from .._analysis.table import Table
from .._parameters import Parameters, model_of, quietly_replaced
from .point import Point
from .variational import VariationalPoint


def new_point(p: Parameters) -> Point:
    """The kind of point that these parameters need."""
    model = model_of(p)
    if model.optimises and model.free:  # there is nothing to gain from layers
        point = Point(quietly_replaced(p, steps=(steps := np.zeros(((p.layers or 0) + 1, 2)))))
        point.chosen = {"steps": steps}
        return point
    return VariationalPoint(p) if model.optimises else Point(p)


class Study:
    """A study with several stages adds the next stage's points in `extend`."""

    kind = "run"
    survives_failures = False  # whether the other points go on after a numerical failure in one

    def __init__(self, p: Parameters) -> None:
        self.p = p
        self.points: list[Point] = []
        self.stages_begun, self.stages_left = 1, 0
        self.earlier_seconds = self.earlier_core_seconds = 0.0  # of a run that is being continued
        self.tuning_seconds = 0.0  # on the clock, until the last point began to measure

    def should_wait(self, index: int) -> bool:
        """Whether this point, which has not begun, would gain from letting others go first."""
        return False

    def prepare(self, index: int) -> None:
        """Called just before this point's first job."""

    def extend(self, tables: Sequence[Table]) -> None:
        """Called once all points have finished, while `stages_left` is above zero."""
        raise NotImplementedError

    def combine(self, tables: Sequence[Table]) -> Table:
        """One table from those of the points."""
        raise NotImplementedError

    def attrs(self, points: Sequence[Point]) -> dict[str, Any]:
        return {"measuring_seconds": np.array([point.measuring_seconds for point in points])}

    def result(self, tables: Sequence[Table], state: str, seconds: float) -> xr.Dataset:
        """The one place where a study becomes a Dataset, for the caller, the page and the checkpoints alike."""
        table, points = self.combine(tables), self.points[: len(tables)]
        lines = (line for text in np.ravel(table["warnings"]) for line in text.splitlines())
        attrs: dict[str, Any] = {
            "kind": self.kind,
            "state": state,
            "warnings": "\n".join(dict.fromkeys(lines)),
            "seconds": seconds,
            "tuning_seconds": self.tuning_seconds if all(point.measuring for point in points) else seconds,
            "core_seconds": self.earlier_core_seconds + sum(point.seconds for point in points),
        }
        return table.dataset(record(table, self.p) | self.attrs(points) | attrs)
