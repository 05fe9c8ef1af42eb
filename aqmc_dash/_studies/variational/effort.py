"""How much work the optimisation may take, and what error the measurement after it will reach.

Work is counted in the nominal seconds of `work_model.py`, so a run without a time limit repeats with its seed.
"""

import math
from typing import NamedTuple

from ..._model.model import Model
from ..._parameters import Parameters, declared
from ..point.work_model import slice_work
from .depth import Reading

GRADIENT_COST = 1.6  # a sweep with its gradient, in plain sweeps
_SHARE_OF_MEASUREMENT = 0.18
_SHARE_OF_TIME_LIMIT = 0.35
_SMALLEST_BUDGET = 1.0
_SHORT_RUN = 40.0  # nobody minds waiting for a short run, so it may be more thorough
_PATIENCE = 400.0
_CALL_SECONDS = 4e-5  # on small lattices, calling the engine for a single sweep costs as much as the sweep


def sweep_work(model: Model, layers: int) -> float:
    """One plain sweep. Its two measurements cost about as much as three slices."""
    return slice_work(model) * (2 * layers + 3)


def sample_work(model: Model, layers: int) -> float:
    return GRADIENT_COST * sweep_work(model, layers) + _CALL_SECONDS


def optimisation_work(measurement: float, sites: int, slow: bool = True) -> float:
    """Without a time limit, for a measurement of this much work. A slowly converging state has more to gain."""
    thorough = min(4 * measurement, _SHORT_RUN * max(sites / 24, 1) if slow else _SHORT_RUN / 3)
    return max(_SHARE_OF_MEASUREMENT * measurement, thorough, _SMALLEST_BUDGET)


class Effort(NamedTuple):
    p: Parameters
    model: Model
    allowed: float  # the work that fits into the time limit, at the speed so far; infinite without a limit

    def _by_sweeps(self, reading: Reading) -> float:
        p = self.p
        sweeps = p.sweeps or (math.inf if p.time_limit or p.target_error else declared("sweeps").default)
        return sweeps * p.chains * sweep_work(self.model, reading.layers)

    def _longest(self, reading: Reading) -> float:
        return min(self._by_sweeps(reading), (1 - _SHARE_OF_TIME_LIMIT) * self.allowed)

    def budget(self, reading: Reading, slow: bool) -> float:
        """For the whole optimisation."""
        by_error = reading.noise / self.p.target_error**2 if self.p.target_error else math.inf
        measurement = min(by_error, self._by_sweeps(reading))
        return min(optimisation_work(measurement, self.model.sites, slow), _SHARE_OF_TIME_LIMIT * self.allowed)

    def final_error(self, reading: Reading) -> float:
        """Of the energy per site, if this state were measured."""
        reachable = math.sqrt(reading.noise / self._longest(reading))
        return max(reachable, self.p.target_error or 0.0, 1e-7 * self.model.energy_scale)

    def cost_of(self, now: Reading, then: Reading, patient: bool) -> float:
        """By how much the error bar would grow from the one state to the other, in the time that the first needs.

        Where a target error sets the length of the run, a measurement may grow for free while it stays short. If we
        are `patient`, it may grow to a few minutes, or on a large lattice to a quarter of an hour.
        """
        error = self.final_error(now)
        patience = _PATIENCE * min(max(self.model.sites / 32, 1), 2) ** 2 if patient else _SHORT_RUN
        work = min(max(now.noise / error**2, patience), self._longest(then))
        return max(math.sqrt(then.noise / work) - error, 0.0)

    def sign_price(self, reading: Reading) -> float:
        """The energy of the whole lattice that a factor e in the sign is worth, since errors grow as 1 / sign."""
        return 1.5 * self.final_error(reading) * self.model.sites
