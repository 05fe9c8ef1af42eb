"""Moving matrices along imaginary time.

On a separable lattice the kinetic step is a Kronecker product, E = X x Y x Z, and is applied one axis after another.
That is exact, unlike the checkerboard splitting. `_model/kinetic.py` finds the factors.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .._model.kinetic import FOLDED, PLAIN
from .._model.problem_arrays import Kinetic
from .dense import scale, scale_rows
from .jit import inlined, kernel
from .scratch import PANEL_COLUMNS, Scratch, is_dense
from .vector import LANES, SET, at, folded_step, product, rescale, round_up, rows_of, transpose, transposed_at

_TURNED_ROWS = 16  # of rho, that are transposed, propagated and transposed back while they are in the cache


@inlined
def operator(step: int, inverse: bool, spin: int, spins: int) -> int:
    """The index in `Kinetic` of one spin's step or of its inverse."""
    sense = 1 if inverse else 0
    return (2 * step + sense) * spins + spin


inlined(is_dense)


@kernel
def _along_axis(forms: ndarray, spacing: int, n: int, transposed: bool, here: Any, width: int, there: Any) -> bool:
    """One factor, for sites that are `spacing` rows apart. Returns whether the result is `there`, and not `here`."""
    length = forms.shape[1]
    members = np.int64(forms[FOLDED, length - 1, 0].real) if forms.shape[0] > FOLDED else 0
    if members and width % LANES == 0:
        folded_step(length, members, spacing, n, width, here, at(forms[FOLDED], 0, 0))
        return False
    factor = transposed_at(forms[PLAIN], 0, 0) if transposed else at(forms[PLAIN], 0, 0)
    for first in range(0, n, spacing * length):
        for row in range(first, first + spacing):
            product(length, width, length, rows_of(there, row, spacing), factor, rows_of(here, row, spacing), SET)
    return True


@inlined
def _acts(forms: ndarray) -> bool:
    return forms.shape[1] > 1 or forms[PLAIN, 0, 0] != 1


@kernel
def _along_axes(kinetic: Kinetic, index: int, stage: int, transposed: bool, block: Any, width: int, spare: Any) -> None:
    """One stage of a step, on a block that is given by its corner. A loop over the axes would slow small lattices."""
    n = kinetic.between.shape[1]
    z = kinetic.z[index, stage]
    y = kinetic.y[index, stage]
    x = kinetic.x[index, stage]
    here = block
    there = spare
    moves = 0
    if _acts(z) and _along_axis(z, np.int64(1), n, transposed, here, width, there):
        here, there = there, here
        moves += 1
    if _acts(y) and _along_axis(y, z.shape[1], n, transposed, here, width, there):
        here, there = there, here
        moves += 1
    if _acts(x) and _along_axis(x, z.shape[1] * y.shape[1], n, transposed, here, width, there):
        here, there = there, here
        moves += 1
    if moves % 2:
        rescale(n, width, block, spare, None, None)


@kernel
def hop(kinetic: Kinetic, index: int, transposed: bool, matrix: ndarray, width: int, panel: ndarray) -> None:
    """Multiply `matrix` from the left by a kinetic step. `panel` is work space, from `scratch.new_panel`."""
    stages = kinetic.x.shape[1]
    most = width if is_dense(kinetic) else PANEL_COLUMNS
    for count in range(stages):
        stage = stages - 1 - count if transposed else count
        if count:
            scale_rows(matrix, kinetic.between[index], kinetic.between.shape[1], width)
        start = 0
        while start < width:
            columns = min(most, width - start)
            if columns > LANES and not is_dense(kinetic):
                columns -= columns % LANES  # a ragged end cannot be folded, so it comes on its own
            _along_axes(kinetic, index, stage, transposed, at(matrix, 0, start), columns, at(panel, 0, 0))
            start += columns


@kernel
def wrap(kinetic: Kinetic, index: int, back: int, up: bool, rho: ndarray, scratch: Scratch) -> None:
    """rho = V E rho E^-1 V^-1 when going up, and the reverse otherwise (White et al., PRB 40, 506).

    E and its inverse have these two indices. V and its inverse are the diagonals in `scratch`.
    """
    n = kinetic.between.shape[1]
    direct = scratch.diagonal
    inverse = scratch.inverse_diagonal
    panel = scratch.panel
    if is_dense(kinetic):
        if not up:
            scale(rho, inverse, direct, n)
        left = at(kinetic.x[index if up else back, 0, PLAIN], 0, 0)
        right = at(kinetic.x[back if up else index, 0, PLAIN], 0, 0)
        product(n, round_up(n), n, at(panel, 0, 0), left, at(rho, 0, 0), SET)
        product(n, n, n, at(rho, 0, 0), at(panel, 0, 0), right, SET)
        if up:
            scale(rho, direct, inverse, n)
        return
    if up:
        hop(kinetic, index, False, rho, round_up(n), panel)
    turned = panel[n:]
    strip = at(turned, 0, 0)
    for first in range(0, n, _TURNED_ROWS):
        count = round_up(min(_TURNED_ROWS, n - first))
        rows = at(rho, first, 0)
        if up:
            transpose(n, count, strip, rows, None, None)
            hop(kinetic, back, True, turned, count, panel)
            transpose(count, n, rows, strip, direct[first:], inverse)
        else:
            transpose(n, count, strip, rows, direct, inverse[first:])
            hop(kinetic, index, True, turned, count, panel)
            transpose(count, n, rows, strip, None, None)
    if not up:
        hop(kinetic, back, False, rho, round_up(n), panel)
