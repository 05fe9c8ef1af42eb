"""One sweep of a population: it is combed, the fields are drawn, and every walker moves through them.

The walkers stand for the state sum_k w_k |walker k> / <trial|walker k>. A sweep multiplies each weight by the change in
the overlap, over the chance of the fields.
"""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._engine.code_cache import EntryPoint
from ..._engine.paths.path_space import MixedEstimates, new_path_probe, new_path_space, orbital_shape
from ..._engine.scratch import aligned
from ..._model.model import Model
from ..._model.problem import build_problem
from ..._parameters import model_of
from ..._sums.layout import layout_of
from ..variants import smallest
from .constraint import Crossings
from .force_bias import force_bias
from .guidance import SQUARED_REACH, Guidance
from .pace import Pace

WALK = EntryPoint(".paths.walking", "walk")
MEASURE_PATHS = EntryPoint(".paths.back_propagation", "measure_paths")


@dataclass
class Walkers:
    orbitals: ndarray  # [walker, spin, site, column], padded
    mixed: MixedEstimates
    weights: ndarray
    crossings: Crossings = field(default_factory=Crossings)


class Generation(NamedTuple):
    """What one sweep did. It is enough to move the walkers again."""

    parents: ndarray  # [walker]: its place before the comb
    fields: ndarray  # [walker, step, field]


class Sweep(NamedTuple):
    generation: Generation
    luck: float  # the sum of w times the luck of `draw_fields`
    factors: ndarray  # by which the weights are to be multiplied; they are negative beyond the node
    nearness: ndarray  # [walker, spin]: to the node, before the sweep


class ConstrainedSweep(NamedTuple):
    generation: Generation
    growth: float  # the factor that was taken out of the weights
    luck: float  # for a mean weight of 1 before the sweep
    lost: ndarray  # [walker]: its weight if it was dropped, or else the imaginary part of that


class Stepper:
    """The engine's arrays for one model and its trial state."""

    def __init__(self, model: Model, pace: Pace) -> None:
        self.model = model
        self.pace = pace
        self._problem = problem = build_problem(model, both_spins=True)
        self._trial, _ = model.trial_factor
        self._dtype = problem.trial.dtype
        self._space = new_path_space(problem, self._trial, model.lattice.hopping)
        self._probe = new_path_probe(problem)
        self.trial_densities = (np.abs(self._trial) ** 2).sum(axis=2)
        self.row_length = layout_of(problem).length
        self.guidance = Guidance(model, pace.sweep_time)
        self._bias = force_bias(model, problem, self.trial_densities)

    def padded(self, orbitals: ndarray) -> ndarray:
        """[walker, spin, site, column], as the engine takes them."""
        whole = aligned((len(orbitals), *orbital_shape(self._problem)), self._dtype)
        self.unpadded(whole)[:] = orbitals
        return whole

    def unpadded(self, orbitals: ndarray) -> ndarray:
        _, sites, columns = self._trial.shape
        return orbitals[:, :, :sites, :columns]

    def _blank(self, count: int) -> MixedEstimates:
        kinetic, double = np.zeros((2, count), self._dtype)
        densities = np.zeros((count, 2, self.model.sites + 2 * len(self.model.lattice.coupled)), self._dtype)
        return MixedEstimates(kinetic, double, densities, spreads=np.zeros((count, 2)))

    def start(self, count: int) -> Walkers:
        """Copies of the trial state."""
        mixed = self._blank(count)
        first, second = self.model.lattice.coupled.ends.T
        between = (self._trial[:, first] * self._trial[:, second].conj()).sum(axis=2)
        mixed.densities[:] = np.hstack([self.trial_densities, between, between.conj()])
        return Walkers(self.padded(np.broadcast_to(self._trial, (count, *self._trial.shape))), mixed, np.ones(count))

    def move(self, orbitals: ndarray, fields: ndarray) -> tuple[ndarray, MixedEstimates]:
        """In place. Returns the factors by which the overlaps changed, and the new estimates."""
        ratios = np.empty(len(orbitals), self._dtype)
        mixed = self._blank(len(orbitals))
        WALK(self._problem.variant, self._space, orbitals, fields, ratios, mixed)
        return ratios, mixed

    def energies(self, walkers: Walkers) -> ndarray:
        mixed = walkers.mixed
        return np.asarray(mixed.kinetic + self.model.u * mixed.double)

    def _comb(self, walkers: Walkers, nearness: ndarray, offset: float) -> ndarray:
        """In place. Returns the parent of each walker."""
        parents, walkers.weights = self.guidance.combed(walkers.weights, self.energies(walkers).real, nearness, offset)
        replaced = np.flatnonzero(parents != np.arange(len(parents)))
        walkers.orbitals[replaced] = walkers.orbitals[parents[replaced]]
        return parents

    def randoms_per_sweep(self, count: int) -> int:
        return count * self.pace.steps * self.model.auxiliary.count + 1

    def sweep(self, walkers: Walkers, generator: np.random.Generator, combing: bool = True) -> Sweep:
        """In place, except that the caller applies the factors to the weights, with or without the constraint."""
        count = len(walkers.weights)
        randoms = generator.random(self.randoms_per_sweep(count))
        nearness, damping = self.guidance.nearness(walkers.mixed.spreads)
        parents = self._comb(walkers, nearness, randoms[-1]) if combing else np.arange(count)
        uniform = randoms[:-1].reshape(count, self.pace.steps, -1)
        fields, corrections, luck = self._bias.draw(walkers.mixed.densities[parents], damping[parents], uniform)
        ratios, walkers.mixed = self.move(walkers.orbitals, fields)
        generation = Generation(parents, fields)
        return Sweep(generation, float(walkers.weights.real @ luck), ratios * corrections, nearness[parents])

    def constrained_sweep(self, walkers: Walkers, generator: np.random.Generator) -> ConstrainedSweep:
        """In place. The weights then have a mean of 1."""
        swept = self.sweep(walkers, generator)
        signed = walkers.weights * swept.factors
        before = swept.nearness / SQUARED_REACH
        after = self.guidance.nearness(walkers.mixed.spreads)[0] / SQUARED_REACH
        walkers.crossings, kept, lost = walkers.crossings.constrained(signed, before, after)
        growth = kept.sum() / len(kept) or 1.0  # if all are dropped, the next comb says so
        walkers.weights = kept / growth
        return ConstrainedSweep(swept.generation, growth, swept.luck / len(kept), lost / growth)

    def measure(self, ancestors: ndarray, fields: ndarray, weights: ndarray, row: ndarray) -> None:
        """Add the back-propagated estimates of these paths to a row of sums."""
        arguments = ancestors, fields, weights.astype(self._dtype), self.pace.stable_steps, row[: self.row_length]
        MEASURE_PATHS(self._problem.variant, self._space, self._probe, *arguments)


@functools.cache
def load_path_engine(is_complex: bool, has_pairs: bool = False) -> None:
    """Compile the kernels, or read them from the cache."""
    p = smallest(is_complex, has_pairs, density=2 / 3, method="constrained_path")
    stepper = Stepper(model_of(p), Pace.of(p, model_of(p)))
    walkers = stepper.start(2)
    swept = stepper.constrained_sweep(walkers, np.random.default_rng(0))
    stepper.measure(stepper.start(2).orbitals, swept.generation.fields, walkers.weights, np.zeros(stepper.row_length))
