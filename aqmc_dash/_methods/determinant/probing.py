"""Sweeps that report single measurements, at any cut through the time axis.

A run keeps only sums over many measurements. The views that explain the method need the measurements one by one,
so they continue a chain with the same compiled sampler, and tell it where to measure in each sweep.
"""

import numpy as np
from numpy import ndarray

from ..._analysis.scalars import energy_sum
from ..._engine.sweep_order import Plan
from ..._model.model import Model
from ..._sums.layout import PARTICLES, TRACED, WEIGHT
from ..._work.jobs import load
from .advance import sweep_engine
from .chain import Chain
from .sweeper import Sweeper

_AFTER = 1
_BEFORE = -1

Sample = tuple[float, float, float]  # the weight, and the weight times the energy and the density per site


class Prober:
    """Continues one chain, a sweep at a time. `chain` is always its present state."""

    def __init__(self, model: Model, chain: Chain) -> None:
        load((sweep_engine(model),))
        self._model = model
        self._sweeper = Sweeper(model)
        self.chain = chain._replace(fields=chain.fields.copy(), plan=Plan())

    def _sweep(self, sides: dict[int, int]) -> tuple[Sample, ndarray]:
        """Measure half a step _AFTER or _BEFORE these slices. Also returns the random numbers used."""
        probes = np.zeros(len(self.chain.fields), np.int64)
        probes[list(sides)] = list(sides.values())
        randoms = self.chain.generator().random((1, *self.chain.draws_per_sweep))
        sums = np.zeros(TRACED)
        self.chain = self._sweeper.sweep(self.chain, sums, randoms, probes).chain
        energy = float(energy_sum(self._model, sums))
        return (sums[WEIGHT], energy / self._model.sites, sums[PARTICLES] / self._model.sites), randoms[0]

    def at_middle(self) -> tuple[Sample, ndarray]:
        """One sweep with one measurement at the valid cut, and the field on which that measurement was made."""
        seen = self.chain.fields.copy()
        upwards = self.chain.goes_up
        last = self._model.schedule.middle - 1
        sample, randoms = self._sweep({last: _AFTER})
        # The sweep was half done when it measured, and it measured a copy in which one more field was flipped.
        updated = slice(None, last + 1) if upwards else slice(last, None)
        seen[updated] = self.chain.fields[updated]
        visit = last if upwards else len(seen) - 1 - last
        bridged = self._sweeper.problem.decoupling.bridged
        seen[last, bridged[int(randoms[visit, -1] * len(bridged))]] ^= 1
        return sample, seen

    def at_cut(self, cut: int) -> Sample:
        """One sweep that measures after `cut` slices and at the mirror image of that cut, which has the same mean."""
        sample, _ = self._sweep({cut: _BEFORE, len(self.chain.fields) - 1 - cut: _AFTER})
        return sample
