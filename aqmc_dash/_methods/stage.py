"""What every stage of a point does."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any

import xarray as xr

from .._analysis.table import Table
from .._work.jobs import Call
from .target import Target


class Stage(ABC):
    """It is made from the `result` of the stage before it, and offers jobs until it has finished.

    A stage does no heavy work itself, and reads no clock. Its attributes are replaced and never changed in place,
    so a shallow copy is a snapshot.
    """

    target: Target
    phase = "warming up"  # as the progress bar names it
    seconds = 0.0  # of core time
    time_used = 0.0  # the share of the time limit that had passed when the driver last said

    @abstractmethod
    def waiting(self) -> list[int]:
        """The numbers of the jobs that can be done now, with the most urgent first."""

    @abstractmethod
    def job(self, index: int, seconds: float) -> Call:
        """That job, which lasts about so long if it can be cut. Calling this changes nothing."""

    @abstractmethod
    def absorb(self, index: int, outcome: Any) -> None:
        """Take in what that job returned. Every outcome has the attribute `seconds`."""

    @abstractmethod
    def result(self) -> Any:
        """What the next stage is made from."""

    @abstractmethod
    def put(self, table: Table) -> None:
        """Add its findings, and the state that `restore` needs."""

    @abstractmethod
    def restore(self, saved: xr.Dataset) -> None:
        """Take up the state that `put` gave. In a scan, its arrays may have been padded with NaN or 0."""

    @property
    def finished(self) -> bool:
        return not self.waiting()

    def keep_time(self, busy: Collection[int]) -> bool:
        """Cut the work short if it is overdue, and say whether it was. The `busy` jobs are under way."""
        return False

    def seconds_left(self, visit_seconds: float) -> float:
        """The core time that the whole point still needs, given the forecast for one visit to a slice."""
        return math.inf
