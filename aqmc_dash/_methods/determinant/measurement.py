"""The stage whose sweeps give the result, or the phase of one link of a Berry flux."""

import math
from collections.abc import Collection, Sequence

import numpy as np
import xarray as xr

from ..._analysis.table import Table
from ..._analysis.tally import widest
from ..._errors import ParameterError
from ..._work.jobs import Call
from ..ending import RUN_LONGER, energy_meets, energy_shortfall, next_check, quick_energy_error
from ..stage import SAMPLE, Measurement
from ..target import Target
from . import stored_chains
from .chain import Outcome
from .ensemble import ChainStage, Ensemble
from .estimator import estimator_of
from .preparing import FindFirstMu, SolveTrial
from .warm_up import Warmed, WarmUp

_ENDLESS = 10**15  # sweeps
_FEWEST_BINS = 2  # for any error
_FEWEST_LINK_SWEEPS = 200  # with fewer, the error of a link is too uncertain to end on
_POOLED = "The merged runs were tuned to different mu, {}. The estimates are those at their mean."
_TOO_WIDE = "These runs were tuned to different mu, {}, which is too far apart for their estimates to be pooled."
_SAME_MU = "To add statistics, give the new run the mu of the first and another seed, or split one run with --task."


class Measure(ChainStage, Measurement):
    def __init__(self, warmed: Warmed) -> None:
        self.target = warmed.ensemble.target.narrowed()
        self.ensemble = warmed.ensemble.narrowed(self.target)
        self._previous = warmed.previous and warmed.previous.narrowed(self.target)
        self._fewest_sweeps = 1  # with which a chain may meet the target error
        self._check_error()

    @staticmethod
    def blank(target: Target) -> Table:
        unstarted = WarmUp(target.stand_in)
        table = unstarted.estimates()
        unstarted.put(table)
        return table

    @property
    def has_measured(self) -> bool:
        return self.ensemble.sweeps > 0

    @property
    def streams(self) -> set[tuple[int, int]]:
        return {(chain.seed, chain.stream) for chain in self.ensemble.chains}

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
        return energy_meets(self.target.p.target_error, self.target.model, self.ensemble.levelled)

    def _error_of(self, ensemble: Ensemble) -> float:
        return quick_energy_error(self.target.model, ensemble.levelled)

    def shortfall(self, table: Table) -> str:
        return energy_shortfall(self.target.p.target_error, table)

    def join(self, others: Sequence["Measure"]) -> None:
        self.ensemble = self.ensemble.joined([other.ensemble for other in others])
        if (spread := self.ensemble.spread) and spread.is_too_wide:
            raise ParameterError("mu", f"{_TOO_WIDE.format(spread)} {_SAME_MU}")

    def result(self) -> Ensemble:
        return self.ensemble

    def estimates(self) -> Table:
        shown = self.ensemble if self.ensemble.sweeps else self._previous or self.ensemble
        table = estimator_of(self.target).table(shown.levelled, shown.mu, provisional=shown is self._previous)
        if spread := shown.spread:
            table.put("remarks", f"{table['remarks']}\n{_POOLED.format(spread)}".strip())
            if spread.is_too_wide:  # a merged run was resumed, and its errors have shrunk
                table.add_warning(_TOO_WIDE.format(spread))
        table.put("sweeps_done", [tally.sweeps for tally in self.ensemble.tallies], "chain")
        return table

    def resampled(self, names: Collection[str], width: int, most_bins: int) -> Table | None:
        tallies = self.ensemble.levelled
        estimator = estimator_of(self.target)
        observables = estimator.observables
        sums = observables.sums(tallies, max(width, widest(tallies, most_bins)))
        if len(sums.bins) < _FEWEST_BINS and not estimator.exact:
            return None
        table = Table()
        table.labels = {**observables.labels, **observables.topology.labels}
        with np.errstate(all="ignore"):
            for name, samples, dims in estimator.samples(sums, self.ensemble.mu):
                if name in names:
                    table.put(name, samples[:1] if estimator.exact else samples, SAMPLE, *dims)
                if len(table.variables) == len(names):
                    break
        return table

    def error(self) -> float:
        """It is NaN while the last round of the warm-up had more sweeps, so that a scan lets the point catch up."""
        if self._previous and self.ensemble.sweeps < self._previous.sweeps:
            return math.nan
        return self._error_of(self.ensemble)

    def seconds_left(self, slowness: float) -> float:
        p = self.target.p
        made = self.ensemble.sweeps
        needed = len(self.ensemble.chains) * self.target.most_sweeps
        error = self._error_of(self.ensemble) if p.target_error else math.nan
        if math.isfinite(error):
            needed = min(needed, made * (error / p.target_error) ** 2)
        visits = max(needed - made, 0) * self.ensemble.plan.visits(self.target.model.schedule.slices)
        return self.ensemble.seconds_for(visits, slowness)

    def put(self, table: Table) -> None:
        layout = estimator_of(self.target).layout
        stored_chains.put_chains(table, self.target.model, self.ensemble.chains, self.ensemble.tallies, layout)

    def restore(self, saved: xr.Dataset) -> None:
        """The warm-up has read the chains."""


PLAIN_STAGES = SolveTrial, FindFirstMu, WarmUp, Measure  # of a state that is given, and that nothing tests


class MeasureLink(Measure):
    """The phase of the overlap between two states. It has no energy.

    `target_error` then refers to a sum of the target's `links`, of equal error, in units of pi.
    """

    def _error_of(self, ensemble: Ensemble) -> float:
        if not ensemble.sweeps:
            return math.nan
        return self._summed_error(estimator_of(self.target).table(ensemble.tallies, 0.0, provisional=False))

    def _summed_error(self, table: Table) -> float:
        return float(table["link_phase_err"]) * math.sqrt(self.target.links) / math.pi

    def _meets_target(self) -> bool:
        return (
            self.ensemble.sweeps >= _FEWEST_LINK_SWEEPS and self._error_of(self.ensemble) <= self.target.p.target_error
        )

    def shortfall(self, table: Table) -> str:
        wanted = self.target.p.target_error
        if wanted is None or self._summed_error(table) <= wanted:
            return ""
        return f"The link has not reached its share of target_error={wanted:g}. {RUN_LONGER}"
