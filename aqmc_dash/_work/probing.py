"""Sweeps that report single measurements, at any cut through the time axis.

A run keeps only sums over many measurements. The views that explain the method need the measurements one by one,
so they continue a chain with the same compiled sampler, and tell it where to measure in each sweep.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .._analysis.tally import MAX_DRIFT
from .._engine.layout import DOUBLE, KINETIC, PARTICLES, TRACED, WEIGHT
from .._engine.route import Plan
from .._errors import NumericalError
from .._model.model import Model
from .._model.problem import build_problem
from .chain import Chain
from .worker import load_engine

_HOPELESS_DRIFT = 1e-2

Sample = tuple[float, float, float]  # the weight, and the weight times the energy and the density per site


class Prober:
    """Continues one chain, a sweep at a time. `chain` is always its present state."""

    def __init__(self, model: Model, chain: Chain) -> None:
        load_engine(model.is_complex)
        self._model, self._problem = model, build_problem(model)
        self.chain = chain._replace(fields=chain.fields.copy(), plan=Plan())
        self._generator = chain.generator()
        self._sampler = self._new_sampler()

    def _new_sampler(self) -> Any:
        from .._engine.sampler import Sampler  # numba is slow to import, and the page does not need it

        return Sampler(self._problem, self.chain.plan, self.chain.interval)

    def _sweep(self, probes: dict[int, int]) -> tuple[Sample, ndarray]:
        """Measure half a step after (+1) or before (-1) these slices. Also returns the random numbers used."""
        model, randoms = self._model, self._generator.random((1, *self._sampler.draws))
        while True:
            chain, sums = self.chain, np.zeros(TRACED)
            self._sampler.route.probe[:] = 0
            self._sampler.route.probe[list(probes)] = list(probes.values())
            upwards, limit = chain.age % 2 == 0, MAX_DRIFT if chain.interval > 1 else _HOPELESS_DRIFT
            if len(self._sampler.sweep(chain.fields, sums, chain.mu * model.total_time, upwards, randoms, limit)[0]):
                break
            if chain.interval == 1:
                raise NumericalError("The Green function loses all precision within one time slice. Lower dtau or U.")
            self.chain = chain._replace(interval=max(chain.interval * 3 // 4, 1))
            self._sampler = self._new_sampler()
        self.chain = chain._replace(draws=chain.draws + randoms.size, age=chain.age + 1)
        energy = sums[KINETIC] + model.u * sums[DOUBLE]
        return (sums[WEIGHT], energy / model.sites, sums[PARTICLES] / model.sites), randoms[0]

    def at_middle(self) -> tuple[Sample, ndarray]:
        """One sweep with one measurement at the valid cut, and the field on which that measurement was made."""
        seen, upwards = self.chain.fields.copy(), self.chain.age % 2 == 0
        last, interacting = self._model.schedule.middle - 1, self._problem.interaction.sites
        sample, randoms = self._sweep({last: 1})
        # The sweep was half done when it measured, and it measured a copy in which one more field was flipped.
        updated = slice(None, last + 1) if upwards else slice(last, None)
        seen[updated] = self.chain.fields[updated]
        visit = last if upwards else len(seen) - 1 - last
        seen[last, interacting[int(randoms[visit, -1] * len(interacting))]] ^= 1
        return sample, seen

    def at_cut(self, cut: int) -> Sample:
        """One sweep that measures after `cut` slices and at the mirror image of that cut, which has the same mean."""
        return self._sweep({cut: -1, len(self.chain.fields) - 1 - cut: 1})[0]
