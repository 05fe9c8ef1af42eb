"""One task's share of a scan's points, or of a single point's chains. Tasks never talk to one another."""

import heapq
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from typing import Any

from .._analysis.record import OWN_SAMPLING, cell_changes, changed_by, to_json
from .._analysis.table import Table
from .._methods.point import Point
from .._methods.registry import method_of
from .._methods.target import Target
from .._parameters import Parameters, declared, quietly_replaced
from .chern import BerryScan
from .scan import Scan
from .task_number import TaskNumber
from .twists import without_momenta

# These attributes are part of the file format.
TASK = "task"
WHOLE_SCAN = "task_scan"  # the axes of the scan that was split
TASK_RECORD = "task_record"

LISTED = "contender"  # the dimension along which points stand that form no grid

# Points are weighed at this length, so that neither the cores of a machine nor a longer run changes the shares.
_NOMINAL_LENGTH = {"chains": 2, "sweeps": declared("sweeps").default, "time_limit": None, "target_error": None}
_DIGITS = 6  # of a cost; the last ones can depend on the processor


def _cost(p: Parameters, scanned: Collection[str]) -> float:
    kept = {name: getattr(p, name) for name in ("chains", "sweeps") if name in scanned and getattr(p, name)}
    work = method_of(p).work(quietly_replaced(p, **_NOMINAL_LENGTH | kept))
    return float(f"{work:.{_DIGITS}g}")


def share_of_points(whole: Scan, among: Collection[int], task: TaskNumber) -> list[int]:
    """Each point in turn, the dearest first, goes to the task that has the least work so far."""
    scanned = changed_by(whole.axes)
    settings = whole.point_settings
    costs = {index: _cost(settings[index], scanned) for index in among}
    loads = [(0.0, 0, number) for number in range(1, min(task.total, len(among)) + 1)]
    share = []
    for index in sorted(among, key=lambda index: (-costs[index], index)):
        work, points, number = loads[0]
        heapq.heapreplace(loads, (work + costs[index], points + 1, number))
        if number == task.number:
            share.append(index)
    return sorted(share)


class ScanTask(Scan):
    """Some points of the `whole` scan, as a list. So its file does not grow with the points that others run."""

    def __init__(self, whole: Scan, share: Sequence[int], task: TaskNumber) -> None:
        self._whole = whole
        self._task = task
        self._whole_cells = [whole.first_cells[index] for index in share]
        names = whole.cell_names
        changes = cell_changes(whole.axes)
        super().__init__(whole.p, {LISTED: [(names[cell], changes[cell]) for cell in self._whole_cells]}, empty=True)

    def _identity(self, cell: int, p: Parameters) -> Hashable:
        return cell

    def _point(self, cell: int, target: Target) -> Point:
        return self._whole._point(self._whole_cells[cell], target)

    def combine(self, tables: Sequence[Table]) -> Table:
        return super().combine([without_momenta(table, self._whole.axes) for table in tables])

    @property
    def cell_names(self) -> list[str]:
        return [label for label, _ in self.axes[LISTED]]

    def attrs(self, points: Sequence[Point]) -> dict[str, Any]:
        whole = self._whole
        record = {"cells": self._whole_cells, "berry_grid": whole.grid if isinstance(whole, BerryScan) else None}
        own = {TASK: str(self._task), WHOLE_SCAN: to_json(whole.axes), TASK_RECORD: to_json(record)}
        return super().attrs(points) | own


class ChainTask(Scan):
    """A single run that measures only some of its chains."""

    def __init__(self, p: Parameters, task: TaskNumber) -> None:
        self._task = task
        super().__init__(p, {}, empty=True)

    def _point(self, cell: int, target: Target) -> Point:
        return super()._point(cell, replace(target, share=self._task.share_of(self.p.chains)))

    def combine(self, tables: Sequence[Table]) -> Table:
        """It holds all the chains until the measurement begins."""
        table = super().combine(tables)
        table.put(OWN_SAMPLING, to_json({"chains": len(table["sweeps_done"])}))
        return table

    def attrs(self, points: Sequence[Point]) -> dict[str, Any]:
        return super().attrs(points) | {TASK: str(self._task)}


def task_of(whole: Scan, task: TaskNumber) -> Scan | None:
    """Of an empty scan, and itself still empty. It is None if there is too little work for this task to get any."""
    if not whole.axes:
        return ChainTask(whole.p, task) if task.share_of(whole.p.chains) else None
    share = share_of_points(whole, range(len(whole.first_cells)), task)
    return ScanTask(whole, share, task) if share else None
