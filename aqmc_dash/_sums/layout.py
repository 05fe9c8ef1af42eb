"""Where each sum lies in the row of sums that the engine adds to.

A row begins with the scalars, and the site densities of spin up and then of spin down. Every other sum lies in a block
with a name, under which results store it. So a new quantity is one more call of `RowLayout.extended`, and needs no new
file format: in the bins of an older run its block is NaN, which means "not measured".
"""

from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import Problem
from .wick_table import COLUMNS, CORRELATIONS

# Most scalars are summed over the measurements, with their weights. Those from VISITS on are summed over all visits
# to a slice, since the sign and the particle number are the same at every imaginary time.
# "double" is the whole interaction in units of u, which for plain U is the number of doubly occupied sites.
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

SITE_DOUBLES = "site_doubles"  # the block of n_up n_dn by site
OBSERVABLES = "observables"  # that of the user's own, each with its real and its imaginary part
BLOCKS = (*CORRELATIONS, *(f"{name}_imag" for name in CORRELATIONS), SITE_DOUBLES, OBSERVABLES)


def named(sums: ndarray) -> dict[str, ndarray]:
    """The scalars of rows [..., column] by name. A short row has only the leading ones."""
    return {name: sums[..., column] for column, name in enumerate(SCALARS[: sums.shape[-1]])}


class RowLayout(NamedTuple):
    base: int  # the number of columns before the first block
    blocks: dict[str, slice]
    length: int

    def extended(self, name: str, size: int) -> Self:
        """With one more block at the end."""
        end = self.length + size
        return type(self)(self.base, self.blocks | {name: slice(self.length, end)}, end)


def row_layout(sites: int, pair_classes: int, spins_alike: bool, is_complex: bool, observables: int) -> RowLayout:
    """The equal-time sums. Each correlation has a block with one sum for each class of pairs."""
    base = SITES_START + 2 * sites
    layout = RowLayout(base, {}, base)
    for name, entry in COLUMNS.items():
        is_wanted = is_complex or name in CORRELATIONS or entry.electrons == 1  # every file has had green_imag
        if is_wanted and not (entry.spin_down and spins_alike):
            layout = layout.extended(name, pair_classes)
    layout = layout.extended(SITE_DOUBLES, sites)
    return layout.extended(OBSERVABLES, 2 * observables) if observables else layout


def layout_of(problem: Problem) -> RowLayout:
    sites = problem.trial.shape[2]
    spins_alike = problem.probes.spin_flip_symmetric
    return row_layout(sites, problem.pair_classes, spins_alike, np.iscomplexobj(problem.trial), problem.observables)


def block_starts(layout: RowLayout) -> ndarray:
    """For each of `BLOCKS`, its first column, or -1 if the layout does not have it."""
    return np.array([layout.blocks[name].start if name in layout.blocks else -1 for name in BLOCKS], np.int64)
