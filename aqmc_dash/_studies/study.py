"""What a simulation works on: some points, and the way in which their estimates make one result."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.headline import attach_warnings
from .._analysis.record import record
from .._analysis.table import Table
from .._methods.point import Point
from .._parameters import Parameters

ENDED = ("finished", "stopped", "failed")
_MOST_NAMED = 12  # points in one warning


class Study:
    """A study that works in several batches of points adds the next batch in `extend`."""

    kind = "run"
    survives_failures = False  # whether the other points go on after a numerical failure in one

    def __init__(self, p: Parameters) -> None:
        self.p = p
        self.points: list[Point] = []
        self.resting: set[int] = set()  # the points that had ended before others were added, and get no more work
        self.batches_begun = 1
        self.batches_left = 0
        self.earlier_seconds = 0.0  # of a run that is being continued
        self.earlier_core_seconds = 0.0
        self.tuning_seconds = 0.0  # on the clock, until the last point began to measure

    @property
    def final_state(self) -> str:
        """The state to end in, once the work or the time has run out."""
        return "finished" if any(point.has_measured for point in self.points) else "stopped"

    def may_begin(self, index: int) -> bool:
        """Whether this point may take a worker that would otherwise be idle."""
        return True

    def should_wait(self, index: int) -> bool:
        """Whether this point, which has not begun, would gain from letting others go first."""
        return False

    def prepare(self, index: int) -> None:
        """Called just before this point's first job."""

    def extend(self, tables: Sequence[Table]) -> None:
        """Called once all points have finished, while `batches_left` is above zero."""
        raise NotImplementedError

    def combine(self, tables: Sequence[Table]) -> Table:
        """One table from those of the points."""
        raise NotImplementedError

    def warnings(self, table: Table) -> str:
        """Those of the whole study, from the table that `combine` gave."""
        return str(table["warnings"])

    def put_progress(self, table: Table, state: str) -> None:
        """Add what the study itself needs in order to go on from this state."""

    def attrs(self, points: Sequence[Point]) -> dict[str, Any]:
        seconds = [point.sampling.sampled_seconds if point.sampling else 0.0 for point in points]
        return {"measuring_seconds": np.array(seconds)}

    def result(self, tables: Sequence[Table], state: str, seconds: float) -> xr.Dataset:
        """The one place where a study becomes a Dataset, for the caller, the page and the checkpoints alike."""
        points = self.points[: len(tables)]
        if state in ENDED:
            timed_out = seconds >= (self.p.time_limit or np.inf)
            tables = [_ended(point, table, timed_out) for point, table in zip(points, tables, strict=True)]
        table = self.combine(tables)
        self.put_progress(table, state)
        attrs: dict[str, Any] = {
            "kind": self.kind,
            "state": state,
            "warnings": self.warnings(table),
            "seconds": seconds,
            "tuning_seconds": self.tuning_seconds if all(point.measuring for point in points) else seconds,
            "core_seconds": self.earlier_core_seconds + sum(point.seconds for point in points),
        }
        result = table.dataset(record(table, self.p) | self.attrs(points) | attrs)
        attach_warnings(result)
        return result


def located(warnings: Iterable[tuple[str, str]], points: int) -> str:
    """From pairs of a point's name and its warnings. Each warning is given once, after the points that have it."""
    places = defaultdict(list)
    for name, text in warnings:
        for line in text.splitlines():
            places[line].append(name)
    return "\n".join(f"At {listed(names, points)}: {line}" for line, names in places.items())


def listed(names: list[str], points: int) -> str:
    if len(names) <= _MOST_NAMED:
        return "; ".join(names)
    if len(names) == points:
        return "every point"
    return f"{'; '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} more"


def copy_of(table: Table) -> Table:
    """It shares the arrays."""
    copy = Table()
    copy.variables = dict(table.variables)
    copy.labels = dict(table.labels)
    copy.meanings = table.meanings
    copy.samples = table.samples
    return copy


def _ended(point: Point, table: Table, timed_out: bool) -> Table:
    """The point's table, with warnings that say what it had not reached when the study ended."""
    if point.failure:
        return table
    if point.measurement and point.has_measured:
        lines = [table["warnings"], point.measurement.shortfall(table)]
    else:
        lines = [table["warnings"] if table["sign_lost"] else "", _unmeasured(table, timed_out)]
    table = copy_of(table)
    table.put("warnings", "\n".join(filter(None, lines)))
    return table


def _unmeasured(table: Table, timed_out: bool) -> str:
    cause = "The time limit ended the run" if timed_out else "The run was stopped"
    effect = "these estimates are only provisional" if np.isfinite(table["sign"]) else "there are no estimates"
    remedy = "Resume it with a longer time_limit" if timed_out else "Resume it to measure"
    return f"{cause} before anything was measured, so {effect}. {remedy}."
