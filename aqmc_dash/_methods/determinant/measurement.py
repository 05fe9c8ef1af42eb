"""The stage whose sweeps give the result."""

import math

import xarray as xr

from ..._analysis.table import Table
from ..._work.jobs import Call
from ..stage import Stage
from . import stored_chains
from .chain import Outcome
from .ending import energy_meets, next_check, quick_energy_error
from .ensemble import Ensemble
from .warm_up import Warmed

_ENDLESS = 10**15  # sweeps
RUN_LONGER = "Resume with more time or sweeps."


class Measure(Stage):
    phase = "measuring"

    def __init__(self, warmed: Warmed) -> None:
        self.target = warmed.ensemble.target
        self.ensemble = warmed.ensemble
        self._previous = warmed.previous
        self._fewest_sweeps = 1  # with which a chain may meet the target error
        self._check_error()

    @property
    def goal(self) -> int:
        """The sweeps that each chain is to make before anything is decided again."""
        most = int(min(self.target.most_sweeps, _ENDLESS))
        if self.target.p.target_error is None:
            return most
        furthest = max(tally.sweeps for tally in self.ensemble.tallies)
        return min(most, next_check(max(self._fewest_sweeps, furthest)))

    def waiting(self) -> list[int]:
        return self.ensemble.behind(self.goal)

    def job(self, index: int, seconds: float) -> Call:
        return self.ensemble.job(index, self.goal, seconds, measuring=True)

    def absorb(self, index: int, outcome: Outcome) -> None:
        self.ensemble = self.ensemble.advanced(index, outcome)
        self._check_error()

    def _check_error(self) -> None:
        """Once all chains have reached the goal, move it on if the error is still too large."""
        is_due = self.target.p.target_error and not self.target.model.free and not self.ensemble.behind(self.goal)
        if is_due and not self._meets_target():
            self._fewest_sweeps = self.goal + 1

    def _meets_target(self) -> bool:
        return energy_meets(self.target.p.target_error, self.target.model, self.ensemble.tallies)

    def _error_of(self, ensemble: Ensemble) -> float:
        return quick_energy_error(self.target.model, ensemble.tallies)

    def shortfall(self, table: Table) -> str:
        """The warning for a run that ends with these estimates, if they miss its target error."""
        wanted = self.target.p.target_error
        error = table["energy_err"]
        if wanted is None or error <= wanted:
            return ""
        size = f"{error:.2g}" if math.isfinite(error) else "unknown"
        return f"The energy's error is {size}, so target_error={wanted:g} was not reached. {RUN_LONGER}"

    def join(self, other: "Measure") -> None:
        """Take in the chains of an independent run of the same state."""
        self.ensemble = self.ensemble.joined(other.ensemble)

    def result(self) -> Ensemble:
        return self.ensemble

    def estimates(self) -> Table:
        shown = self.ensemble if self.ensemble.sweeps else self._previous or self.ensemble
        table = self.target.estimator.table(shown.tallies, shown.mu, provisional=shown is self._previous)
        table.put("sweeps_done", [tally.sweeps for tally in self.ensemble.tallies], "chain")
        return table

    def error(self) -> float:
        """It is NaN while the last round of the warm-up had more sweeps, so that a scan lets the point catch up."""
        if self._previous and self.ensemble.sweeps < self._previous.sweeps:
            return math.nan
        return self._error_of(self.ensemble)

    def seconds_left(self, visit_seconds: float) -> float:
        p = self.target.p
        made = self.ensemble.sweeps
        needed = len(self.ensemble.chains) * self.target.most_sweeps
        error = self._error_of(self.ensemble) if p.target_error else math.nan
        if math.isfinite(error):
            needed = min(needed, made * (error / p.target_error) ** 2)
        visits = max(needed - made, 0) * self.ensemble.plan.visits(self.target.model.schedule.slices)
        return self.ensemble.seconds_for(visits, visit_seconds)

    def put(self, table: Table) -> None:
        stored_chains.put_chains(table, self.ensemble.chains, self.ensemble.tallies, self.target.estimator.layout)

    def restore(self, saved: xr.Dataset) -> None:
        """The warm-up has read the chains."""
