"""The measurement of one link of a Berry phase."""

import math

from ..._analysis.table import Table
from .ensemble import Ensemble
from .estimator import estimator_of
from .measurement import RUN_LONGER, Measure

_FEWEST_SWEEPS = 200  # with fewer, the error of a link is too uncertain to end on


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
        return self.ensemble.sweeps >= _FEWEST_SWEEPS and self._error_of(self.ensemble) <= self.target.p.target_error

    def shortfall(self, table: Table) -> str:
        wanted = self.target.p.target_error
        if wanted is None or self._summed_error(table) <= wanted:
            return ""
        return f"The link has not reached its share of target_error={wanted:g}. {RUN_LONGER}"
