"""The stage that spends a good sign on true projection, after the optimised steps.

Steps that minimise the energy have h > t, and so leave the correlations of a weaker U, which the energy feels only at
second order. Short, equal steps of exp(-tau H) at the end remove that lag.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._analysis.table import Table
from ..._analysis.tally import pooled
from ..._model.scale import usual_step
from ..._model.schedule import relaxing_steps, steps_with
from ..._sums import layout
from ..._work.jobs import Call
from ..determinant.chain import Outcome
from ..determinant.ensemble import Ensemble
from ..determinant.planning import plain_plan
from ..stage import Stage
from ..target import Target
from .search import HIGH_SIGN

_TIMES = (0.25, 0.5, 1.0, 2.0)  # over the hopping. Each is tried in turn, until one costs too much of the sign.
_SWEEPS = 200  # of all chains together, which give the sign to about 0.04
_FIRST_STREAM = 2**20  # beyond those of the measurement and its companions
_DEADLINE = 0.6  # of the time limit
_VARIABLE = "relaxation_time"


class Relax(Stage):
    phase = "optimising"

    def __init__(self, target: Target) -> None:
        self.target = target
        self._added = np.zeros(0)  # the longest steps so far that keep the sign
        self._times: tuple[float, ...] = () if target.p.layers or not target.has_sign_to_spare else _TIMES
        self._ensemble: Ensemble | None = None
        self._time = 0.0  # that was added before the run was resumed
        self._try_next()

    def _with(self, added: ndarray) -> Target:
        assert self.target.p.steps is not None
        target = self.target.choosing({"steps": steps_with(self.target.p.steps, added)})
        potential = self.target.model.trial.potential
        return target if potential is None else target.solved(potential)

    @property
    def _on_trial(self) -> ndarray:
        model = self.target.model
        return relaxing_steps(self._times[0] / model.energy_scale, usual_step(model.geometry, model.u))

    def _try_next(self) -> None:
        self._ensemble = None
        if self._times:
            target = replace(self._with(self._on_trial), first_stream=_FIRST_STREAM)
            self._ensemble = Ensemble.fresh(target, 0.0).restarted(0.0, plain_plan(target.model))

    @property
    def _goal(self) -> int:
        return max(_SWEEPS // self.target.p.chains, _SWEEPS // 4)

    def waiting(self) -> list[int]:
        return self._ensemble.behind(self._goal) if self._ensemble else []

    def job(self, index: int, seconds: float) -> Call:
        assert self._ensemble
        return self._ensemble.job(index, self._goal, seconds, measuring=False)

    def absorb(self, index: int, outcome: Outcome) -> None:
        assert self._ensemble
        self._ensemble = self._ensemble.advanced(index, outcome)
        if self.waiting():
            return
        sums = pooled(self._ensemble.tallies, self._goal).sum(axis=0)
        if sums[layout.PHASE] >= max(HIGH_SIGN, self.target.p.min_sign) * sums[layout.VISITS]:
            self._added = self._on_trial
            self._times = self._times[1:]
        else:
            self._times = ()
        self._try_next()

    def keep_time(self, busy: Collection[int]) -> bool:
        if self.time_used > _DEADLINE:
            self._ensemble = None
        return self.finished

    def result(self) -> Target:
        return self._with(self._added) if len(self._added) else self.target

    def put(self, table: Table) -> None:
        """It is quick to repeat, so it stores only whether it has finished."""
        time = self._time + self._added.sum()
        table.put(_VARIABLE, time if self.finished else np.nan)
        if self.finished and time:
            added = f"The sign left room for true projection over a time of {time:.2g} after them"
            table.put("choices", f"{table['choices']} {added}, which makes {table['layers']} layers in all.")

    def restore(self, saved: xr.Dataset) -> None:
        """Once it has finished, the steps that the search hands on from a stored run include its own."""
        time = float(saved[_VARIABLE]) if _VARIABLE in saved else 0.0
        if np.isfinite(time):
            self._time = time
            self._ensemble = None
