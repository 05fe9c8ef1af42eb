"""Sweeps of one problem that keep their precision."""

import functools
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._engine.sampler import Sampler
from ..._engine.sweep_order import Plan
from ..._errors import NumericalError
from ..._model.model import Model
from ..._model.problem import build_problem
from .chain import Chain
from .drift import SWEEP, until_stable

_SAMPLERS_KEPT = 2  # that of the usual interval, and one for sweeps that are redone
# The logarithm of the ratio of scales in one kinetic step, beyond which a sweep must carry rho and not the orbitals.
# These meet after a step from each side, so they lose twice as many digits.
_WIDEST_FOR_ORBITALS = 7


def has_long_steps(model: Model) -> bool:
    """From Gershgorin's bound on the width of the band, which needs no diagonalisation."""
    width = 2 * np.abs(model.centred_hopping).sum(axis=2).max()
    *outer, last = model.schedule.kinetic_times
    return bool(width * max(*outer, 2 * last) > _WIDEST_FOR_ORBITALS)


class Swept(NamedTuple):
    chain: Chain
    trace: ndarray  # [sweep, (first half, whole), leading sum]
    drift: float  # the largest


class Sweeper:
    """It holds memory only, and no state that could change a number."""

    def __init__(self, model: Model, bra: Model | None = None) -> None:
        self.problem = build_problem(model, bra)
        self._total_time = model.total_time
        sampler = functools.partial(Sampler, self.problem, long_steps=has_long_steps(model))
        self._sampler = functools.lru_cache(_SAMPLERS_KEPT)(sampler)

    def sampler(self, plan: Plan, interval: int) -> Sampler:
        return self._sampler(plan, interval)

    def sweep(self, chain: Chain, sums: ndarray, randoms: ndarray, probes: ndarray | None = None) -> Swept:
        """Make a sweep for each block of `randoms`, changing the chain's fields and adding to `sums` in place.

        A sweep that drifts is made again with the same random numbers, and is then the last of this call.
        `probes` replaces the plan's choice of where to measure; see `SweepOrder.probe`.
        """
        traces: list[ndarray] = []
        drifts: list[float] = []

        def attempt(interval: int, max_drift: float) -> bool:
            done = len(drifts)
            pending = randoms if interval == chain.interval else randoms[done : done + 1]
            up = chain.goes_up if done % 2 == 0 else not chain.goes_up
            sampler = self.sampler(chain.plan, interval)
            if probes is not None:
                sampler.walker.order.probe[:] = probes
            trace, drift = sampler.sweep(chain.fields, sums, chain.mu * self._total_time, up, pending, max_drift)
            traces.append(trace)
            drifts.extend(drift)
            return len(trace) == len(pending)

        unmeasured = np.isnan(sums)  # in a bin that began before these quantities existed
        redone = until_stable(attempt, chain.interval, SWEEP) != chain.interval
        if not (np.isfinite(sums) | unmeasured).all():
            raise NumericalError("A measurement overflowed double precision. Lower dtau, U or beta.")
        return Swept(chain.after(drifts, redone), np.concatenate(traces), max(drifts))
