"""The visitors of this server, each known by a secret token, and the thread that looks after their work."""

import atexit
import functools
import logging
import re
import secrets
import threading
import time

from ..._studies.running import Simulation
from .archive import Archive
from .limits import StorageTerms
from .removals import UNDO_SECONDS
from .store import Store
from .workspace import Workspace

_TOKEN = re.compile(r"[0-9a-f]{64}")
_ROUND_SECONDS = 0.5
_SWEEP_SECONDS = 60.0
_CHECKPOINT_DUTY = 0.15  # of the time, for all visitors together, since writing a result slows the pages down
_GRACE_SECONDS = 10.0  # a reload or a short loss of the network is not an absence
_IDLE_SECONDS = 600.0  # then a visitor whose work is all on disk leaves the memory


def token_or_new(given: object) -> str:
    """Any well-formed token is taken, since a browser has one for all the servers on a host."""
    return given if isinstance(given, str) and _TOKEN.fullmatch(given) else secrets.token_hex(32)


class Visitor:
    def __init__(self, store: Store, token: str) -> None:
        self.token = token
        self.archive = Archive(store, store.folder_of(token))
        self.workspace = Workspace(self.archive)
        self.pages = 0
        self.seen_at = time.monotonic()
        self._terms = store.terms
        self._paused: Simulation | None = None  # because its visitor is away
        self._on_disk = threading.Lock()
        self.has_uploads = threading.Event()  # an address can be opened from then on, while the results follow
        self.workspace.restoring = True
        self.workspace.threads.submit(self._restore)

    def _restore(self) -> None:
        workspace = self.workspace
        try:
            with self._on_disk:
                workspace.address = self.archive.read_address()
                for upload in self.archive.read(uploads=True):
                    workspace.add(upload)
                self.has_uploads.set()
                for entry in self.archive.read(uploads=False):
                    workspace.add(entry)
        finally:
            self.has_uploads.set()
            workspace.restoring = False
            workspace.touch()

    def see(self) -> None:
        """One of their pages has answered."""
        self.seen_at = time.monotonic()

    @property
    def seconds_away(self) -> float:
        return time.monotonic() - self.seen_at

    def mind_absence(self) -> None:
        """Pause the run of a visitor who has been away for too long, and resume it when they return."""
        current = self.workspace.current
        if self.seconds_away > max(self._terms.away_seconds, _GRACE_SECONDS):
            if current and current.simulation and current.state == "running" and not current.origin:
                self._paused = current.simulation
                self._paused.pause()
        elif self._paused:
            self._paused.resume()
            self._paused = None

    def save(self, checkpoints: bool = True, at_once: bool = False) -> None:
        workspace = self.workspace
        archive = self.archive
        if workspace.restoring:
            return
        with self._on_disk:
            trouble = archive.trouble
            archive.save([*workspace.uploads, *workspace.entries], workspace.address, checkpoints, at_once)
            if archive.trouble != trouble:
                workspace.touch()

    @property
    def can_leave_memory(self) -> bool:
        current = self.workspace.current
        if self.pages or self.workspace.restoring or (current and current.state == "running"):
            return False
        would_lose = self.archive.trouble or (current and current.live)
        return self.seconds_away > (self._terms.keep_seconds if would_lose else _IDLE_SECONDS)


class Visitors:
    def __init__(self, terms: StorageTerms) -> None:
        self._store = Store(terms)
        self._present: dict[str, Visitor] = {}
        self._lock = threading.Lock()
        self._swept_at = -_SWEEP_SECONDS
        self._checkpoints_due = 0.0

    def enter(self, token: str) -> Visitor:
        """The visitor with this token, who opens one more page."""
        with self._lock:
            if token not in self._present:
                self._present[token] = Visitor(self._store, token)
            visitor = self._present[token]
            visitor.pages += 1
            visitor.see()
            return visitor

    def leave(self, visitor: Visitor) -> None:
        with self._lock:
            visitor.pages -= 1

    def look_after(self) -> None:
        """One round of the keeper's thread."""
        visitors = list(self._present.values())
        if time.monotonic() - self._swept_at > _SWEEP_SECONDS:
            self._sweep(visitors)
        began = time.monotonic()
        cost = time.thread_time()
        checkpoints = began >= self._checkpoints_due
        for visitor in visitors:
            try:
                visitor.mind_absence()
                visitor.workspace.forget_removals(UNDO_SECONDS)
                visitor.save(checkpoints)
                self._dismiss_if_idle(visitor)
            except Exception:  # the other visitors depend on this thread
                logging.getLogger("aqmc_dash").exception("A visitor's work could not be saved.")
        if checkpoints:
            self._checkpoints_due = began + (time.thread_time() - cost) / _CHECKPOINT_DUTY

    def _sweep(self, visitors: list[Visitor]) -> None:
        self._swept_at = time.monotonic()
        for visitor in visitors:
            if visitor.seconds_away < _SWEEP_SECONDS:
                visitor.archive.folder.note_visit()
        self._store.sweep({visitor.archive.folder.path for visitor in visitors})

    def _dismiss_if_idle(self, visitor: Visitor) -> None:
        with self._lock:
            if visitor.can_leave_memory:
                del self._present[visitor.token]
                visitor.workspace.stop()

    def save_all(self) -> None:
        for visitor in list(self._present.values()):
            visitor.save(at_once=True)

    def keep_looking(self) -> None:
        while True:
            self.look_after()
            time.sleep(_ROUND_SECONDS)


@functools.cache
def server_visitors() -> Visitors:
    """Those of this process. They live here, since Panel runs app.py anew for every page."""
    visitors = Visitors(StorageTerms.from_environment())
    threading.Thread(target=visitors.keep_looking, name="aqmc-visitors", daemon=True).start()
    atexit.register(visitors.save_all)
    return visitors
