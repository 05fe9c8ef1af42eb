"""What a run works on: points, and the way that their estimates make one result."""

from collections.abc import Sequence
from typing import Any

from .._analysis.table import Table
from .._parameters import Parameters
from .point import Point


class Program:
    """A program with several stages adds the next stage's points in `extend`."""

    kind = "run"
    survives_failures = False  # a point's numerical failure leaves the others running

    def __init__(self, p: Parameters) -> None:
        self.p = p
        self.points: list[Point] = []
        self.stages_begun, self.stages_left = 1, 0
        self.earlier_seconds = self.earlier_core_seconds = 0.0  # of a run that is being continued

    def extend(self, tables: Sequence[Table]) -> None:
        """Called once all points have finished, while `stages_left` is above zero."""
        raise NotImplementedError

    def combine(self, tables: Sequence[Table]) -> Table:
        raise NotImplementedError

    def attrs(self) -> dict[str, Any]:
        return {}
