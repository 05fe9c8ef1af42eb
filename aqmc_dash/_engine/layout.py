"""Where each sum lies in the row of sums that the engine adds to.

A row begins with the columns of file format 1, which results keep in the variable `bins`. These are the scalars, the
site densities of spin up and then of spin down, and ten correlations for each class of pairs. Every other sum lies in
a block with a name, under which results store it.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

from .._model.arrays import Problem
from .observables import COLUMNS

# Most scalars are summed over the measurements, with their weights. Those from VISITS on are summed over all visits
# to a slice, since the sign and the particle number are the same at every imaginary time.
SCALARS = (
    "measurements", "weight", "kinetic", "double", "particles", "particles_squared",
    "kinetic_particles", "double_particles",
    "visits", "phase", "phase_imag", "signed_particles", "unsigned_particles",
    "proposed", "accepted",
)  # fmt: skip
(
    MEASUREMENTS, WEIGHT, KINETIC, DOUBLE, PARTICLES, PARTICLES_SQUARED,
    KINETIC_PARTICLES, DOUBLE_PARTICLES,
    VISITS, PHASE, PHASE_IMAG, SIGNED_PARTICLES, UNSIGNED_PARTICLES,
    PROPOSED, ACCEPTED,
) = range(len(SCALARS))  # fmt: skip
SITES_START = len(SCALARS)
TRACED = PARTICLES + 1  # the leading sums that are also reported for each sweep
FORMAT_1_COLUMNS = tuple(COLUMNS)[:10]
BY_ORBITAL = "_by_orbital"  # the suffix of the blocks that are summed over the classes that tell orbitals apart


class RowLayout(NamedTuple):
    base: int  # the number of columns of format 1
    blocks: dict[str, slice]
    length: int

    def extended(self, name: str, size: int) -> Self:
        """With one more block at the end."""
        end = self.length + size
        return type(self)(self.base, self.blocks | {name: slice(self.length, end)}, end)


def row_length(sites: int, pair_classes: int) -> int:
    """The number of columns of format 1."""
    return SITES_START + 2 * sites + len(FORMAT_1_COLUMNS) * pair_classes


def row_layout(sites: int, pair_classes: int, orbital_classes: int, spins_alike: bool) -> RowLayout:
    base = row_length(sites, pair_classes)
    layout = RowLayout(base, {}, base)
    for name, entry in COLUMNS.items():
        if not (entry.spin_down and spins_alike):
            if name not in FORMAT_1_COLUMNS:
                layout = layout.extended(name, pair_classes)
            if orbital_classes:
                layout = layout.extended(name + BY_ORBITAL, orbital_classes)
    return layout


def layout_of(problem: Problem) -> RowLayout:
    sites, alike = len(problem.interaction.kind), problem.probes.spin_flip_symmetric
    return row_layout(sites, problem.pair_classes, problem.orbital_classes, alike)


def columns_of(layout: RowLayout, sites: int, name: str) -> slice | None:
    """Where a correlation's sums lie, one for each class of pairs. None if it is not measured."""
    if name in FORMAT_1_COLUMNS:
        return slice(SITES_START + 2 * sites + FORMAT_1_COLUMNS.index(name), layout.base, len(FORMAT_1_COLUMNS))
    return layout.blocks.get(name)


def block_starts(layout: RowLayout) -> ndarray:
    """[(plain, by orbital), correlation]: the first column of each block, or -1 where there is none."""
    blocks = [[layout.blocks.get(name + suffix) for name in COLUMNS] for suffix in ("", BY_ORBITAL)]
    return np.array([[block.start if block else -1 for block in some] for some in blocks], np.int64)
