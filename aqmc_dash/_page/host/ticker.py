"""Keeps a page up to date without starving the server, the kernel or the workers."""

import asyncio
import contextlib
import logging
import time
import weakref
from collections.abc import Callable
from typing import Any

import panel as pn

from ..state.session import Session

_PERIOD_MS = 200
_SHORTEST_WAIT = 0.3  # between snapshots; with the period, one every 0.4 s
_DUTY = 0.25  # of one core, for all pages together
_GRACE = 3.0  # seconds without a browser before the run is paused
_streaming: weakref.WeakSet["Ticker"] = weakref.WeakSet()


class Ticker:
    def __init__(self, session: Session, redraw: Callable[[], None]) -> None:
        self._session, self._redraw = session, redraw
        self._document = pn.state.curdoc
        self._served = bool(self._document and self._document.session_context)
        self._due = self._last_cost = 0.0
        self._seen: float | None = None  # when a browser was last connected
        self._away = self._working = False
        self._callback = pn.state.add_periodic_callback(self._tick, _PERIOD_MS)

    def stop(self) -> None:
        self._callback.stop()
        _streaming.discard(self)

    async def _tick(self) -> None:
        if self._working:
            return
        self._working = True
        try:
            self._follow_browser()
            await self._update()
        except Exception:  # one exception would end the callback for good
            logging.getLogger("aqmc_dash").exception("The page could not be updated.")
            self._due = time.monotonic() + 2
        finally:
            self._working = False

    async def _update(self) -> None:
        began = time.monotonic()
        stale = [entry for entry in self._session.entries if entry.stale]
        (_streaming.add if stale else _streaming.discard)(self)
        if not stale or (began < self._due and all(entry.state == "running" for entry in stale)):
            self._redraw()
            return
        cost = sum([await asyncio.to_thread(_timed, entry.update) for entry in stale]) + _timed(self._redraw_at_once)
        # A cost that comes once, such as an import or a garbage collection, must not hold one page back.
        usual, self._last_cost = min(cost, self._last_cost), cost
        self._due = began + max(_SHORTEST_WAIT, usual * len(_streaming) / _DUTY)

    def _redraw_at_once(self) -> None:
        with pn.io.hold(self._document) if self._served else contextlib.nullcontext():
            self._redraw()

    def _follow_browser(self) -> None:
        """Bokeh keeps a closed tab's session for half a minute, and its run should not go on that long."""
        context: Any = self._document and self._document.session_context
        served, current = context and getattr(context, "session", None), self._session.current
        if not served:
            return
        if served.connection_count:
            self._seen = time.monotonic()
        away = self._seen is not None and time.monotonic() - self._seen > _GRACE
        if away != self._away and current and current.simulation and not current.origin:
            current.simulation.pause() if away else current.simulation.resume()
        self._away = away


def _timed(work: Callable[[], None]) -> float:
    began = time.thread_time()
    work()
    return time.thread_time() - began
