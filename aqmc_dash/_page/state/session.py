"""What one user has set, started and kept. It holds no widget, so several pages can show one session."""

import math
import os
import threading
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from ..._errors import ParameterError
from ..._parameters import Parameters
from ..._studies.running import Simulation
from ..._work.cluster import connect
from ..._work.jobs import Share
from ..._work.pool import call, scheduler_for
from ..tabs import TABS
from .entries import Entry, stored_entry
from .form import Form, is_model
from .limits import site_limit
from .loans import Loan
from .requests import Request
from .tasks import request_for
from .uploads import Upload, read_upload

SCHEDULER_VARIABLE = "AQMC_SCHEDULER"
MAX_ENTRIES = 20
MAX_GHOSTS = 8
_BETWEEN_RESTARTS = 0.6  # seconds; while a slider is dragged, each run gets time for a first estimate
_threads = ThreadPoolExecutor(4, "aqmc-page")


class Session:
    def __init__(self, p: Parameters) -> None:
        site_limit()  # a malformed limit must stop the server, and not wait for a visitor's first run
        self.form = Form(p)
        self.tab = "live"
        self.lesson_begun = False  # a run has been started since the lesson was set up
        self.entries: list[Entry] = []
        self.current: Entry | None = None  # what Pause and Stop act on
        self.problem: Exception | None = None  # why Run cannot start, or did not
        self.request: Request | None = None
        self.revision = 0  # rises with every change but that of a running result
        self.shows_examples = True  # a tab without a result shows a stored one
        self.on_parameters: Callable[[Parameters], None] = lambda _: None
        self._ghosts: list[Entry] = []  # the runs that follow mode has replaced, oldest first
        self._examples: dict[str, Entry] = {}
        self._restart_wanted, self._restarted_at = False, -math.inf
        self._reading: tuple[str, Future[Upload]] | None = None
        self._uploads: list[Upload] = []
        self._share, self._lock = Share(), threading.RLock()
        self._computed: dict[str, tuple[Hashable, Future[Any]]] = {}
        address = os.environ.get(SCHEDULER_VARIABLE)
        self.executor = connect(address) if address else None
        self.scheduler = scheduler_for(self.executor)
        self._plan()

    def touch(self, *_: Any) -> None:
        self.revision += 1

    def _plan(self) -> None:
        self.request, self.problem = None, self.form.error
        if self.problem is None:
            try:
                self.request = request_for(self.tab, self.form.p, self.form.options)
            except ParameterError as error:
                self.problem = error
            self.on_parameters(self.form.p)
        if not self.follows:
            self._ghosts = []
        self.touch()

    @property
    def lesson(self) -> str:
        return self.form.lesson

    @property
    def follows(self) -> bool:
        """Whether every edit starts the run again."""
        return bool(self.form.options.follow)

    def edit(self, name: str, value: Any) -> None:
        self.edit_many({name: value})

    def edit_many(self, changes: Mapping[str, Any]) -> None:
        self.form.edit(changes)
        self._after_edit()

    def _after_edit(self) -> None:
        self._plan()
        self._restart_wanted = self.follows and TABS[self.tab].task is not None
        self._restart_if_due()

    def read_files(self, name: str, files: Sequence[tuple[str, bytes]]) -> None:
        """Read an array in a thread, since a large file takes seconds. `attend` takes it in."""
        self._reading = name, _threads.submit(read_upload, name, files)
        wait([self._reading[1]], 0.3)
        self.attend()

    def refuse(self, name: str, message: str) -> None:
        self.form.refuse(name, message)
        self._plan()

    def unused_uploads(self, name: str) -> list[Upload]:
        """Those for this setting that the controls do not hold, newest first."""
        in_use = self.form.readings.get(name)
        return [upload for upload in reversed(self._uploads) if upload.name == name and upload.reading is not in_use]

    def use_upload(self, upload: Upload) -> None:
        self.form.take_reading(upload.name, upload.reading)
        if is_model(upload.name):
            self.tab = "lattice"  # to see its bonds and bands
        self._after_edit()

    def attend(self) -> None:
        """What had to wait: a file that was being read, and a restart that came too soon. The timer calls this."""
        if self._reading and self._reading[1].done():
            (name, future), self._reading = self._reading, None
            try:
                self._uploads.append(future.result())
                self.use_upload(future.result())
            except ValueError as error:
                self.refuse(name, str(error))
        self._restart_if_due()

    def _restart_if_due(self) -> None:
        if not self._restart_wanted or time.monotonic() < self._restarted_at + _BETWEEN_RESTARTS:
            return
        self._restart_wanted, before = False, self.current
        if self.request is None or (before and before.live and before.request == self.request):
            return
        self._restarted_at = time.monotonic()
        if (entry := self.start()) and before:
            if before.has_data:
                self._ghosts = [*self._ghosts, before][-MAX_GHOSTS:]
            if before.followed and not (before.kept or before.overlaid):  # a slider must not flood the list
                self.remove(before)
        if entry:
            entry.followed = True

    def ghosts(self, entry: Entry) -> list[Entry]:
        """The results of the same kind that follow mode showed before this one, oldest first."""
        if not (entry.followed or entry is self.current):
            return []
        return [ghost for ghost in self._ghosts if ghost.number < entry.number and ghost.home == entry.home]

    def load(self, typed: Mapping[str, Any], tab: str) -> None:
        """Replace the user's own settings."""
        self.form.load(typed)
        self._arrive(tab)

    def lend(self, loan: Loan) -> None:
        """Set up a lesson, an example or a preset, beside the user's own settings."""
        self.form.borrow(loan)
        self._arrive(loan.tab)

    def _arrive(self, tab: str) -> None:
        self.lesson_begun = False
        self._ghosts = []
        self._restart_wanted = False
        self.go_to(tab)

    def go_to(self, tab: str) -> None:
        self.tab = tab
        self.form.open_tab(tab)
        self._plan()

    def complain(self, problem: Exception) -> None:
        self.problem = problem
        self.touch()

    def start(self, request: Request | None = None) -> Entry | None:
        """Ends the run in hand, so that a user has one at a time."""
        if (request := request or self.request) is None:
            return None
        entry = Entry(request)
        entry.evidence = self.form.evidence
        self.form.note_run()
        # Tuning may start from earlier results, unless the run is one that its seed alone should reproduce.
        known = [self.example(), *self._ghosts, self.current] if self.follows or self.lesson else []
        earlier = [other.result for other in known if other and other.result is not None]
        try:
            self.add(entry)
        except ValueError as error:
            self.complain(error)
            return None
        self.stop()
        self.current, self.problem, self.lesson_begun = entry, None, True
        starting = entry.starting = _threads.submit(
            lambda: Simulation(request.study(earlier), {"executor": self.executor}, self._share)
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
            self._restart_wanted = False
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
            self.form.give_back()
            self.go_to(entry.home)

    def repeat(self, entry: Entry) -> None:
        self.form.give_back()
        self.go_to(entry.home)
        self.start(entry.request)

    def remove(self, entry: Entry) -> None:
        if entry is self.current:
            if entry.live:
                self.stop()
            self.current = None
        self.entries = [other for other in self.entries if other is not entry]
        self.touch()

    def example(self) -> Entry | None:
        """The stored run of the present tab."""
        name = TABS[self.tab].example if self.shows_examples else ""
        if name and name not in self._examples:
            self._examples[name] = stored_entry(name, "stored example")
        return self._examples.get(name)

    def latest(self, suits: Callable[[Entry], bool]) -> Entry | None:
        """The result to show. Until a new run has data, the one before it stays, or else the stored example."""
        newest_first = sorted(filter(suits, [*self._ghosts, *self.entries]), key=lambda entry: -entry.looked_at)
        if found := next((entry for entry in newest_first if entry.has_data or entry.failure), None):
            return found
        example = self.example()
        return example if example and suits(example) else next(iter(newest_first), None)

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
