"""Keeps a page up to date without starving the server, the kernel or the workers."""

import logging
import time
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import Future

import panel as pn

from ..state.entries import Entry
from ..state.session import Session
from ..style.widgets import at_once, is_loading
from .connection import Connection

_PERIOD = 0.1  # seconds
# Seconds between two snapshots of a run. Estimates change ever more slowly, so the wait grows with the run's age.
_SHORTEST_WAIT = 0.4
_LONGEST_WAIT = 2.0
_SHARE_OF_AGE = 0.35
_DUTY = 0.25  # of one core, for all pages together
_AFTER_ERROR = 2.0  # seconds, so that a fault that repeats does not flood the log
_streaming: weakref.WeakSet["Ticker"] = weakref.WeakSet()


class Ticker:
    """It never waits for a snapshot, since the page would take no click and send no heartbeat meanwhile."""

    def __init__(self, session: Session, redraw: Callable[[], None], connection: Connection | None = None) -> None:
        self._session = session
        self._redraw = redraw
        self._connection = connection
        self._snapshots: Future[float] | None = None  # gives their cost
        self._drawn = -1  # the revision of the session
        self._began = 0.0
        self._due = 0.0
        self._resting_until = 0.0
        self._last_cost = 0.0
        # In the background, since Panel's count of busy callbacks would be half of what an idle page costs.
        self._callback = pn.io.PeriodicCallback(callback=self._tick, period=round(1000 * _PERIOD), background=True)
        self._callback.start()

    def stop(self) -> None:
        self._callback.stop()
        _streaming.discard(self)

    def _tick(self) -> None:
        try:
            if is_loading():
                return
            if self._connection and not self._connection.attend():
                _streaming.discard(self)
            elif time.monotonic() >= self._resting_until:
                self._session.attend()
                self._update()
        except Exception:  # one exception would end the callback for good
            logging.getLogger("aqmc_dash").exception("The page could not be updated.")
            self._resting_until = time.monotonic() + _AFTER_ERROR

    def _update(self) -> None:
        snapshots = self._snapshots
        if snapshots and snapshots.done():
            self._snapshots = None
            self._session.workspace.publish()
            drawing_cost = _timed(self._draw)
            self._schedule(snapshots.result() + drawing_cost)
        elif self._session.revision != self._drawn or self not in _streaming:  # some views play or record by themselves
            self._draw()
        if self._snapshots is None:
            self._take_snapshots()

    def _draw(self) -> None:
        self._drawn = self._session.revision
        at_once(self._redraw)

    def _take_snapshots(self) -> None:
        entries = self._session.workspace.entries
        if any(entry.state == "running" for entry in entries):
            _streaming.add(self)
        else:
            _streaming.discard(self)
        stale = [entry for entry in entries if entry.stale]
        # A first estimate and the end of a run are shown at once.
        urgent = any(entry.state != "running" or not entry.has_data for entry in stale)
        if urgent or (self in _streaming and time.monotonic() >= self._due):
            self._began = time.monotonic()
            self._snapshots = self._session.workspace.threads.submit(_timed, lambda: _take_all(stale))

    def _schedule(self, cost: float) -> None:
        # A cost that comes once, such as an import or a garbage collection, must not hold one page back.
        usual_cost = min(cost, self._last_cost)
        self._last_cost = cost
        current = self._session.workspace.current
        age = current.simulation.progress().seconds if current and current.simulation else 0.0
        wait = min(max(_SHARE_OF_AGE * age, _SHORTEST_WAIT), _LONGEST_WAIT)
        self._due = self._began + max(wait - _PERIOD / 2, usual_cost * len(_streaming) / _DUTY)


def _take_all(entries: Sequence[Entry]) -> None:
    for entry in entries:
        entry.take_snapshot()


def _timed(work: Callable[[], None]) -> float:
    began = time.thread_time()
    work()
    return time.thread_time() - began
