"""Where the sums of the measurements in imaginary time lie. They follow all the equal-time ones."""

import math

from .._model.dynamics import TimeGrid
from .layout import RowLayout

NORM = "tau_norm"  # the count of the measurements, their weight, and the site densities at each time
# Older runs lack these two blocks. Each holds one line of sums for each time.
CURRENTS = "currents"  # the kinetic energy along x, the current, and its correlation at each q
D_WAVE = "d_wave"  # the correlation of the pairs, and the Green functions for their vertex


def with_dynamics(layout: RowLayout, grid: TimeGrid) -> RowLayout:
    layout = layout.extended(NORM, 2 + grid.density_times * len(grid.classes))
    for name in grid.entries:
        layout = layout.extended(name, grid.block_size)
    times = grid.steps + 1
    if grid.currents:
        layout = layout.extended(CURRENTS, times * (2 + grid.currents.waves))
    if grid.d_wave:
        layout = layout.extended(D_WAVE, times * (1 + math.prod(grid.green_shape) * grid.parts))
    return layout
