"""Keeps one visitor's folder in step with their results and uploads, within their quota."""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .entries import FROM_GALLERY, FROM_PYTHON, Entry
from .limits import DAY, MEGABYTE
from .records import (
    UNSAVED,
    Kept,
    data_of,
    has_file,
    record_of,
    request_record,
    restored_from_gallery,
    restored_thing,
    restored_unsaved,
    version_of,
)
from .store import Folder, Store, read_data

_ADDRESS = "address"  # the key of the record that says where the visitor last was
# Seconds between two checkpoints. Each takes a tenth of a second or more, but a young run must not lose all its work.
_SHORTEST_WAIT = 10.0
_LONGEST_WAIT = 30.0
_RETRY_SECONDS = 15.0  # after a write that failed
_REMEDY = "Download what you need, and remove something under Results."

_Listing = Callable[[], dict[str, list[Path]]]  # it lists the folder when it is first called, and never again


@dataclass
class _Copy:
    """What the disk holds of one thing."""

    record: dict[str, Any] | None = None
    version: int | None = None
    size: int = 0
    needed: int = 0  # the size of its latest data, which may not have been written
    due: float = 0.0  # the time of the next checkpoint, or of the next attempt
    trouble: str = ""


def megabytes(size: float) -> str:
    amount = size / MEGABYTE
    return f"{amount:,.0f} MB" if amount >= 10 else f"{amount:.2g} MB"


class Archive:
    """`read` and `save` touch the disk, and belong in a thread. The rest is quick."""

    def __init__(self, store: Store, folder: Folder) -> None:
        self._store = store
        self.folder = folder
        self._copies: dict[str, _Copy] = {}
        self._address = ""
        self._folder_trouble = ""
        self.damaged: dict[str, str] = {}  # the label of each thing that cannot be read, by its key

    @property
    def used(self) -> int:
        """With what could not be written, so that the quota also bounds the server's memory."""
        return sum(copy.needed for copy in list(self._copies.values()))

    @property
    def trouble(self) -> str:
        """Why something is not on the disk."""
        return next((copy.trouble for copy in list(self._copies.values()) if copy.trouble), self._folder_trouble)

    def trouble_with(self, thing: Kept) -> str:
        return self._copies.get(thing.key, _Copy()).trouble

    def check_space(self, more: int = 0) -> None:
        """Refuse new work if the store is full. Nothing is ever deleted to make room."""
        if reason := self._shortage(self.used + more):
            raise ValueError(f"{reason} {_REMEDY}")

    def _shortage(self, wanted: int) -> str:
        terms = self._store.terms
        if wanted > terms.quota:
            return f"Your quota of {megabytes(terms.quota)} on this server is full."
        if self._store.used > terms.capacity:
            return f"This server's store of {megabytes(terms.capacity)} for all visitors is full."
        return ""

    def describe(self) -> str:
        terms = self._store.terms
        quota = "with no quota" if math.isinf(terms.quota) else f"of your quota of {megabytes(terms.quota)}"
        days = terms.keep_seconds / DAY
        expiry = f"They expire {days:g} {'day' if days == 1 else 'days'} after your last visit."
        delay = f"{terms.away_seconds / 60:g} min after" if terms.away_seconds else "when"
        away = f"A run pauses {delay} you close the page, and goes on when you return."
        sentences = [
            f"Your results and uploads are kept for this browser on the server, in {terms.folder}.",
            f"They take {megabytes(self.used)} {quota}.",
            "They never expire." if math.isinf(days) else expiry,
            "A run goes on when you close the page." if math.isinf(terms.away_seconds) else away,
        ]
        return " ".join(sentences)

    def read_address(self) -> str:
        self.folder.erase_if_older(self._store.terms.keep_seconds)
        self.folder.note_visit()
        self._address = str(self.folder.read_record(_ADDRESS).get("query", ""))
        return self._address

    def read(self, uploads: bool) -> Iterator[Kept]:
        """The uploads or else the results, newest first."""
        try:
            files = self.folder.listing()
        except OSError as error:
            self._folder_trouble = f"The server cannot read its store: {error.strerror}."
            return
        records = {key: self.folder.read_record(key) for key in files.keys() - {_ADDRESS, ""}}
        keys = [key for key, record in records.items() if ("setting" in record) == uploads]
        for key in sorted(keys, key=lambda key: str(records[key].get("created")), reverse=True):
            if thing := self._read(key, records[key], files[key]):
                yield thing

    def _read(self, key: str, record: dict[str, Any], files: list[Path]) -> Kept | None:
        copy = self._copies[key] = _Copy(version=0)
        try:
            copy.size = copy.needed = sum(file.stat().st_size for file in files)
            if record.get("origin") == FROM_GALLERY:
                thing: Kept = restored_from_gallery(key, record)
            elif record.get(UNSAVED) and not files:
                thing = restored_unsaved(key, record)
                copy.version = None
            else:
                thing = restored_thing(key, record, *read_data(key, files))
        except Exception:  # whatever is wrong with one thing, the others must open
            self.damaged = self.damaged | {key: str(record.get("label", "a result without a name"))}
            return None
        copy.record = record_of(thing) | ({UNSAVED: True} if record.get(UNSAVED) else {})
        return thing

    def save(self, things: Sequence[Kept], address: str, checkpoints: bool, at_once: bool = False) -> None:
        """Write what has changed, and delete what the visitor has removed.

        Runs in progress, and those that follow mode cut short, are written only with `checkpoints`, each when it is
        due. `at_once` makes everything due.
        """
        things = [thing for thing in things if getattr(thing, "origin", "") != FROM_PYTHON]
        listing = functools.cache(self.folder.listing)
        try:
            if removed := self._copies.keys() - {thing.key for thing in things} - self.damaged.keys():
                self._delete(removed, listing())
            if things and address != self._address:
                self.folder.write_record(_ADDRESS, {"query": address})
                self._address = address
            self._folder_trouble = ""
        except OSError as error:
            self._folder_trouble = _unwritable(error)
        for thing in things:
            copy = self._copies.setdefault(thing.key, _Copy(due=time.monotonic() + _SHORTEST_WAIT))
            can_wait = _can_wait(thing)
            must_wait = (can_wait or bool(copy.trouble)) and time.monotonic() < copy.due
            if at_once or not (must_wait or (can_wait and not checkpoints)):
                self._save(thing, copy, listing)
            if isinstance(thing, Entry) and (thing.live or thing.interrupted):
                self._save_record(thing, copy)

    def _delete(self, keys: set[str], files: dict[str, list[Path]]) -> None:
        for key in keys:
            self.folder.delete(key, files.get(key, ()))
            self._store.used -= self._copies.pop(key).size
        for copy in self._copies.values():
            copy.due = 0.0  # what did not fit may fit now

    def _save(self, thing: Kept, copy: _Copy, listing: _Listing) -> None:
        if isinstance(thing, Entry):
            thing.take_snapshot()
        if version_of(thing) is None:
            return
        try:
            self._write(thing, copy, listing)
        except OSError as error:
            copy.trouble = _unwritable(error)
        except ValueError as error:
            copy.trouble = str(error)
        else:
            copy.trouble = ""
        copy.due = time.monotonic() + (_RETRY_SECONDS if copy.trouble else _checkpoint_wait(thing))

    def _save_record(self, entry: Entry, copy: _Copy) -> None:
        """It is written at once, so that a run which never reaches a checkpoint does not vanish unnoticed."""
        has_result = copy.version is not None
        record = record_of(entry) | ({} if has_result else {UNSAVED: True})
        if record == copy.record or self.trouble:
            return
        with contextlib.suppress(OSError):  # the next checkpoint reports what is wrong with the disk
            self.folder.write_record(entry.key, record | request_record(entry, has_result))
            copy.record = record

    def _write(self, thing: Kept, copy: _Copy, listing: _Listing) -> None:
        version = version_of(thing)
        if version != copy.version and has_file(thing):
            data, suffix = data_of(thing)
            copy.needed = len(data)
            others = sum(other.size for other in self._copies.values()) - copy.size
            if reason := self._shortage(others + len(data)):
                raise ValueError(f"{reason} Your latest work is not saved, and a restart would lose it. {_REMEDY}")
            self.folder.write_data(thing.key, data, suffix, listing().get(thing.key, ()))
            self._store.used += len(data) - copy.size
            copy.size = len(data)
            copy.version = version
        if (record := record_of(thing)) != copy.record:
            self.folder.write_record(thing.key, record | request_record(thing))
            copy.record = record


def _can_wait(thing: Kept) -> bool:
    """Writing a result slows the pages down, and follow mode cuts a run short at every move of a slider."""
    return isinstance(thing, Entry) and (thing.state == "running" or (thing.followed and thing.state == "stopped"))


def _checkpoint_wait(thing: Kept) -> float:
    simulation = getattr(thing, "simulation", None)
    age = simulation.progress().seconds if simulation else 0.0
    return min(max(age, _SHORTEST_WAIT), _LONGEST_WAIT)


def _unwritable(error: OSError) -> str:
    return (
        f"The server cannot write to its store: {error.strerror or error}. "
        "Your work stays until the server stops, so download what you need."
    )
