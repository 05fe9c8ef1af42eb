"""What belongs to one visitor, whichever pages they have open: results, uploads and the one run in hand."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from ..._studies.running import Simulation, launch
from ..._studies.study import Study
from ..._work.cluster import connect
from ..._work.jobs import Share
from ..._work.pool import scheduler_for
from .archive import Archive
from .entries import Entry
from .form import Form
from .limits import site_limit
from .recorder import Recordings
from .removals import Removals
from .uploads import Upload

SCHEDULER_VARIABLE = "AQMC_SCHEDULER"
_MAX_FORMS = 20  # each holds the matrices of its model


class Workspace:
    """Its lists are replaced and never changed in place, so any thread may read them."""

    def __init__(self, archive: Archive | None = None) -> None:
        """Without an archive, as in a notebook, nothing is written to disk."""
        site_limit()  # a malformed limit must stop the server, and not wait for a visitor's first run
        self.archive = archive
        self.entries: list[Entry] = []  # oldest first
        self.uploads: list[Upload] = []
        self.current: Entry | None = None  # what Pause and Stop act on
        self.address = ""  # the query of the page that the visitor used last
        self.forms: dict[str, Form] = {}  # the controls as they stood at the latest addresses
        self.removals = Removals()
        self.recordings = Recordings()
        self.restoring = False  # stored results are still being read
        self.revision = 0
        self.share = Share()
        address = os.environ.get(SCHEDULER_VARIABLE)
        self.executor = connect(address) if address else None
        self.scheduler = scheduler_for(self.executor)
        # Threads of its own, so that one visitor's slow work never stands in another's queue.
        self.threads = ThreadPoolExecutor(4, "aqmc-page")
        self._outgoing: Entry | None = None  # it runs on until its successor is sure to start
        self._lock = threading.RLock()

    def touch(self) -> None:
        self.revision += 1

    def publish(self) -> None:
        for entry in self.entries:
            entry.publish()

    def check_space(self, more: int = 0) -> None:
        if self.archive:
            self.archive.check_space(more)

    def remember(self, address: str, form: Form) -> None:
        self.address = address
        others = [item for item in self.forms.items() if item[0] != address]
        self.forms = dict([*others, (address, form)][-_MAX_FORMS:])

    def find(self, key: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.key == key), None)

    def add(self, thing: Entry | Upload) -> None:
        """It takes the place of one with the same key, such as the same file uploaded again."""
        with self._lock:
            if isinstance(thing, Upload):
                uploads = [other for other in self.uploads if other.key != thing.key]
                self.uploads = sorted([*uploads, thing], key=lambda upload: upload.created)
            else:
                entries = [other for other in self.entries if other.key != thing.key]
                self.entries = sorted([*entries, thing], key=lambda entry: entry.created)
            self.touch()

    def remove(self, things: Sequence[Entry | Upload]) -> None:
        """At the visitor's wish, which they can take back."""
        with self._lock:
            present = set(map(id, (*self.entries, *self.uploads)))
            listed = [thing for thing in things if id(thing) in present]
            self.removals.note(listed, self.entries)
            self._discard(*listed)

    def undo_removal(self) -> None:
        """The archive then writes the files again. A run that was going comes back stopped."""
        with self._lock:
            if removal := self.removals.take_latest():
                for thing in removal.things:
                    self.add(thing)
                for entry, ghosts in removal.ghosts.items():
                    entry.ghosts = [ghost for ghost in ghosts if ghost in self.entries]

    def forget_removals(self, older_than: float = 0.0) -> None:
        if self.removals.forget(older_than):
            self.touch()

    def _discard(self, *things: Entry | Upload) -> None:
        leaving = set(map(id, things))
        with self._lock:
            self.uploads = [other for other in self.uploads if id(other) not in leaving]
            self.entries = [other for other in self.entries if id(other) not in leaving]
            for entry in self.entries:
                entry.ghosts = [ghost for ghost in entry.ghosts if id(ghost) not in leaving]
            for thing in things:
                if isinstance(thing, Entry):
                    self._end(thing)
                    thing.ghosts = []
                self._replace_current(thing)
            self.touch()

    def _replace_current(self, leaving: Entry | Upload) -> None:
        if leaving is self._outgoing:
            self._outgoing = None
        if leaving is self.current:
            self.current = self._outgoing
            self._outgoing = None

    def start(self, entry: Entry, study: Callable[[], Study], refuse: Callable[[Exception], None]) -> Future[None]:
        """Set up in a thread, and only then end the run in hand. The future is done when either has happened."""
        settled = Future[None]()

        def settle(starting: Future[Simulation]) -> None:
            self._settle(entry, starting, refuse)
            settled.set_result(None)

        with self._lock:
            if self.current and self.current.starting:
                self._abandon(self.current)
            self._release_simulations()
            self._outgoing = None if self.current is entry else self.current
            self.current = entry
            entry.starting = starting = self.threads.submit(lambda: launch(study(), self.executor, self.share))
            self.add(entry)
        starting.add_done_callback(settle)
        return settled

    def _settle(self, entry: Entry, starting: Future[Simulation], refuse: Callable[[Exception], None]) -> None:
        if starting.cancelled():
            return
        error = starting.exception()
        with self._lock:
            if entry.starting is not starting:  # it was stopped while it was being set up
                if error is None:
                    starting.result().cancel()
            elif isinstance(error, Exception):
                self._abandon(entry)
                refuse(error)
            else:
                entry.run_by(starting.result())
                self._end_outgoing(entry)
            self.touch()

    def _end_outgoing(self, successor: Entry) -> None:
        outgoing = self._outgoing
        self._outgoing = None
        if outgoing is None:
            return
        # While a slider is dragged, follow mode starts runs that never get as far as a result.
        if successor.followed and outgoing.followed and outgoing.live and not outgoing.has_data:
            self._discard(outgoing)
        self._end(outgoing)

    def _abandon(self, entry: Entry) -> None:
        """Take back a start that has not succeeded. A run that was to be continued keeps its result."""
        self._end(entry)
        self._replace_current(entry)
        if entry.result is None and not entry.interrupted:
            self._discard(entry)

    def _end(self, entry: Entry) -> None:
        if starting := entry.starting:
            entry.starting = None
            starting.cancel()
        if entry.simulation:
            entry.simulation.cancel()

    def _release_simulations(self) -> None:
        """An ended run's result holds all that is needed of it, in less memory."""
        for entry in self.entries:
            if entry is not self.current and not (entry.live or entry.stale):
                entry.simulation = None

    def pause_or_resume(self) -> None:
        simulation = self.current.simulation if self.current else None
        if simulation and simulation.state == "paused":
            simulation.resume()
        elif simulation:
            simulation.pause()
        self.touch()

    def stop(self) -> None:
        with self._lock:
            if self.current and self.current.starting:
                self._abandon(self.current)
            if self.current:
                self._end(self.current)
            self.touch()
