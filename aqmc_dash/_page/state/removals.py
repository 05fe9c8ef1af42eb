"""What the visitor has removed lately, so that a slip can be undone."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from .entries import Entry
from .records import Kept

UNDO_SECONDS = 600.0  # long enough to notice a slip
_MOST_REMOVALS = 5  # they wait in memory, outside the quota


class Removal(NamedTuple):
    things: Sequence[Kept]
    ghosts: dict[Entry, list[Entry]]  # of every result, as they were before
    at: float


class Removals:
    """Its list is replaced and never changed in place, so any thread may read it."""

    def __init__(self) -> None:
        self._removals: list[Removal] = []

    @property
    def latest(self) -> Removal | None:
        return next(reversed(self._removals), None)

    def note(self, things: Sequence[Kept], entries: Sequence[Entry]) -> None:
        """Call it before `things` leave. A run that has not yet been set up leaves nothing to bring back."""
        kept = [thing for thing in things if not isinstance(thing, Entry) or not thing.starting or thing.result]
        if kept:
            ghosts = {entry: entry.ghosts for entry in entries if entry.ghosts}
            self._removals = [*self._removals, Removal(kept, ghosts, time.monotonic())][-_MOST_REMOVALS:]

    def take_latest(self) -> Removal | None:
        latest = self.latest
        self._removals = self._removals[:-1]
        return latest

    def forget(self, older_than: float = 0.0) -> bool:
        """Whether there was any of that age in seconds."""
        before = self._removals
        kept = [removal for removal in before if time.monotonic() - removal.at < older_than]
        if len(kept) == len(before):
            return False
        self._removals = kept
        return True
