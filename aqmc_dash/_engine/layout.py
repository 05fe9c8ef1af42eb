"""Where each sum lies in the row of sums that the engine adds to.

A row begins with the scalars, and the site densities of spin up and then of spin down. Every other sum lies in a block
with a name, under which results store it. So a new quantity is one more call of `RowLayout.extended`, and needs no new
file format: in the bins of an older run its block is NaN, which means "not measured".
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


class RowLayout(NamedTuple):
    base: int  # the number of columns before the first block
    blocks: dict[str, slice]
    length: int

    def extended(self, name: str, size: int) -> Self:
        """With one more block at the end."""
        end = self.length + size
        return type(self)(self.base, self.blocks | {name: slice(self.length, end)}, end)


def row_layout(sites: int, pair_classes: int, spins_alike: bool) -> RowLayout:
    """The equal-time sums. Each correlation has a block with one sum for each class of pairs."""
    base = SITES_START + 2 * sites
    layout = RowLayout(base, {}, base)
    for name, entry in COLUMNS.items():
        if not (entry.spin_down and spins_alike):
            layout = layout.extended(name, pair_classes)
    return layout


def layout_of(problem: Problem) -> RowLayout:
    return row_layout(len(problem.interaction.kind), problem.pair_classes, problem.probes.spin_flip_symmetric)


def block_starts(layout: RowLayout) -> ndarray:
    """For each of `COLUMNS`, the first column of its block, or -1 if it has none."""
    return np.array([layout.blocks[name].start if name in layout.blocks else -1 for name in COLUMNS], np.int64)
