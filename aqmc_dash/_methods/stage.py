"""What every stage of a point does."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any, Self

import xarray as xr

from .._analysis.table import Table
from .._work.jobs import Call
from .target import Target

SAMPLE = "sample"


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

    @classmethod
    def reserve(cls, table: Table, asked: Target) -> None:
        """Add blanks for what it will find, so that a result has the same variables before it has begun."""
        return

    @property
    def finished(self) -> bool:
        return not self.waiting()

    def keep_time(self, busy: Collection[int]) -> bool:
        """Cut the work short if it is overdue, and say whether it was. The `busy` jobs are under way."""
        return False

    def seconds_left(self, slowness: float) -> float:
        """The core time that the whole point still needs, on a machine that is so much slower than the nominal one."""
        return math.inf


class Sampling(Stage):
    """A stage that has estimates. Those of a warm-up are provisional."""

    @abstractmethod
    def estimates(self) -> Table:
        """With their diagnostics and warnings."""

    @abstractmethod
    def error(self) -> float:
        """A quick figure for the error that `target_error` refers to, by which a scan shares out its time.

        It is NaN before any estimate, and infinite for a lost sign.
        """

    @property
    @abstractmethod
    def sampled_seconds(self) -> float:
        """The core time behind the estimates."""

    @abstractmethod
    def restore_seconds(self, seconds: float) -> None:
        """Take up the `sampled_seconds` of a stored run."""

    @property
    def slowness(self) -> float | None:
        """The measured over the nominal time, once enough has been timed."""
        return None

    @property
    def guiding_mu(self) -> float | None:
        """Its mu, once a similar point would gain by tuning from there."""
        return None


class Measurement(Sampling):
    """The last stage of every point."""

    phase = "measuring"

    @staticmethod
    @abstractmethod
    def blank(target: Target) -> Table:
        """The estimates of a point that has not begun to sample."""

    @property
    @abstractmethod
    def has_measured(self) -> bool: ...

    @property
    @abstractmethod
    def streams(self) -> set[tuple[int, int]]:
        """The random numbers of all the runs that it holds: each seed, with each of its streams that was used."""

    @abstractmethod
    def join(self, others: Sequence[Self]) -> None:
        """Take in independent runs of the same state."""

    @abstractmethod
    def shortfall(self, table: Table) -> str:
        """The warning for a run that ends with these estimates, if they miss its target error."""

    @abstractmethod
    def resampled(self, names: Collection[str], width: int, most_bins: int) -> Table | None:
        """The jackknife samples of those of these variables that are sampled, from bins of at least this width.

        Their first dimension is SAMPLE. It is None if too little has been measured for any error.
        """
