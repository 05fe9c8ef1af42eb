"""The link between a study and the scheduler. It hands out jobs, takes in their outcomes and keeps the time."""

import functools
import threading
import time
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.table import Table
from ..._errors import NumericalError
from ..._work.jobs import Job, Share
from ..._work.scheduler import Scheduler
from ..forecast import learn_speed, sweep_seconds, visit_seconds
from ..study import Study
from .progress import Progress

ENDED = ("finished", "stopped", "failed")
_PHASES = ("optimising", "tuning", "warming up", "measuring")  # a study is in the first that any of its points is in


class Driver:
    def __init__(self, study: Study, scheduler: Scheduler, share: Share, workers: int | None = None) -> None:
        self.study, self.share, self._scheduler, self._workers = study, share, scheduler, workers
        self.state, self.version = "paused", 0  # the version rises with every change
        self.error: BaseException | None = None
        self.ended = threading.Event()
        self._lock = threading.RLock()
        self._busy: set[tuple[int, int]] = set()  # (point, chain)
        self._epoch = 0  # it rises with every pause; older jobs are ignored, and their sweeps are made again
        self._open = {k for k, point in enumerate(study.points) if not point.finished()}
        self._begun: set[int] = set()
        self._errors: dict[int, float] = {}
        self._changes = Counter[int]()  # how often each point has changed
        self._tables: dict[int, tuple[int, Table]] = {}  # each point's last table, with its count of changes then
        self._banked = study.earlier_seconds
        self._since: float | None = None  # the clock starts with the first outcome, after any compilation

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
                if self._scheduler.is_local:
                    learn_speed((point.p, point.measured_visit_seconds) for point in self.study.points)
                self.ended.set()

    def active(self) -> bool:
        with self._lock:
            limit = self.study.p.time_limit or np.inf
            if self.state == "running" and (self.seconds >= limit or not (self._open or self.study.stages_left)):
                self.halt("finished")
            return self.state == "running"

    def _place_in_queue(self, index: int, typical_error: float) -> tuple[bool, float]:
        """Each point gets time in proportion to its error, within bounds, so that all error bars shrink together."""
        error = self._errors.get(index, np.nan)
        weight = 8.0 if np.isnan(error) else 1.0 if np.isinf(error) else min(max(error / typical_error, 0.4), 3)
        spent = self.study.points[index].seconds + 0.3 * len(self._busy_chains(index))
        return index not in self._begun and self.study.should_wait(index), spent / weight

    def _busy_chains(self, index: int) -> list[int]:
        return [chain for point, chain in self._busy if point == index]

    def next_job(self) -> Job | None:
        with self._lock:
            if self.state != "running" or len(self._busy) >= (self._workers or np.inf):
                return None
            try:
                return self._next_job()
            except Exception as error:  # it belongs to whoever waits for this run
                self.halt("failed", error)
                return None

    def _next_job(self) -> Job | None:
        known = [error for error in self._errors.values() if 0 < error < np.inf]
        place = functools.partial(self._place_in_queue, typical_error=float(np.median(known)) if known else 1.0)
        for index in sorted(self._open, key=place):
            point = self.study.points[index]
            for chain in (chain for chain in point.waiting() if (index, chain) not in self._busy):
                if index not in self._begun:
                    self._begun.add(index)
                    self.study.prepare(index)
                self._busy.add((index, chain))
                # Long enough to pay for rebuilding the stack, and short enough to keep the plots moving.
                call = point.job(chain, min(max(8 * sweep_seconds(point.p), 0.3), 1.5))
                end = functools.partial(self._take, self._epoch, index, chain)
                return Job(call, end, functools.partial(self._wants, self._epoch, index))
        return None

    def _wants(self, epoch: int, index: int) -> bool:
        return epoch == self._epoch and index in self._open

    def _take(self, epoch: int, index: int, chain: int, outcome: Any) -> None:
        with self._lock:
            if self._wants(epoch, index):
                try:
                    self._absorb(index, chain, outcome)
                except Exception as error:
                    self.halt("failed", error)

    def _absorb(self, index: int, chain: int, outcome: Any) -> None:
        study, point = self.study, self.study.points[index]
        self._busy.discard((index, chain))
        self._changes[index] += 1
        self.version += 1
        if isinstance(outcome, BaseException):
            point.failure = str(outcome)
            if not (study.survives_failures and isinstance(outcome, NumericalError)):
                self.halt("failed", outcome)
        else:
            self._since = self._since or time.monotonic() - outcome.seconds
            if not point.measuring:
                study.tuning_seconds = self.seconds
            if study.p.time_limit:
                point.time_used = self.seconds / study.p.time_limit
            point.absorb(chain, outcome)
            if len(study.points) > 1:
                self._errors[index] = point.error()
            self._keep_time()
        if point.finished():
            self._open.discard(index)
            self._busy = {entry for entry in self._busy if entry[0] != index}
        if not self._open and study.stages_left:
            known = len(study.points)
            study.extend(self._point_tables())
            self._open = set(range(known, len(study.points)))

    def _keep_time(self) -> None:
        if limit := self.study.p.time_limit:
            for index in self._open:
                if self.study.points[index].keep_time(self.seconds / limit, self._busy_chains(index)):
                    self._changes[index] += 1
                    self._errors[index], self.study.tuning_seconds = np.nan, self.seconds

    def _point_tables(self) -> list[Table]:
        """Analyse the points that have changed. This holds no lock, so that workers do not wait for a plot."""
        with self._lock:
            points, changes = self.study.points, self._changes.copy()
            self._tables = {k: kept for k, kept in self._tables.items() if kept[0] == changes[k]}
            tables = {k: table for k, (_, table) in self._tables.items()}
            stale = {k: point.frozen() for k, point in enumerate(points) if k not in tables}
        for k, point in stale.items():
            tables[k] = point.table()
            with self._lock:
                self._tables[k] = changes[k], tables[k]
        return [tables[k] for k in sorted(tables)]

    def snapshot(self) -> xr.Dataset:
        state = self.state  # read first, so that a result that says "finished" holds every sweep
        return self.study.result(self._point_tables(), state, self.seconds)

    def progress(self) -> Progress:
        with self._lock:
            study, seconds = self.study, self.seconds
            points = [study.points[k] for k in self._open]
            phase = min((point.phase for point in points), key=_PHASES.index, default="measuring")
            if self.state == "finished":
                return Progress(self.state, phase, 1.0, seconds, 0.0)
            if self.state == "running" and not any(point.seconds for point in study.points):
                return Progress(self.state, "starting", np.nan, seconds, np.nan)
            spent = sum(point.seconds for point in study.points)
            work = sum(point.seconds_left(visit_seconds(point.p)) for point in points)
            if study.stages_left:
                work += study.stages_left * (work + spent) / study.stages_begun
            cores = min(self._workers or np.inf, self._scheduler.size, sum(len(p.chains) for p in points) or 1)
            recent = seconds - study.earlier_seconds
            rate = spent / recent if recent > 3 else cores  # it is lower when the workers are shared
            left = min(work / max(rate, 1e-3), (study.p.time_limit or np.inf) - seconds)
            fraction = seconds / (seconds + left) if 0 < seconds + left < np.inf else np.nan
            return Progress(self.state, phase, min(fraction, 1.0), seconds, max(left, 0.0))
