"""The table of correlations in imaginary time, and the times and pairs at which a model measures them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse import csgraph

from .currents import Currents, build_currents
from .d_wave import DWave, build_d_wave, equivalent_pairs
from .model import Model
from .pairs import Pairs
from .point_group import point_group

# Without translations, the vertex needs a sum for nearly every pair of sites at every time. With more sums than this,
# one chain's bins would take over 64 MB.
MOST_GREEN_SUMS = 2**17


class TimeCorrelation(NamedTuple):
    meaning: str
    quantity: str  # one of the `QUANTITIES` that _engine/dynamics/time_wick.py computes
    reversed: str  # in DQMC, the conjugate of this quantity at beta - tau is a second sample of it
    electrons: int = 0  # how many it adds at time 0
    susceptibility: str = ""
    spin_down: bool = False  # it is stored only if the spins differ

    @property
    def transform(self) -> str:
        """The suffix of its momentum form."""
        return "_k" if abs(self.electrons) == 1 else "_q"


TIME_CORRELATIONS = {
    "green_tau": TimeCorrelation("<c_i+r,up(tau) c+_i,up(0)>", "added_up", "removed_up", 1),
    "removal_tau": TimeCorrelation("<c+_i+r,up(tau) c_i,up(0)>", "removed_up", "added_up", -1),
    "green_down_tau": TimeCorrelation("<c_i+r,dn(tau) c+_i,dn(0)>", "added_down", "removed_down", 1, spin_down=True),
    "removal_down_tau": TimeCorrelation("<c+_i+r,dn(tau) c_i,dn(0)>", "removed_down", "added_down", -1, spin_down=True),
    "spin_tau": TimeCorrelation("<s_z,i+r(tau) s_z,i(0)>", "spin", "spin", 0, "spin_susceptibility"),
    "density_tau": TimeCorrelation("<n_i+r(tau) n_i(0)>, connected", "density", "density", 0, "charge_susceptibility"),
    "pair_tau": TimeCorrelation("<d_i+r(tau) d+_i(0)>", "added_pair", "removed_pair", 2, "pair_susceptibility"),
}


@dataclass(frozen=True, eq=False)
class TimeGrid:
    origin: int  # the number of slices before tau = 0
    steps: int
    dtau: float
    cyclic: bool  # tau runs once round the whole time axis, as in DQMC
    entries: dict[str, TimeCorrelation]  # those that are stored
    classes: ndarray  # [site at 0, site at tau]
    merged: ndarray  # [class]: where it is summed. Classes that a rotation or a reflection relates share their sums.
    parts: int  # 2 if imaginary parts are kept
    exact: bool  # nothing interacts, so one measurement must give the exact result
    currents: Currents | None
    d_wave: DWave | None
    green_classes: ndarray | None  # [site at 0, site at tau], for the vertex of the d-wave pairs

    @property
    def green_shape(self) -> tuple[int, int]:
        """The numbers of spins and of classes in which the Green function is kept for the vertex."""
        if self.green_classes is None:
            return 0, 0
        return sum(entry.electrons == 1 for entry in self.entries.values()), int(self.green_classes.max()) + 1

    @property
    def tau(self) -> ndarray:
        return (self.dtau * np.arange(self.steps + 1)).round(12)

    @property
    def block_size(self) -> int:
        return (self.steps + 1) * (int(self.merged.max()) + 1) * self.parts

    @property
    def density_times(self) -> int:
        """Within a window the densities may still change with tau."""
        return 1 if self.cyclic else self.steps + 1


def _turns(model: Model, pairs: Pairs) -> list[ndarray]:
    """The rotations and reflections that also keep the phases of the boundaries."""
    phase = pairs.phase
    return [order for order in point_group(model) if np.abs(phase[np.ix_(order, order)] - phase).max() < 1e-12]


def _merged(classes: ndarray, turns: Sequence[ndarray]) -> ndarray:
    count = int(classes.max()) + 1
    links = sparse.coo_array((count, count))
    for order in turns:
        turned = np.ix_(order, order)
        image = np.zeros(count, np.int64)
        image[classes] = classes[turned]
        if np.array_equal(image[classes], classes[turned]):
            links = links + sparse.coo_array((np.ones(count), (np.arange(count), image)), (count, count))
    labels: ndarray = csgraph.connected_components(links, directed=False)[1]
    return labels


def time_grid(model: Model, pairs: Pairs) -> TimeGrid:
    schedule = model.schedule
    cyclic = model.thermal
    classes = pairs.classes_across_rows
    entries = {
        name: entry
        for name, entry in TIME_CORRELATIONS.items()
        if not (entry.spin_down and model.spins_alike) and not (cyclic and entry.electrons < 0)
    }
    origin, steps = (0, schedule.slices) if cyclic else (schedule.half, schedule.window)
    turns = _turns(model, pairs)
    merged = _merged(classes, turns)
    parts = 2 if model.is_complex else 1
    d_wave = build_d_wave(pairs)
    grid = TimeGrid(
        origin, steps, schedule.dtau, cyclic, entries, classes, merged, parts, model.free,
        build_currents(model, pairs.shape), d_wave, equivalent_pairs(model, pairs, turns) if d_wave else None,
    )  # fmt: skip
    green_sums = (steps + 1) * math.prod(grid.green_shape) * parts
    affordable = max(MOST_GREEN_SUMS, grid.block_size * len(entries))
    return grid if green_sums <= affordable else replace(grid, green_classes=None)
