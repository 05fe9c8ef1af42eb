"""One set of parameters on its way through its stages. It starts no thread and reads no clock."""

import copy
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Self, TypeVar

import xarray as xr

from .._analysis.record import put_chosen
from .._analysis.table import Table
from .._parameters import Parameters
from .stage import Measurement, Sampling, Stage
from .target import Guess, Target

# The first stage is made from a Target, and each of the others from the result of the one before it.
StageKinds = Sequence[Any]  # subclasses of Stage; the last one is a Measurement

S = TypeVar("S", bound=Stage)


class Point:
    """The driver runs the jobs of the present `stage`, and gives their outcomes to `absorb`, until it has finished."""

    def __init__(self, target: Target, kinds: StageKinds) -> None:
        self.failure = ""
        self._asked = target
        self._kinds = kinds
        self._begin()

    def _begin(self, saved: xr.Dataset | None = None) -> None:
        self.stages: list[Stage] = []  # those that have begun
        self._move_on(saved)

    def _move_on(self, saved: xr.Dataset | None = None) -> None:
        """Begin the following stages, up to the first that has work to do."""
        for make in self._kinds[len(self.stages) :]:
            if self.stages and not self.stage.finished:
                return
            stage = make(self.stage.result() if self.stages else self._asked)
            if saved is not None:
                stage.restore(saved)
            self.stages = [*self.stages, stage]

    def restore(self, saved: xr.Dataset) -> None:
        """Take up the state that `table` gave."""
        self._begin(saved)

    def guide(self, guess: Guess) -> None:
        """Let tuning start from this guess. It comes too late once the chains exist."""
        if not self.sampling:
            self._asked = replace(self._asked, guess=guess)
            self._begin()

    @property
    def stage(self) -> Stage:
        return self.stages[-1]

    def find(self, kind: type[S]) -> S | None:
        """The stage of this kind, if it has begun."""
        return next((stage for stage in self.stages if isinstance(stage, kind)), None)

    @property
    def sampling(self) -> Sampling | None:
        """The latest stage that has estimates."""
        return next((stage for stage in reversed(self.stages) if isinstance(stage, Sampling)), None)

    @property
    def measurement(self) -> Measurement | None:
        return self.stage if isinstance(self.stage, Measurement) else None

    @property
    def target(self) -> Target:
        """With all that has been chosen so far."""
        return (self.sampling or self.stage).target

    @property
    def p(self) -> Parameters:
        return self.target.p

    @property
    def seconds(self) -> float:
        """Of core time."""
        return sum(stage.seconds for stage in self.stages)

    @property
    def measuring(self) -> bool:
        return self.measurement is not None

    @property
    def has_measured(self) -> bool:
        return self.measurement is not None and self.measurement.has_measured

    @property
    def finished(self) -> bool:
        return bool(self.failure) or self.stage.finished

    def _tell_time(self, time_used: float) -> None:
        self.stage.time_used = 0.0 if self.stage.target.share else time_used

    def absorb(self, index: int, outcome: Any, time_used: float = 0.0) -> None:
        """`time_used` is the share of the time limit that has passed."""
        self._tell_time(time_used)
        self.stage.seconds += outcome.seconds
        self.stage.absorb(index, outcome)
        self._move_on()

    def work_here(self, seconds: float) -> None:
        """Do the most urgent job in this thread."""
        index = self.stage.waiting()[0]
        call = self.stage.job(index, seconds)
        self.absorb(index, call.function(*call.arguments))

    def keep_time(self, time_used: float, busy: Collection[int]) -> bool:
        """Cut the present stage short if it is overdue, and say whether it was."""
        self._tell_time(time_used)
        was_cut = self.stage.keep_time(busy)
        self._move_on()
        return was_cut

    @property
    def guiding_mu(self) -> float | None:
        found = (stage.guiding_mu for stage in self.stages if isinstance(stage, Sampling))
        return next((mu for mu in found if mu is not None), None)

    def error(self) -> float:
        """See `Sampling.error`."""
        return self.sampling.error() if self.sampling else math.nan

    def table(self) -> Table:
        """The estimates so far, and the whole state. It is called on a `frozen` copy, in any thread."""
        table = self.sampling.estimates() if self.sampling else self._kinds[-1].blank(self.target)
        for kind in self._kinds:
            kind.reserve(table, self._asked)
        for stage in self.stages:
            stage.put(table)
        if self.target.chosen:
            put_chosen(table, self.target.chosen)
        if self.failure:
            table.put("warnings", self.failure)
        return table

    def frozen(self) -> Self:
        """A copy that later jobs leave alone."""
        twin = copy.copy(self)
        twin.stages = [*self.stages[:-1], copy.copy(self.stage)]
        return twin
