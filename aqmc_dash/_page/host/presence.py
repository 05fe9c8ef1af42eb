"""Whether a served page still has a browser at its other end."""

import contextlib
import time
from typing import Any

from tornado.websocket import WebSocketClosedError

_AFTER_CLOSING = 3.0  # seconds
_AFTER_SILENCE = 10.0
_BETWEEN_PINGS = 2.0


class Presence:
    """A closed tab ends its connection, but a lost network leaves it open for many minutes. So we ping the browser.

    It answers a WebSocket ping without running any script, so a tab in the background still counts as present.
    """

    def __init__(self, served: Any) -> None:
        """`served` is Bokeh's session."""
        self._served = served
        self._pongs: list[tuple[int, float]] = []
        self._connected_at: float | None = None
        self._unanswered = 0
        self._pinged_at = 0.0

    def is_away(self) -> bool:
        now, connections = time.monotonic(), list(self._served._subscribed_connections)
        if not connections:
            return self._connected_at is not None and now - self._connected_at > _AFTER_CLOSING
        self._connected_at = now
        pongs = [(id(one), getattr(one._socket, "latest_pong", now)) for one in connections]
        if pongs != self._pongs:
            self._pongs, self._unanswered = pongs, 0
        if now - self._pinged_at > _BETWEEN_PINGS:
            # Pings are counted and not timed, so that a server that was busy does not blame the browser.
            self._pinged_at, self._unanswered = now, self._unanswered + 1
            for connection in connections:
                with contextlib.suppress(WebSocketClosedError):
                    connection.send_ping()
        return self._unanswered > _AFTER_SILENCE / _BETWEEN_PINGS
