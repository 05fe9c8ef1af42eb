"""The recent past of a population, as a family tree. It serves for back-propagation, and as the stored state.

Most lines die out quickly. So a few ancestors and the fields of the surviving lines take far less memory than the
walkers do, and moving the ancestors through those fields again gives every walker back, bit for bit.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .stepper import Generation, Stepper, Walkers

_LARGE_POPULATION = 2**24  # bytes of orbitals, from which it pays to remove dead lines as they arise


class FamilyTree(NamedTuple):
    """Without dead lines. Its nodes are listed generation by generation, and the last ones are the walkers."""

    roots: ndarray  # [root, spin, site, column]
    sizes: ndarray  # [generation]: its number of nodes
    parents: ndarray  # [node]: its place in the generation before, or among the roots
    fields: ndarray  # [node, byte]: those of its sweep, as bits


class Lineage:
    """It holds the orbitals at its start and after every `spacing` generations, and reaches at least `depth` back."""

    def __init__(self, stepper: Stepper, tree: FamilyTree | None) -> None:
        """It rebuilds `walkers`, apart from their weights. Without a tree, they are copies of the trial state."""
        self._stepper = stepper
        self._pace = pace = stepper.pace
        self._generations: list[Generation] = []
        if tree is None:
            self.walkers = stepper.start(pace.walkers)
            self._ancestors = [self.walkers.orbitals[:1].copy()]
            return
        orbitals = stepper.padded(tree.roots)
        self._ancestors = [orbitals]
        fields = stepper.model.auxiliary.unpacked(tree.fields, pace.steps)
        ends = np.cumsum(tree.sizes)[:-1]
        for generation in map(Generation, np.split(tree.parents, ends), np.split(fields, ends)):
            orbitals = orbitals[generation.parents]
            _, mixed = stepper.move(orbitals, generation.fields)
            self._append(generation, orbitals)
        self.walkers = Walkers(orbitals, mixed, np.ones(len(orbitals)))

    def _append(self, generation: Generation, orbitals: ndarray) -> None:
        self._generations.append(generation)
        if len(self._generations) % self._pace.spacing == 0:
            self._ancestors.append(orbitals.copy())

    def add(self, generation: Generation) -> None:
        """The sweep that the walkers have just made."""
        if not self._generations:  # all walkers began alike, so one root serves them
            generation = generation._replace(parents=np.zeros_like(generation.parents))
        self._append(generation, self.walkers.orbitals)
        if len(self._generations) == self._pace.depth + self._pace.spacing:
            del self._generations[: self._pace.spacing], self._ancestors[0]
        if len(self._generations) % self._pace.spacing == 0 and self.walkers.orbitals.nbytes > _LARGE_POPULATION:
            self._prune()

    def _prune(self) -> None:
        alive = np.arange(len(self.walkers.weights))
        for index, (parents, fields) in reversed(list(enumerate(self._generations))):
            place, since = divmod(index + 1, self._pace.spacing)
            if since == 0:
                self._ancestors[place] = self._ancestors[place][alive]
            fields = fields[alive]
            alive, parents = np.unique(parents[alive], return_inverse=True)
            self._generations[index] = Generation(parents, fields)
        self._ancestors[0] = self._ancestors[0][alive]

    def paths(self, chosen: ndarray, latest: bool = False) -> tuple[ndarray, ndarray]:
        """The oldest or the `latest` ancestors of these walkers, and the fields [walker, step, field] since then."""
        place = (len(self._generations) - 1) // self._pace.spacing if latest else 0
        fields = []
        for generation in reversed(self._generations[place * self._pace.spacing :]):
            fields.append(generation.fields.take(chosen, axis=0))
            chosen = generation.parents[chosen]
        return self._ancestors[place][chosen], np.concatenate(fields[::-1], axis=1)

    def tree(self) -> FamilyTree:
        self._prune()
        parents, fields = zip(*self._generations, strict=True)
        every_field = np.concatenate(fields)
        return FamilyTree(
            self._stepper.unpadded(self._ancestors[0]).copy(),
            np.array([len(one) for one in parents], np.int32),
            np.concatenate(parents).astype(np.int32),
            self._stepper.model.auxiliary.packed(every_field.reshape(len(every_field), -1)),
        )
