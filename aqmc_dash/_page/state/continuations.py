"""The spectra of the points on show. A worker continues one at a time, so that the page never waits."""

import time
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import xarray as xr

from ..._analysis.dynamics.spectrum import for_continuation, spectrum
from .entries import Entry
from .view_jobs import ViewJobs

_PAUSE = 3  # between continuations, in units of the time that one takes, since they compete with the sweeps
_LONGEST_PAUSE = 6  # seconds


class Wanted(NamedTuple):
    subject: Hashable
    entry: Entry
    point: xr.Dataset


class Continued(NamedTuple):
    spectra: xr.Dataset | None
    version: int  # of the entry
    failure: str = ""


class _Asked(NamedTuple):
    subject: Hashable
    version: int
    data: xr.Dataset
    began: float


class Continuations:
    def __init__(self, jobs: ViewJobs) -> None:
        self._jobs = jobs
        self._known: dict[Hashable, Continued] = {}
        self._asked: _Asked | None = None
        self._next_at = 0.0

    @property
    def is_rested(self) -> bool:
        """Whether a run that goes on may have its spectrum renewed."""
        return time.monotonic() > self._next_at

    def of(self, wanted: Sequence[Wanted]) -> list[Continued | None]:
        """The latest that are ready. The first one that is missing or out of date is asked for."""
        subjects = {one.subject for one in wanted}
        self._known = {subject: known for subject, known in self._known.items() if subject in subjects}
        if self._asked and self._asked.subject not in subjects:
            self._asked = None
        self._collect()
        for one in wanted:
            if "dos" in one.point:  # a stored run has its spectrum in place of its sums
                self._known[one.subject] = Continued(one.point, one.entry.version)
            elif self._asked is None and self._is_due(one):
                self._asked = _Asked(one.subject, one.entry.version, for_continuation(one.point), time.monotonic())
                self._collect()
        return [self._known.get(one.subject) for one in wanted]

    def _is_due(self, one: Wanted) -> bool:
        known = self._known.get(one.subject)
        return known is None or (known.version != one.entry.version and (self.is_rested or not one.entry.live))

    def _collect(self) -> None:
        if (asked := self._asked) is None:
            return
        found = self._jobs.computed("spectrum", (asked.subject, asked.began), spectrum, asked.data)
        if found is None:
            return
        if isinstance(found, BaseException):
            self._known[asked.subject] = Continued(None, asked.version, str(found))
        else:
            self._known[asked.subject] = Continued(found, asked.version)
        self._asked = None
        now = time.monotonic()
        self._next_at = now + min(_PAUSE * (now - asked.began), _LONGEST_PAUSE)
