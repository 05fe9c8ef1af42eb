"""The link between a study and the scheduler. It hands out jobs, takes in their outcomes and keeps the time."""

import functools
import math
import threading
import time
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._analysis.table import Table
from ..._errors import NumericalError
from ..._methods.point import Point
from ..._methods.registry import method_of
from ..._work.jobs import Job, Share
from ..._work.scheduler import Scheduler
from ..forecast import learn_slowness, slowness
from ..study import ENDED, Study
from .progress import Progress

_PHASES = ("optimising", "tuning", "warming up", "measuring")  # a study is in the first that any of its points is in
# A job is long enough to pay for setting it up, and short enough to keep the plots moving.
_SHORTEST_JOB = 0.3  # seconds
_LONGEST_JOB = 1.5
# Each point gets time in proportion to its error, within bounds, so that all error bars shrink together.
_SMALLEST_WEIGHT = 0.4
_LARGEST_WEIGHT = 3.0
_WEIGHT_WITHOUT_ESTIMATE = 8.0
_RATE_KNOWN_AFTER = 3.0  # seconds


class _Ticket(NamedTuple):
    """A job that is under way. After a pause, or once its stage is over, its outcome is ignored."""

    epoch: int
    point: int
    stage: int
    job: int


class _Clock:
    """It runs from the start of a job to the next pause, so it leaves out compiling and starting the workers."""

    def __init__(self, seconds: float) -> None:
        self._reading = seconds, math.inf  # what it showed when it last started, and when that was

    @property
    def seconds(self) -> float:
        banked, since = self._reading
        return banked + max(time.monotonic() - since, 0.0)

    def start(self) -> None:
        self._reading = self.seconds, time.monotonic()

    def stop(self) -> None:
        self._reading = self.seconds, math.inf

    def turn_back(self) -> None:
        """Stop, at what it showed when it last started."""
        self._reading = self._reading[0], math.inf


class Driver:
    def __init__(self, study: Study, scheduler: Scheduler, share: Share, workers: int | None = None) -> None:
        self.study = study
        self.share = share
        self.state = "paused"
        self.version = 0  # it rises with every change
        self.error: BaseException | None = None
        self.ended = threading.Event()
        self._scheduler = scheduler
        self._most_workers = workers or math.inf
        self._clock = _Clock(study.earlier_seconds)
        self._lock = threading.RLock()
        self._busy: set[_Ticket] = set()
        self._epoch = 0  # it rises with every pause
        self._open = {k for k, point in enumerate(study.points) if not point.finished} - study.resting
        self._begun: set[int] = set()
        self._errors: dict[int, float] = {}
        self._changes = Counter[int]()  # how often each point has changed
        self._tables: dict[tuple[int, int], Table] = {}  # by the point, and its count of changes then

    @property
    def seconds(self) -> float:
        return self._clock.seconds

    @property
    def _time_limit(self) -> float:
        return self.study.p.time_limit or math.inf

    def resume(self) -> None:
        with self._lock:
            if self.state != "paused":
                return
            self.state = "running"
            self.version += 1
        self._scheduler.add(self)

    def halt(self, state: str, error: BaseException | None = None) -> None:
        with self._lock:
            if self.state in ENDED:
                return
            self._clock.stop()
            self.error = error
            self.state = state
            self.version += 1
            self._epoch += 1
            self._busy = set()
        if state in ENDED:
            if self._scheduler.is_local:
                learn_slowness(point.sampling.slowness for point in self.study.points if point.sampling)
            self.ended.set()

    def active(self) -> bool:
        with self._lock:
            has_work = self._open or self.study.batches_left
            if self.state == "running" and (self.seconds >= self._time_limit or not has_work):
                self.halt(self.study.final_state)
            return self.state == "running"

    def width(self) -> int:
        """Chains that wait for the end of a round count too, or a cluster would shrink at the end of each."""
        with self._lock:
            points = [self.study.points[k] for k in self._open if k in self._begun or self.study.may_begin(k)]
            return int(
                min(sum(max(point.p.chains, len(point.stage.waiting())) for point in points), self._most_workers)
            )

    def hold(self) -> None:
        with self._lock:
            self._clock.turn_back()

    def _busy_jobs(self, index: int) -> list[int]:
        return [ticket.job for ticket in self._busy if ticket.point == index]

    def _place_in_queue(self, index: int, typical_error: float) -> tuple[bool, float]:
        error = self._errors.get(index, math.nan)
        if math.isnan(error):
            weight = _WEIGHT_WITHOUT_ESTIMATE
        elif math.isinf(error):  # its sign is lost
            weight = 1.0
        else:
            weight = min(max(error / typical_error, _SMALLEST_WEIGHT), _LARGEST_WEIGHT)
        spent = self.study.points[index].seconds + _SHORTEST_JOB * len(self._busy_jobs(index))
        return index not in self._begun and self.study.should_wait(index), spent / weight

    def next_job(self) -> Job | None:
        with self._lock:
            if self.state != "running" or len(self._busy) >= self._most_workers:
                return None
            try:
                return self._next_job()
            except Exception as error:  # it belongs to whoever waits for this run
                self.halt("failed", error)
                return None

    def _next_job(self) -> Job | None:
        known = [error for error in self._errors.values() if 0 < error < math.inf]
        place = functools.partial(self._place_in_queue, typical_error=float(np.median(known)) if known else 1.0)
        for index in sorted(self._open, key=place):
            if index not in self._begun:
                if not self.study.may_begin(index):
                    continue
                self._begun.add(index)
                self.study.prepare(index)
            point = self.study.points[index]
            busy = self._busy_jobs(index)
            for job in point.stage.waiting():
                if job not in busy:
                    return self._issue(point, _Ticket(self._epoch, index, len(point.stages), job))
        return None

    def _issue(self, point: Point, ticket: _Ticket) -> Job:
        worthwhile = slowness() * method_of(point.p).job_work(point.target.model)
        seconds = min(max(worthwhile, _SHORTEST_JOB), _LONGEST_JOB)
        self._busy.add(ticket)
        return Job(
            point.stage.job(ticket.job, seconds),
            ended=functools.partial(self._take, ticket),
            wanted=lambda: ticket in self._busy,
            began=functools.partial(self._start_clock, ticket),
        )

    def _start_clock(self, ticket: _Ticket) -> None:
        with self._lock:
            if ticket in self._busy:
                self._clock.start()

    def _take(self, ticket: _Ticket, outcome: Any) -> None:
        with self._lock:
            if ticket in self._busy:
                try:
                    self._absorb(ticket, outcome)
                except Exception as error:
                    self.halt("failed", error)

    def _absorb(self, ticket: _Ticket, outcome: Any) -> None:
        study = self.study
        point = study.points[ticket.point]
        self._busy.discard(ticket)
        if isinstance(outcome, BaseException):
            point.failure = str(outcome)
            self._note_change(ticket.point)
            if not (study.survives_failures and isinstance(outcome, NumericalError)):
                self.halt("failed", outcome)
                return
        else:
            if not point.measuring:
                study.tuning_seconds = self.seconds
            point.absorb(ticket.job, outcome, self.seconds / self._time_limit)
            self._note_change(ticket.point)
            self._keep_time()
        if not self._open and study.batches_left:
            known = len(study.points)
            study.extend(self._point_tables())
            self._open = set(range(known, len(study.points)))

    def _keep_time(self) -> None:
        if self.study.p.time_limit:
            for index in list(self._open):
                if self.study.points[index].keep_time(self.seconds / self._time_limit, self._busy_jobs(index)):
                    self.study.tuning_seconds = self.seconds
                    self._note_change(index)

    def _note_change(self, index: int) -> None:
        point = self.study.points[index]
        self._changes[index] += 1
        self.version += 1
        if len(self.study.points) > 1:
            self._errors[index] = point.error()
        if point.finished:
            self._open.discard(index)
        own = {ticket for ticket in self._busy if ticket.point == index}
        self._busy -= {ticket for ticket in own if point.finished or ticket.stage != len(point.stages)}

    def _point_tables(self) -> list[Table]:
        """Analyse the points that have changed. This holds no lock, so that workers do not wait for a plot."""
        with self._lock:
            keys = [(k, self._changes[k]) for k in range(len(self.study.points))]
            tables = {key: self._tables[key] for key in keys if key in self._tables}
            stale = {(k, count): self.study.points[k].frozen() for k, count in keys if (k, count) not in tables}
            self._tables = dict(tables)
        for key, point in stale.items():
            tables[key] = point.table()
            with self._lock:
                self._tables[key] = tables[key]
        return [tables[key] for key in keys]

    def snapshot(self) -> xr.Dataset:
        state = self.state  # read first, so that a result that says "finished" holds every sweep
        return self.study.result(self._point_tables(), state, self.seconds)

    def progress(self) -> Progress:
        with self._lock:
            seconds = self.seconds
            points = [self.study.points[k] for k in self._open]
            phase = min((point.stage.phase for point in points), key=_PHASES.index, default="measuring")
            if self.state == "finished":
                return Progress(self.state, phase, 1.0, seconds, 0.0)
            if self.state == "running" and (delay := self._scheduler.delay):
                return Progress(self.state, delay, math.nan, seconds, math.nan)
            if self.state == "running" and seconds == self.study.earlier_seconds:
                return Progress(self.state, "starting", math.nan, seconds, math.nan)
            left = max(min(self._seconds_needed(points), self._time_limit - seconds), 0.0)
            fraction = seconds / (seconds + left) if 0 < seconds + left < math.inf else math.nan
            return Progress(self.state, phase, fraction, seconds, left)

    def _seconds_needed(self, points: list[Point]) -> float:
        """On the clock, for these unfinished points and any later batches."""
        study = self.study
        spent = sum(point.seconds for point in study.points)
        work = sum(point.stage.seconds_left(slowness()) for point in points)
        if study.batches_left:
            work += study.batches_left * (work + spent) / study.batches_begun
        recent = self.seconds - study.earlier_seconds
        if recent > _RATE_KNOWN_AFTER and spent:
            return work / (spent / recent)  # the rate is below the number of cores when they are shared
        chains = sum(point.p.chains for point in points)
        return work / max(min(self._most_workers, self._scheduler.size, chains), 1)
