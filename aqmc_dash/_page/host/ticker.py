"""Keeps a page up to date without starving the server, the kernel or the workers."""

import asyncio
import logging
import time
import weakref
from collections.abc import Callable
from typing import Any

import panel as pn

from ..state.entries import Entry
from ..state.session import Session
from ..style.widgets import at_once, is_loading
from .presence import Presence

_PERIOD_MS = 100
# Seconds between two snapshots of a run. Estimates change ever more slowly, so the wait grows with the run's age.
_SHORTEST_WAIT, _LONGEST_WAIT, _SHARE_OF_AGE = 0.4, 2.0, 0.35
_DUTY = 0.25  # of one core, for all pages together
_streaming: weakref.WeakSet["Ticker"] = weakref.WeakSet()


class Ticker:
    def __init__(self, session: Session, redraw: Callable[[], None]) -> None:
        self._session, self._redraw = session, redraw
        self._document = pn.state.curdoc
        self._due = self._last_cost = 0.0
        self._revision = -1  # of the session, at the last redraw
        self._presence: Presence | None = None
        self._paused: Entry | None = None  # because its browser went away
        self._working = False
        self._callback = pn.state.add_periodic_callback(self._tick, _PERIOD_MS)

    def stop(self) -> None:
        self._callback.stop()
        _streaming.discard(self)

    async def _tick(self) -> None:
        if self._working:
            return
        self._working = True
        try:
            if self._browser_is_there() and not is_loading():
                self._session.attend()
                await self._update()
        except Exception:  # one exception would end the callback for good
            logging.getLogger("aqmc_dash").exception("The page could not be updated.")
            self._due = time.monotonic() + 2
        finally:
            self._working = False

    async def _update(self) -> None:
        began, session = time.monotonic(), self._session
        stale = [entry for entry in session.entries if entry.stale]
        (_streaming.add if stale else _streaming.discard)(self)
        # A first estimate, the end of a run and the user's own changes are shown at once.
        urgent = any(entry.state != "running" or not entry.has_data for entry in stale)
        if began < self._due and not urgent:
            if session.revision != self._revision:
                self._redraw_at_once()
            return
        cost = sum([await asyncio.to_thread(_timed, entry.update) for entry in stale]) + _timed(self._redraw_at_once)
        # A cost that comes once, such as an import or a garbage collection, must not hold one page back.
        usual, self._last_cost = min(cost, self._last_cost), cost
        age = min((entry.simulation._run.seconds for entry in stale if entry.simulation), default=0.0)
        wait = min(max(_SHARE_OF_AGE * age, _SHORTEST_WAIT), _LONGEST_WAIT)
        self._due = began + max(wait - _PERIOD_MS / 2000, usual * len(_streaming) / _DUTY) * bool(stale)

    def _redraw_at_once(self) -> None:
        self._revision = self._session.revision
        at_once(self._redraw)

    def _browser_is_there(self) -> bool:
        """Pauses the run of a browser that has gone, and resumes it if the browser comes back."""
        context: Any = self._document and self._document.session_context
        if self._presence is None and (served := getattr(context, "session", None)):
            self._presence = Presence(served)
        away, current = self._presence is not None and self._presence.is_away(), self._session.current
        if away and current and current.simulation and current.state == "running" and not current.origin:
            current.simulation.pause()
            self._paused = current
        elif not away and self._paused and self._paused.simulation:
            self._paused.simulation.resume()
            self._paused = None
        return not away


def _timed(work: Callable[[], None]) -> float:
    began = time.thread_time()
    work()
    return time.thread_time() - began
