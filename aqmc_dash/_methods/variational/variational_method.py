"""The variational method finds a state, and then measures it afresh with the stages of determinant QMC."""

import math

import numpy as np

from ..._parameters import Parameters, model_of
from ..determinant.determinant_method import DeterminantMethod, sampling_stages, with_check
from ..determinant.preparing import SolveTrial
from ..point import Point
from ..target import Target
from .effort import search_work, sweep_work
from .optimise import Optimise
from .relax import Relax
from .survey import Survey

_LIKELY_LAYERS = 9  # before a run has chosen them
_EXTRA_PASSES = 1.6  # the factor by which they lengthen its sweeps


class VariationalMethod(DeterminantMethod):
    def point(self, target: Target) -> Point:
        if target.model.optimises and target.model.free:  # there is nothing to gain from layers
            target = target.choosing({"steps": np.zeros(((target.p.layers or 0) + 1, 2))})
        if not target.model.optimises:
            return super().point(target)
        return Point(target, (Survey, Optimise, SolveTrial, Relax, *sampling_stages(target.p)))

    def work(self, p: Parameters) -> float:
        model = model_of(p)
        if model.free or not model.optimises:
            return super().work(p)
        measurement = p.chains * (p.sweeps or math.inf) * sweep_work(model, p.layers or _LIKELY_LAYERS)
        return search_work(measurement) + _EXTRA_PASSES * with_check(p, measurement)
