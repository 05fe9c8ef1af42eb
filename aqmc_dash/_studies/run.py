"""A program in motion: it hands the scheduler jobs, takes in their outcomes and keeps the time."""

import functools
import threading
import time
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._analysis.record import record
from .._analysis.table import Table
from .._errors import NumericalError
from .._work.chain import Outcome
from .._work.scheduler import Job, Scheduler, Share
from .._work.worker import advance
from .cost import sweep_seconds
from .program import Program
from .state import point_table

ENDED = ("finished", "stopped", "failed")
_TUNING_SHARE = 0.4  # of a time limit


class Progress(NamedTuple):
    """Where a simulation stands."""

    state: str  # running, paused, finished, stopped or failed
    phase: str  # starting, warming up, tuning or measuring
    fraction: float  # NaN where no end is in sight
    seconds: float  # spent running, without pauses and compilation
    seconds_left: float


class Run:
    def __init__(self, program: Program, scheduler: Scheduler, share: Share, workers: int | None = None) -> None:
        self.program, self.share, self._scheduler, self._workers = program, share, scheduler, workers
        self.state, self.version = "paused", 0  # the version rises with every change
        self.error: BaseException | None = None
        self.ended = threading.Event()
        self._lock = threading.RLock()
        self._busy: set[tuple[int, int]] = set()  # (point, chain)
        self._epoch = 0  # jobs from before a pause are ignored: the same sweeps are made again
        self._open = {k for k, point in enumerate(program.points) if not point.finished()}
        self._errors: dict[int, float] = {}
        self._tables: dict[int, Table] = {}  # of the points that have not changed since
        self._banked = program.earlier_seconds
        self._since: float | None = None  # the clock starts with the first outcome, after any compile

    @property
    def seconds(self) -> float:
        since = self._since
        return self._banked + (time.monotonic() - since if since else 0.0)

    def resume(self) -> None:
        with self._lock:
            if self.state != "paused":
                return
            self.state, self.version = "running", self.version + 1
        self._scheduler.add(self)

    def halt(self, state: str, error: BaseException | None = None) -> None:
        with self._lock:
            if self.state in ENDED:
                return
            self._banked, self._since = self.seconds, None
            self.state, self.error, self._busy = state, error, set()
            self._epoch, self.version = self._epoch + 1, self.version + 1
            if state in ENDED:
                self.ended.set()

    def active(self) -> bool:
        with self._lock:
            limit = self.program.p.time_limit or np.inf
            if self.state == "running" and (self.seconds >= limit or not (self._open or self.program.stages_left)):
                self.halt("finished")
            return self.state == "running"

    def _urgency(self, index: int, typical: float) -> float:
        """Time goes to each point in proportion to its error, within bounds, so that all sharpen together."""
        error = self._errors.get(index, np.nan)
        weight = 8.0 if np.isnan(error) else 1.0 if np.isinf(error) else np.clip(error / typical, 0.4, 3)
        return float((self.program.points[index].seconds + 0.3 * sum(k == index for k, _ in self._busy)) / weight)

    def next_job(self) -> Job | None:
        with self._lock:
            if self.state != "running" or len(self._busy) >= (self._workers or np.inf):
                return None
            known = [error for error in self._errors.values() if 0 < error < np.inf]
            urgency = functools.partial(self._urgency, typical=float(np.median(known)) if known else 1.0)
            for index in sorted(self._open, key=urgency):
                point = self.program.points[index]
                for chain in (chain for chain in point.waiting() if (index, chain) not in self._busy):
                    self._busy.add((index, chain))
                    # Long enough to pay for rebuilding the stack, short enough to keep the plots moving.
                    task = point.task(chain, float(np.clip(8 * sweep_seconds(point.p), 0.3, 1.5)))
                    end = functools.partial(self._take, self._epoch, index, chain)
                    wanted = functools.partial(self._wants, self._epoch, index)
                    return Job(advance, (task,), end, end, wanted, point.estimator.is_complex)
            return None

    def _wants(self, epoch: int, index: int) -> bool:
        return epoch == self._epoch and index in self._open

    def _take(self, epoch: int, index: int, chain: int, outcome: Outcome | BaseException) -> None:
        with self._lock:
            if self._wants(epoch, index):
                try:
                    self._absorb(index, chain, outcome)
                except Exception as error:  # it belongs to whoever waits for this run
                    self.halt("failed", error)

    def _absorb(self, index: int, chain: int, outcome: Outcome | BaseException) -> None:
        program, point = self.program, self.program.points[index]
        self._busy.discard((index, chain))
        self._tables.pop(index, None)
        self.version += 1
        if isinstance(outcome, Outcome):
            self._since = self._since or time.monotonic() - outcome.seconds
            point.hurry = self.seconds > _TUNING_SHARE * (program.p.time_limit or np.inf)
            point.absorb(chain, outcome)
            if len(program.points) > 1:
                self._errors[index] = np.nan if point.catching_up else point.energy_error()
        else:
            point.failure = str(outcome)
            if not (program.survives_failures and isinstance(outcome, NumericalError)):
                self.halt("failed", outcome)
        if point.finished():
            self._open.discard(index)
            self._busy = {entry for entry in self._busy if entry[0] != index}
        if not self._open and program.stages_left:
            known = len(program.points)
            program.extend(self._point_tables())
            self._open = set(range(known, len(program.points)))

    def _point_tables(self) -> list[Table]:
        """Analyses the points that changed, outside the lock, so that workers do not wait for a plot."""
        with self._lock:
            tables, points = dict(self._tables), self.program.points
            stale = {k: (point.frozen(), point.seconds) for k, point in enumerate(points) if k not in tables}
        for k, (point, seconds) in stale.items():
            tables[k] = point_table(point)
            with self._lock:
                if (points[k].seconds, points[k].failure) == (seconds, point.failure):
                    self._tables[k] = tables[k]
        return [tables[k] for k in sorted(tables)]

    def snapshot(self) -> xr.Dataset:
        program, state = self.program, self.state
        tables = self._point_tables()
        table = program.combine(tables)
        lines = (line for text in np.ravel(table["warnings"]) for line in text.splitlines())
        attrs: dict[str, Any] = {
            "kind": program.kind,
            "state": state,
            "warnings": "\n".join(dict.fromkeys(lines)),
            "seconds": self.seconds,
            "core_seconds": program.earlier_core_seconds + sum(point.seconds for point in program.points),
            "measuring_seconds": np.array([point.measuring_seconds for point in program.points[: len(tables)]]),
        }
        return table.dataset(record(table, program.p) | program.attrs() | attrs)

    def progress(self) -> Progress:
        with self._lock:
            program, seconds = self.program, self.seconds
            points = [program.points[k] for k in self._open]
            warming = [point for point in points if not point.measuring]
            phase = "tuning" if any(point.tuned for point in warming) else "warming up" if warming else "measuring"
            if self.state == "finished":
                return Progress(self.state, phase, 1.0, seconds, 0.0)
            if self.state == "running" and not any(point.seconds for point in program.points):
                return Progress(self.state, "starting", np.nan, seconds, np.nan)
            spent, work = sum(point.seconds for point in program.points), sum(p.seconds_left() for p in points)
            if program.stages_left:
                work += program.stages_left * (work + spent) / program.stages_begun
            cores = min(self._workers or np.inf, self._scheduler.size, sum(len(p.chains) for p in points) or 1)
            recent = seconds - program.earlier_seconds
            rate = spent / recent if recent > 3 else cores  # lower when the workers are shared
            left = min(work / max(rate, 1e-3), (program.p.time_limit or np.inf) - seconds)
            fraction = seconds / (seconds + left) if 0 < seconds + left < np.inf else np.nan
            return Progress(self.state, phase, min(fraction, 1.0), seconds, max(left, 0.0))
