"""How much work the search may take, and what error the measurement after it will reach.

Work is counted in the nominal seconds of `cost.py`, so a run without a time limit repeats with its seed.
"""

import math
from typing import NamedTuple

from ..._model.model import Model
from ..._parameters import Parameters, declared
from ..determinant.cost import slice_work
from ..race import ERROR_PRICE
from .depth import DepthEstimate

SEARCH_SHARE = 0.2  # of a long run; more would usually widen the error bar by more than better steps gain
LARGEST_SEARCH_SHARE = 0.5  # where the steps are still noisy; the error bar is then a quarter wider
_SHORT_RUN = 10.0  # nominal seconds. Nobody minds waiting for a short run, so its search may take a larger share.
_PATIENCE = 100.0  # nominal seconds. Without a time limit, more layers may delay the target error by this much.

# What the engine's work costs. These describe it, and are no part of the rule.
_GRADIENT_COST = 1.6  # a sweep with its gradient, in plain sweeps
_MEASUREMENT_COST = 3  # the two measurements of a sweep, in slices
_CALL_SECONDS = 4e-5  # on small lattices, calling the engine for a single sweep costs as much as the sweep


def sweep_work(model: Model, layers: int) -> float:
    return slice_work(model) * (2 * layers + _MEASUREMENT_COST)


def sample_work(model: Model, layers: int) -> float:
    return _GRADIENT_COST * sweep_work(model, layers) + _CALL_SECONDS


def search_work(measurement: float) -> float:
    """Without a time limit, for a measurement of this much work."""
    return max(SEARCH_SHARE * measurement, math.sqrt(_SHORT_RUN * measurement))


class Effort(NamedTuple):
    p: Parameters
    model: Model
    allowed: float  # the work that fits into the time limit, at the speed so far; infinite without a limit

    def _by_sweeps(self, reading: DepthEstimate) -> float:
        p = self.p
        sweeps = p.sweeps or (math.inf if p.time_limit or p.target_error else declared("sweeps").default)
        return sweeps * p.chains * sweep_work(self.model, reading.layers)

    def _by_error(self, reading: DepthEstimate) -> float:
        return reading.noise / self.p.target_error**2 if self.p.target_error else math.inf

    def _longest(self, reading: DepthEstimate, search_share: float = SEARCH_SHARE) -> float:
        return min(self._by_sweeps(reading), (1 - search_share) * self.allowed)

    def budget(self, reading: DepthEstimate) -> float:
        """For the whole search."""
        measurement = min(self._by_error(reading), self._by_sweeps(reading))
        measurement = max(measurement, sweep_work(self.model, reading.layers))  # an energy may have no noise at all
        return min(search_work(measurement), SEARCH_SHARE * self.allowed)

    def _reaches_target(self, reading: DepthEstimate, search_share: float) -> bool:
        return bool(self.p.target_error) and self._by_error(reading) <= self._longest(reading, search_share)

    def loses_target(self, before: DepthEstimate, after: DepthEstimate) -> bool:
        """Whether the target error was within reach, and the new state leaves no time to polish its steps."""
        return self._reaches_target(before, SEARCH_SHARE) and not self._reaches_target(after, LARGEST_SEARCH_SHARE)

    def tolerated_cost(self, reading: DepthEstimate) -> float:
        """The energy per site that noise in the steps may cost, before more polishing is worth its time."""
        p = self.p
        if p.sweeps:
            return math.inf
        if p.target_error:  # polishing leaves the error bar as it is, and costs only time
            return p.target_error if self._reaches_target(reading, LARGEST_SEARCH_SHARE) else math.inf
        return ERROR_PRICE * self.final_error(reading) if p.time_limit else math.inf

    def final_error(self, reading: DepthEstimate, rival: DepthEstimate | None = None) -> float:
        """Of the energy per site, if this state were measured.

        Without a time limit, every state reaches a target error in the end. So it gets the time that its `rival` needs.
        """
        patience = math.inf if self.p.time_limit else max(self._by_error(rival or reading), _PATIENCE)
        work = min(self._longest(reading), patience)
        return max(math.sqrt(reading.noise / work), self.p.target_error or 0.0)

    def at_depth(self, known: DepthEstimate, other: DepthEstimate) -> DepthEstimate:
        """The `other` reading, with its noise taken from the `known` one, since signs are far easier to measure."""
        slower = sweep_work(self.model, other.layers) / sweep_work(self.model, known.layers)
        return other._replace(noise=known.noise * slower * (known.sign / other.sign) ** 2)
