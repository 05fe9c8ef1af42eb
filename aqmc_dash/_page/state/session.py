"""What one user has set, started and kept. It holds no widget, so several pages can show one session."""

import os
import threading
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from ..._errors import ParameterError
from ..._parameters import Parameters
from ..._studies.running import Simulation
from ..._work.cluster import connect
from ..._work.jobs import Share
from ..._work.pool import call, scheduler_for
from ..tabs import TABS
from .entries import Entry
from .form import Form, typed_form
from .requests import Request, request_for

SCHEDULER_VARIABLE = "AQMC_SCHEDULER"
MAX_ENTRIES = 20
_threads = ThreadPoolExecutor(4, "aqmc-page")


def task_on(tab: str) -> str:
    return TABS[tab].task or "run"


class Session:
    def __init__(self, p: Parameters) -> None:
        self.form, self.tab, self.lesson = Form(p), "live", ""
        self.entries: list[Entry] = []
        self.current: Entry | None = None  # what Pause and Stop act on
        self.problem: Exception | None = None  # why Run cannot start, or did not
        self.request: Request | None = None
        self.revision = 0  # rises with every change but that of a running result
        self.on_parameters: Callable[[Parameters], None] = lambda _: None
        self._share, self._lock = Share(), threading.RLock()
        self._computed: dict[str, tuple[Hashable, Future[Any]]] = {}
        address = os.environ.get(SCHEDULER_VARIABLE)
        self._executor = connect(address) if address else None
        self.scheduler = scheduler_for(self._executor)
        self._plan()

    def touch(self, *_: Any) -> None:
        self.revision += 1

    def _plan(self) -> None:
        self.request, self.problem = None, self.form.error
        if self.problem is None:
            try:
                self.request = request_for(task_on(self.tab), self.form.p, self.form.options)
            except ParameterError as error:
                self.problem = error
            self.on_parameters(self.form.p)
        self.touch()

    def edit(self, name: str, value: Any) -> None:
        self.form.edit(name, value)
        self._plan()

    def load(self, typed: Mapping[str, Any], tab: str, lesson: str = "") -> None:
        self.form.load(typed)
        self.lesson = lesson
        self.go_to(tab)

    def go_to(self, tab: str) -> None:
        self.tab = tab
        self._plan()

    def complain(self, problem: Exception) -> None:
        self.problem = problem
        self.touch()

    def start(self, request: Request | None = None) -> Entry | None:
        """Ends the run in hand, so that a user has one at a time."""
        if (request := request or self.request) is None:
            return None
        entry = Entry(request)
        try:
            self.add(entry)
        except ValueError as error:
            self.complain(error)
            return None
        self.stop()
        self.current, self.problem = entry, None
        starting = entry.starting = _threads.submit(
            lambda: Simulation(request.program(), {"executor": self._executor}, self._share)
        )
        starting.add_done_callback(lambda _: self._started(entry, starting))
        if wait([starting], 0.3).done:
            self._started(entry, starting)
        return entry

    def _started(self, entry: Entry, future: Future[Simulation]) -> None:
        with self._lock:
            error = future.exception()
            if entry.starting and isinstance(error, Exception):
                entry.starting, entry.failure = None, str(error)
                self.remove(entry)
                self.complain(error)
            elif entry.starting:
                entry.simulation, entry.starting = future.result(), None
            elif not error and entry.simulation is None:  # stopped while it was being set up
                future.result()._run.halt("stopped")
            self.touch()

    def pause_or_resume(self) -> None:
        if self.current and (simulation := self.current.simulation):
            simulation.resume() if simulation.state == "paused" else simulation.pause()
            self.touch()

    def stop(self) -> None:
        with self._lock:
            if self.current and self.current.starting:
                self.current.starting = None
                self.remove(self.current)
            elif self.current and self.current.simulation:
                self.current.simulation._run.halt("stopped")
            self.touch()

    def add(self, entry: Entry) -> None:
        spare = [old for old in self.entries if not (old.kept or old.overlaid or old.live)]
        if len(self.entries) >= MAX_ENTRIES:
            if not spare:
                raise ValueError(f"The list holds {MAX_ENTRIES} kept results. Remove one under Results.")
            self.remove(spare[0])
        self.entries = [*self.entries, entry]
        self.touch()

    def show(self, entry: Entry) -> None:
        try:
            if entry not in self.entries:
                self.add(entry)
        except ValueError as error:
            self.complain(error)
        else:
            entry.look()
            self.lesson = ""
            self.go_to(entry.home)

    def repeat(self, entry: Entry) -> None:
        self.load(typed_form(entry.request.p), entry.home)
        self.start(entry.request)

    def remove(self, entry: Entry) -> None:
        if entry is self.current:
            if entry.live:
                self.stop()
            self.current = None
        self.entries = [other for other in self.entries if other is not entry]
        self.touch()

    def latest(self, suits: Callable[[Entry], bool]) -> Entry | None:
        return max(filter(suits, self.entries), key=lambda entry: entry.looked_at, default=None)

    def in_pool(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return call(function, *arguments, share=self._share)

    def computed(self, slot: str, key: Hashable, function: Callable[..., Any], *arguments: Any) -> Any:
        """A worker's result or exception, or None while it works. A new key for the slot cancels the old one."""
        known, future = self._computed.get(slot, (None, None))
        if future is None or known != key:
            if future:
                future.cancel()
            future = self.in_pool(function, *arguments)
            self._computed[slot] = key, future
            future.add_done_callback(self.touch)
        return (future.exception() or future.result()) if future.done() and not future.cancelled() else None

    def close(self) -> None:
        """A simulation that was handed in is its owner's to stop."""
        if self.current and not self.current.origin:
            self.stop()
        for _, future in self._computed.values():
            future.cancel()
        self._computed = {}
