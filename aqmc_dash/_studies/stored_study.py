"""A result, taken apart into its points. Each knows its place in the scan, also if a task ran it."""

import functools
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._analysis.record import Axes, asked_parameters, from_json, point_numbers, recorded_axes, recorded_parameters
from .._errors import FileError
from .._files.migrations import migrated
from .._methods.point import Point
from .._methods.stored_state import reading_state
from .._parameters import Parameters
from .axes import axes_of, coerced_axes
from .chern import BerryScan
from .job_array import LISTED, TASK, TASK_RECORD, WHOLE_SCAN
from .scan import MISSING, RESTING, STATUS, Scan
from .task_number import TaskNumber

Entry = tuple[Any, dict[str, Any]]  # of an axis: a label, and the changes that it makes
Place = dict[str, Entry]  # by dimension


class StoredPoint(NamedTuple):
    place: Place
    saved: xr.Dataset
    p: Parameters  # with its own seed, length and chains
    seconds: float  # that it has measured
    status: str

    @property
    def has_ended(self) -> bool:
        return self.status == RESTING or self.saved.attrs.get("state") == "finished"

    def restored(self, fresh: Point) -> Point:
        with reading_state():
            fresh.restore(self.saved)
        if stage := fresh.sampling:
            stage.restore_seconds(self.seconds)
        return fresh


def task_in(result: xr.Dataset) -> TaskNumber | None:
    """The task that wrote a result. A slice of a task's points is an ordinary result."""
    if TASK not in result.attrs:
        return None
    if WHOLE_SCAN in result.attrs and result.sizes.get(LISTED) != len(from_json(result.attrs[TASK_RECORD])["cells"]):
        return None
    return TaskNumber.read(result.attrs[TASK])


def shared_parameters(result: xr.Dataset) -> Parameters:
    """Those from which its points, or its tasks, follow."""
    return recorded_parameters(result) if task_in(result) else asked_parameters(result)


@functools.lru_cache(maxsize=1)
def _split_axes(text: str) -> Axes:
    """All the tasks of a scan hold the same text."""
    return coerced_axes(recorded_axes(text))


class StoredStudy:
    """For a task, `p` and `axes` are those of the whole scan. `points` leaves out those that a merge had missed."""

    def __init__(self, result: xr.Dataset) -> None:
        if result.attrs.get("kind") not in ("run", "scan", "berry"):
            raise FileError("Only a run or a scan can be continued or merged.")
        self.result = result = migrated(result)
        self.task = task_in(result)
        self.p = shared_parameters(result)
        self.axes = held = axes_of(result)
        self.berry_grid = result.attrs.get("berry_grid")
        if joined := [dim for dim in result.get("sign", xr.DataArray()).dims if dim not in held]:
            raise FileError(f"This result is several that were joined along {joined[0]}. Give each of them by itself.")
        numbers = point_numbers(result)
        cells = np.arange(len(numbers))
        if self.task and WHOLE_SCAN in result.attrs:
            record = from_json(result.attrs[TASK_RECORD])
            self.axes = _split_axes(result.attrs[WHOLE_SCAN])
            self.berry_grid = record["berry_grid"]
            cells = np.array(record["cells"])[numbers]
        seconds = np.ravel(result.attrs.get("measuring_seconds", 0.0))
        self.points = []
        for at, number, cell in zip(np.ndindex(*map(len, held.values())), numbers, cells, strict=True):
            saved = result.isel(dict(zip(held, at, strict=True)))
            p = asked_parameters(saved) if held or self.task else self.p  # which refuses another point's data
            status = saved[STATUS].item() if STATUS in saved.variables else ""
            if status != MISSING:
                own_seconds = float(seconds[number % len(seconds)])
                self.points.append(StoredPoint(self._place(int(cell)), saved, p, own_seconds, status))

    def _place(self, cell: int) -> Place:
        at = np.unravel_index(cell, tuple(map(len, self.axes.values())))
        return {dim: entries[index] for (dim, entries), index in zip(self.axes.items(), at, strict=True)}

    def seconds(self, name: str = "seconds") -> float:
        return float(self.result.attrs.get(name, 0))

    def empty_scan(self, p: Parameters) -> Scan:
        """With its axes, and with these parameters in place of its own."""
        if self.berry_grid is None:
            return Scan(p, self.axes, empty=True)
        scan = BerryScan(p, self.berry_grid, empty=True)
        for dim, labels in scan.labels.items():
            if not np.array_equal([label for label, _ in self.axes.get(dim, [])], labels):
                raise FileError(f"This result holds only part of its scan over {dim}. Use the whole result.")
        return scan
