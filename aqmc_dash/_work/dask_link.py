"""The connection to a Dask scheduler: a client that the user gave, or one of our own, which we can replace."""

import functools
import time
from contextlib import suppress
from typing import Any

ANSWER_SECONDS = 10.0  # a scheduler that is silent for so long counts as away
_LOOK_SECONDS = 0.1  # a client does not announce that it has reconnected or given up


class GivenLink:
    """The user's client reconnects by itself, until its own timeout closes it for good."""

    def __init__(self, client: Any) -> None:
        self._client = client

    @property
    def is_closed(self) -> bool:
        return self._client.status in ("closing", "closed")

    def client(self) -> Any:
        return self._client

    def reset(self) -> None:
        """It is not ours to close."""


@functools.cache
def _event_loop() -> Any:
    """For all our clients. One that has a loop of its own leaves that thread behind if it cannot connect."""
    from distributed.utils import LoopRunner

    runner = LoopRunner()
    runner.start()
    return runner.loop


class OwnLink:
    """It makes a new client after each break, so it can wait for its scheduler for any length of time."""

    is_closed = False

    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None

    def client(self) -> Any:
        """Raises OSError if no scheduler answers."""
        from distributed import Client

        if self._client is None:
            self._client = Client(self._address, timeout=ANSWER_SECONDS, loop=_event_loop(), set_as_default=False)
        return self._client

    def reset(self) -> None:
        client = self._client
        self._client = None
        if client is None:
            return
        # Dask logs a traceback if a client is closed during its own attempt to reconnect, so that may end first.
        deadline = time.monotonic() + 2 * ANSWER_SECONDS
        while client.status == "connecting" and time.monotonic() < deadline:
            time.sleep(_LOOK_SECONDS)
        with suppress(OSError):  # a silent scheduler does not answer our goodbye either
            client.close(timeout=ANSWER_SECONDS)
