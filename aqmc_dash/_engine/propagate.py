"""Moving matrices along imaginary time."""

from numpy import ndarray

from .._model.arrays import Interaction, Kinetic
from .dense import copy, scale, scale_rows, transpose
from .jit import kernel
from .product import product
from .simd import SET, across, at

PANEL_COLUMNS = 32  # that are propagated together, so that they stay in the cache between the two axes


@kernel
def operator(step: int, inverse: bool, spin: int, spins: int) -> int:
    """The index in `Kinetic` of one spin's step or of its inverse."""
    sense = 1 if inverse else 0
    return (2 * step + sense) * spins + spin


@kernel
def hop(kinetic: Kinetic, index: int, transposed: bool, matrix: ndarray, width: int, panel: ndarray) -> None:
    """Multiply `matrix` from the left by a kinetic step, a few columns at a time to stay in the cache."""
    stages = kinetic.x.shape[1]
    nx = kinetic.x.shape[2]
    ny = kinetic.y.shape[2]
    if ny == 1:
        dense = kinetic.x[index, 0]
        step = across(dense, 0, 0, 1) if transposed else at(dense, 0, 0, 1)
        product(nx, width, nx, at(panel, 0, 0, 1), step, at(matrix, 0, 0, 1), SET)
        copy(matrix, panel, nx, width)
        return
    for count in range(stages):
        stage = stages - 1 - count if transposed else count
        x = kinetic.x[index, stage]
        y = kinetic.y[index, stage]
        along_x = across(x, 0, 0, 1) if transposed else at(x, 0, 0, 1)
        along_y = across(y, 0, 0, 1) if transposed else at(y, 0, 0, 1)
        if count:
            scale_rows(matrix, kinetic.between[index], nx * ny, width)
        for start in range(0, width, PANEL_COLUMNS):
            columns = min(PANEL_COLUMNS, width - start)
            for row in range(0, nx * ny, ny):
                product(ny, columns, ny, at(panel, row, 0, 1), along_y, at(matrix, row, start, 1), SET)
            for row in range(ny):
                product(nx, columns, nx, at(matrix, row, start, ny), along_x, at(panel, row, 0, ny), SET)


@kernel
def conjugate(kinetic: Kinetic, left: int, right: int, g: ndarray, panel: ndarray) -> None:
    """g = E_left g E_right."""
    n = kinetic.between.shape[1]
    if kinetic.y.shape[2] == 1:
        product(n, n, n, at(panel, 0, 0, 1), at(kinetic.x[left, 0], 0, 0, 1), at(g, 0, 0, 1), SET)
        product(n, n, n, at(g, 0, 0, 1), at(panel, 0, 0, 1), at(kinetic.x[right, 0], 0, 0, 1), SET)
    else:
        for side in range(2):
            hop(kinetic, right if side else left, side == 1, g, n, panel)
            transpose(g, n)


@kernel
def field_factors(
    interaction: Interaction, time: int, spin: int, fields: ndarray, direct: ndarray, inverse: ndarray
) -> None:
    """The diagonals of V_l and of its inverse, for one spin and the fields of that slice."""
    factor = interaction.factor[time, spin]
    shift = interaction.shift[time]
    if factor.shape[0] == 1:  # the usual case is worth a loop that needs no look-up for each site
        low = factor[0, 0] * shift[0, 0]
        high = factor[0, 1] * shift[0, 0]
        undo_low = factor[0, 1] * shift[0, 1]
        undo_high = factor[0, 0] * shift[0, 1]
        for i in range(fields.size):
            direct[i] = high if fields[i] else low
            inverse[i] = undo_high if fields[i] else undo_low
        return
    for i in range(fields.size):
        kind = interaction.kind[i]
        direct[i] = factor[kind, fields[i]] * shift[kind, 0]
        inverse[i] = factor[kind, 1 - fields[i]] * shift[kind, 1]


@kernel
def wrap(kinetic: Kinetic, index: int, back: int, up: bool, g: ndarray, vectors: ndarray, panel: ndarray) -> None:
    """g = V E g E^-1 V^-1 when going up, and the reverse otherwise. `vectors` holds V and V^-1."""
    n = kinetic.between.shape[1]
    if not up:
        scale(g, vectors[1], vectors[0], n)
    conjugate(kinetic, index if up else back, back if up else index, g, panel)
    if up:
        scale(g, vectors[0], vectors[1], n)
