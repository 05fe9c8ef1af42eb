"""Where the sums of the measurements in imaginary time lie. They follow all the equal-time ones."""

from ..._model.dynamics import TimeGrid
from ..layout import RowLayout

NORM = "tau_norm"  # the count of the measurements, their weight, and the site densities at each time


def with_dynamics(layout: RowLayout, grid: TimeGrid) -> RowLayout:
    layout = layout.extended(NORM, 2 + grid.density_times * len(grid.classes))
    for name in grid.entries:
        layout = layout.extended(name, grid.block_size)
    return layout
