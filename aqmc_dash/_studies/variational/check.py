"""The measurement of an optimised state, with the two that show how far it has converged."""

import math

import xarray as xr

from ..._analysis.broken_symmetry import BrokenSymmetries
from ..._analysis.convergence import Compared, put_convergence
from ..._analysis.table import Table
from ..._work.chain import Outcome
from ..._work.jobs import Call
from ..point.measure import Measure
from ..point.warm_up import Warmed
from .companion import Companion, stored_chains
from .effort import sweep_work

# A companion's work is the geometric mean of this, in nominal seconds, and of the measurement's. So a short run is
# checked about as precisely as it is measured, and a long one loses only a few percent of its time.
_CHECK_WORK = 1.0
_JOBS_EACH = 4096  # more than a state has chains, so that each job and each stream has a number of its own


class CheckedMeasure(Measure):
    """The companions keep pace with the measurement, so a run is checked wherever it stops."""

    def __init__(self, warmed: Warmed) -> None:
        self.companions: tuple[Companion, ...] = ()
        super().__init__(warmed)
        self._broken = BrokenSymmetries(self.target.model)
        self._begin_companions([self.target.p.chains] * len(self.target.companions))

    def _begin_companions(self, chains: list[int]) -> None:
        self.companions = tuple(
            Companion.of(role, self.target, self.target.first_stream + _JOBS_EACH * (place + 1), chains[place])
            for place, role in enumerate(self.target.companions)
        )

    def _due(self, companion: Companion, sweeps: int) -> int:
        """The sweeps of each of its chains that go with so many of each of the measurement's."""
        own, main = (
            target.p.chains * sweep_work(target.model, target.model.schedule.middle)
            for target in (companion.point.target, self.target)
        )
        return math.ceil(min(sweeps * main, math.sqrt(_CHECK_WORK * sweeps * main)) / own)

    def waiting(self) -> list[int]:
        made = min(tally.sweeps for tally in self.ensemble.tallies)
        lagging = [
            _JOBS_EACH * (place + 1) + index
            for place, companion in enumerate(self.companions)
            for index in companion.waiting(self._due(companion, made))
        ]
        return [*lagging, *super().waiting()] if made else super().waiting()

    def job(self, index: int, seconds: float) -> Call:
        if index < _JOBS_EACH:
            return super().job(index, seconds)
        place, own_index = divmod(index - _JOBS_EACH, _JOBS_EACH)
        companion = self.companions[place]
        # It may run ahead, which saves many short jobs, but never beyond where the measurement's goal puts it.
        made = min(tally.sweeps for tally in self.ensemble.tallies)
        return companion.job(own_index, self._due(companion, min(self.goal, 2 * made)), seconds)

    def absorb(self, index: int, outcome: Outcome) -> None:
        if index < _JOBS_EACH:
            return super().absorb(index, outcome)
        place, own_index = divmod(index - _JOBS_EACH, _JOBS_EACH)
        companions = list(self.companions)
        companions[place] = companions[place].advanced(own_index, outcome)
        self.companions = tuple(companions)

    def put(self, table: Table) -> None:
        super().put(table)
        others = {}
        for companion in self.companions:
            companion.put(table)
            if companion.measure and companion.measure.ensemble.sweeps:
                others[companion.role] = _compared(companion.measure)
        if self.ensemble.sweeps:
            put_convergence(table, _compared(self), others, self._broken)

    def restore(self, saved: xr.Dataset) -> None:
        counts = [stored_chains(role, saved) for role in self.target.companions]
        self._begin_companions([count or self.target.p.chains for count in counts])
        self.companions = tuple(
            companion.restored(saved) if count else companion
            for companion, count in zip(self.companions, counts, strict=True)
        )


def _compared(measure: Measure) -> Compared:
    return Compared(measure.target.estimator.observables, measure.ensemble.tallies)
