"""The measurement of a projected state, with the companions that show how far it has converged."""

import math
from collections.abc import Collection, Sequence

import xarray as xr

from ...._analysis.broken_symmetry import BrokenSymmetries
from ...._analysis.table import Table
from ...._analysis.tally import widest
from ...._model.model import Model
from ...._work.jobs import Call
from ...target import Target
from ..chain import Outcome
from ..cost import slice_work
from ..estimator import estimator_of
from ..measurement import Measure
from ..warm_up import Warmed
from .companion import Companion, stored_chains
from .judgement import FURTHER, put_convergence, put_untested

# The work of the test is the geometric mean of this, in nominal seconds, and of the measurement's. So a short run is
# tested about as precisely as it is measured, and a long one loses little time.
_CHECK_WORK = 2.0
_LEAST_SHARE = 0.1  # of the measurement's work, so that the test of a large lattice can still tell
_RUNNER_UP_SHARE = 0.5  # of the test's work; only its energy can decide anything
_FEWEST_SWEEPS = 32  # of the measurement; a shorter one has no error bars to compare
_JOBS_EACH = 4096  # more than a state has chains, so that each job and each stream has a number of its own
_BINS = 32  # for the test of the symmetries


def check_work(measurement: float) -> float:
    """For a measurement of this much work."""
    return max(min(measurement, math.sqrt(_CHECK_WORK * measurement)), _LEAST_SHARE * measurement)


def _pass_work(model: Model) -> float:
    return slice_work(model) * model.schedule.slices


class CheckedMeasure(Measure):
    """The companions keep pace with the measurement, so a run is tested wherever it stops."""

    def __init__(self, warmed: Warmed) -> None:
        super().__init__(warmed)
        self._broken = BrokenSymmetries(self.target.model)
        self._roles = FURTHER, *self.target.companions
        self._begin_companions([self.target.p.chains] * len(self._roles))

    @classmethod
    def reserve(cls, table: Table, asked: Target) -> None:
        put_untested(table, with_runner_up=asked.model.optimises)

    def _begin_companions(self, chains: list[int]) -> None:
        first = self.target.first_stream + _JOBS_EACH
        self.companions = tuple(
            Companion.of(role, self.target, self.ensemble.mu, first + _JOBS_EACH * place, chains[place])
            for place, role in enumerate(self._roles)
        )

    @property
    def _made(self) -> int:
        return min(tally.sweeps for tally in self.ensemble.tallies)

    def _due(self, companion: Companion, sweeps: int) -> int:
        """The sweeps of each of its chains that go with so many of each of the measurement's."""
        if sweeps * self.target.p.chains < _FEWEST_SWEEPS:
            return int(sweeps > 0 and companion.point.target.model.free)
        own, main = (target.p.chains * _pass_work(target.model) for target in (companion.point.target, self.target))
        return math.ceil((1 if companion.role == FURTHER else _RUNNER_UP_SHARE) * check_work(sweeps * main) / own)

    def waiting(self) -> list[int]:
        own = super().waiting()
        lagging = [
            _JOBS_EACH * (place + 1) + index
            for place, companion in enumerate(self.companions)
            for index in companion.waiting(self._due(companion, self._made), in_step=bool(own))
        ]
        return [*lagging, *own]

    def job(self, index: int, seconds: float) -> Call:
        if index < _JOBS_EACH:
            return super().job(index, seconds)
        place, own_index = divmod(index - _JOBS_EACH, _JOBS_EACH)
        companion = self.companions[place]
        # It may run ahead, which saves many short jobs, but never beyond where the measurement's goal puts it.
        ahead = max(self._made, min(self.goal, 2 * self._made))
        return companion.job(own_index, self._due(companion, ahead), seconds)

    def absorb(self, index: int, outcome: Outcome) -> None:
        if index < _JOBS_EACH:
            return super().absorb(index, outcome)
        place, own_index = divmod(index - _JOBS_EACH, _JOBS_EACH)
        companions = list(self.companions)
        companions[place] = companions[place].advanced(own_index, outcome)
        self.companions = tuple(companions)

    def keep_time(self, busy: Collection[int]) -> bool:
        """Only the companions' warm-ups can be overdue, and the measurement goes on as it was."""
        self.companions = tuple(
            companion.hurried(self.time_used, [job % _JOBS_EACH for job in busy if job // _JOBS_EACH == place])
            for place, companion in enumerate(self.companions, 1)
        )
        return False

    def join(self, others: Sequence[Measure]) -> None:
        super().join(others)
        theirs = [one for other in others if isinstance(other, CheckedMeasure) for one in other.companions]
        self.companions = tuple(ours.joined(theirs) for ours in self.companions)

    def seconds_left(self, slowness: float) -> float:
        sweeps = min(self.goal, self.target.most_sweeps)
        work = sweeps * self.target.p.chains * _pass_work(self.target.model)
        return super().seconds_left(slowness) * (1 + check_work(work) / work)

    def put(self, table: Table) -> None:
        super().put(table)
        for companion in self.companions:
            companion.put(table)
        if self.ensemble.sweeps and not table["sign_lost"]:
            measured = {one.role: estimates for one in self.companions if (estimates := one.estimates())}
            put_convergence(table, self.target.model, measured, self._broken_symmetries())

    def _broken_symmetries(self) -> list[str]:
        if not self.target.model.slater:
            return []
        tallies = self.ensemble.tallies
        means = estimator_of(self.target).observables.sums(tallies, widest(tallies, _BINS)).whole
        return self._broken.kept(means.up, means.down)

    def restore(self, saved: xr.Dataset) -> None:
        counts = [stored_chains(role, saved) for role in self._roles]
        self._begin_companions([count or self.target.p.chains for count in counts])
        self.companions = tuple(
            companion.restored(saved) if count else companion
            for companion, count in zip(self.companions, counts, strict=True)
        )
