"""The stage that finds the trial states that enter the search."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._analysis.table import Table
from ..._model.mean_field import Filling, Solution, Wave, coupling_scale, typical_hopping, usual_trial_u, waves_to_try
from ..._model.trials import TRIALS
from ..._parameters import was_given
from ..._work.jobs import Call, Engine
from ..determinant.engines import engines_of
from ..determinant.preparing import SURVEY_DEADLINE
from ..stage import Stage
from ..target import Target
from ..trial_jobs import FreeStateOutcome, solve_free_state, solve_mean_field
from ..variants import engine_for
from . import stored_search
from .candidate import Candidate, Scales
from .depth import FIRST_LAYERS
from .gradient_job import load_gradient_engine

_FREE = 0  # the job for free electrons; that for each wave follows
_MOST_MEAN_FIELDS = 4
_SAME_ENERGY = 2e-5  # per site, in hoppings; solutions so close are copies of each other under a symmetry
_UNIFORM = 1e-3  # in hoppings; a potential that varies less gives the free state again
_MAGNETIC = 0.01  # the difference between the two spins' potentials that counts as order, over U


class Surveyed(NamedTuple):
    target: Target
    scales: Scales
    entrants: list[Candidate]
    time_used: float


def search_engines(target: Target) -> tuple[Engine, ...]:
    return *engines_of(target), engine_for(load_gradient_engine, target.model)


class Survey(Stage):
    """It grows mean fields from several waves, unless the user has chosen the trial state."""

    phase = "optimising"

    def __init__(self, target: Target) -> None:
        self.target = target
        model = target.model
        trial_u = usual_trial_u(model.lattice, model.u) if target.p.trial_u is None else target.p.trial_u
        self._filling = Filling(trial_u, model.electrons)
        self._waves: list[Wave] = []
        if model.trial.kind.searched or (model.trial.kind.self_consistent and target.p.trial_qx is None):
            self._waves = waves_to_try(model.lattice, Filling(model.u, model.electrons), target.p.trial_order)
        self._outcomes: dict[int, Any] = {}
        self._cut_short = False

    def waiting(self) -> list[int]:
        if self._cut_short:
            return []
        return [index for index in range(1 + len(self._waves)) if index not in self._outcomes]

    def job(self, index: int, seconds: float) -> Call:
        model = self.target.model
        if index == _FREE:
            return Call(solve_free_state, (model, self._filling), search_engines(self.target))
        return Call(solve_mean_field, (model, self._filling, self._waves[index - 1]), search_engines(self.target))

    def absorb(self, index: int, outcome: Any) -> None:
        self._outcomes = self._outcomes | {index: outcome}

    def keep_time(self, busy: Collection[int]) -> bool:
        if self.time_used >= SURVEY_DEADLINE and _FREE in self._outcomes:
            self._cut_short = self._free_enters or bool(self._solutions)
        return self._cut_short

    @property
    def _free(self) -> FreeStateOutcome:
        return self._outcomes[_FREE]

    @property
    def _free_enters(self) -> bool:
        return self._free.closed_shell and self.target.model.trial.kind.searched

    @property
    def _solutions(self) -> dict[Wave, Solution]:
        return {wave: self._outcomes[k].solution for k, wave in enumerate(self._waves, 1) if k in self._outcomes}

    def result(self) -> Surveyed:
        model = self.target.model
        lattice = model.lattice
        energies = model.u * model.geometry.strength, typical_hopping(lattice), self._free.band_width
        scales = Scales(*energies, model.energy_scale, coupling_scale(lattice))
        entrants = list(self._found(scales)) if self._waves else [self._given(scales)]
        return Surveyed(self.target, scales, entrants, self.time_used)

    def _entrant(self, scales: Scales, trial: dict[str, Any], ordered: bool, excess_energy: float) -> Candidate:
        """A setting of the trial that the user has given is left as it is."""
        adjusted = [name for name in TRIALS[trial["trial"]].adjustable if not self._is_given(name)]
        layers = min(FIRST_LAYERS, self.target.p.layers or FIRST_LAYERS)
        return Candidate.new(scales, trial, adjusted, ordered, excess_energy, layers)

    def _is_given(self, name: str) -> bool:
        return was_given(self.target.p, name) and getattr(self.target.p, name) is not None

    def _given(self, scales: Scales) -> Candidate:
        settings = {name: value for name, value in self.target.model.trial.settings.items() if np.ndim(value) == 0}
        if "trial_u" in settings:
            settings["trial_u"] = self._filling.u
        return self._entrant(
            scales, {"trial": self.target.p.trial} | settings, ordered=bool(settings), excess_energy=0.0
        )

    def _found(self, scales: Scales) -> Iterator[Candidate]:
        sites = self.target.model.sites
        solutions = self._solutions
        if self._free_enters:
            lowest = min((solution.energy for solution in solutions.values()), default=self._free.energy)
            yield self._entrant(
                scales, {"trial": "free"}, ordered=False, excess_energy=(self._free.energy - lowest) / sites
            )
        energies: list[float] = []  # of the mean fields that have entered
        # Rounding keeps the order of solutions that a symmetry makes equal.
        for wave in sorted(solutions, key=lambda wave: round(solutions[wave].energy / scales.unit, 6)):
            energy = solutions[wave].energy
            potential = solutions[wave].potential[:, :sites]
            is_copy = any(abs(energy - known) <= _SAME_ENERGY * scales.hopping * sites for known in energies)
            is_free = self._free_enters and potential.std() < _UNIFORM * scales.hopping
            if is_copy or is_free or len(energies) == _MOST_MEAN_FIELDS:
                continue
            energies.append(energy)
            seed = {"trial_u": self._filling.u} | wave.settings
            magnetic = bool(np.abs(potential[0] - potential[1]).max() > _MAGNETIC * abs(self._filling.u))
            ordered = magnetic or not self._free.closed_shell
            yield self._entrant(scales, {"trial": "mean_field"} | seed, ordered, (energy - energies[0]) / sites)

    def put(self, table: Table) -> None:
        """It is quick to repeat, so it stores nothing. These are the variables that the next stage fills."""
        stored_search.put_search(table, None, self.target.model)
        table.put("choices", "It is solving for mean fields to start from.")

    def restore(self, saved: xr.Dataset) -> None:
        if stored_search.has_search(saved):  # which holds its candidates, but not their scales
            self._waves = []
            self.absorb(_FREE, solve_free_state(self.target.model, self._filling))
