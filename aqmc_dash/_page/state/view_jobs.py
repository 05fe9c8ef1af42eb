"""Work that the views hand to the pool, so that the page never waits for it."""

from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Future
from typing import Any

from ..._work.jobs import Share
from ..._work.pool import call


class ViewJobs:
    def __init__(self, share: Share, changed: Callable[[], None]) -> None:
        """`changed` is called whenever a job ends."""
        self._share = share
        self._changed = changed
        self._slots: dict[str, tuple[Hashable, Future[Any]]] = {}

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = call(function, *arguments, share=self._share)
        future.add_done_callback(lambda _: self._changed())
        return future

    def computed(self, slot: str, key: Hashable, function: Callable[..., Any], *arguments: Any) -> Any:
        """A worker's result or exception, or None while it works. A new key for the slot cancels the old one."""
        known, future = self._slots.get(slot, (None, None))
        if future is None or known != key:
            if future:
                future.cancel()
            future = self.submit(function, *arguments)
            self._slots[slot] = key, future
        if not future.done() or future.cancelled():
            return None
        return future.exception() or future.result()

    def cancel(self) -> None:
        for _, future in self._slots.values():
            future.cancel()
        self._slots = {}


class ImmediateJobs(ViewJobs):
    """For a view that nobody watches: each job is done here and now, so one drawing is the final one."""

    def __init__(self, known: Mapping[str, Any] | None = None) -> None:
        """The `known` outcomes, by their slots, are not computed again."""
        super().__init__(Share(), lambda: None)
        self._known = known or {}

    @property
    def outcomes(self) -> dict[str, Any]:
        return {slot: future.result() for slot, (_, future) in self._slots.items()}

    def computed(self, slot: str, key: Hashable, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._known[slot] if slot in self._known else super().computed(slot, key, function, *arguments)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = Future[Any]()
        try:
            future.set_result(function(*arguments))
        except Exception as error:  # the view says why, as it does when a worker fails
            future.set_exception(error)
        return future
