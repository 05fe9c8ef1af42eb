"""The correlation of d-wave pairs between two times. _model/d_wave.py defines D and the combination e of neighbours."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import PARTICLE_HOLE, SAME
from ..jit import inlined, kernel
from .time_arrays import Carried, Singlets, SingletWork, Window


@kernel
def _from_holes(signs: ndarray, removed_up: ndarray, added_down: ndarray) -> None:
    for j in range(signs.size):
        for i in range(signs.size):
            added_down[j, i] = signs[j] * signs[i] * np.conj(removed_up[j, i])


@kernel
def _from_neighbours(singlets: Singlets, added: ndarray, target: ndarray) -> None:
    """<c_j(tau) e+_i(0)> from <c_j(tau) c+_i(0)>."""
    amplitude = singlets.amplitude
    neighbour = singlets.neighbour
    n = neighbour.shape[1]
    for j in range(n):
        for i in range(n):
            along_x = np.conj(amplitude[0, i]) * added[j, neighbour[0, i]]
            target[j, i] = along_x + np.conj(amplitude[1, i]) * added[j, neighbour[1, i]]


@inlined
def _to_neighbours(singlets: Singlets, matrix: ndarray, j: int, i: int) -> Any:
    """The entry of `matrix` with e_j(tau) in the place of c_j(tau)."""
    along_x = singlets.amplitude[0, j] * matrix[singlets.neighbour[0, j], i]
    return along_x + singlets.amplitude[1, j] * matrix[singlets.neighbour[1, j], i]


@kernel
def _sum_green(window: Window, singlets: Singlets, up: ndarray, down: ndarray, sums: ndarray) -> None:
    """`sums` is [spin, class]. If it has one spin only, both are samples of it."""
    green_class = singlets.green_class
    pair_phase = window.pair_phase
    n = window.sublattice.size
    for spin in range(sums.shape[0]):
        first = down if spin else up
        second = down if spin == sums.shape[0] - 1 else up
        for c in range(sums.shape[1]):
            sums[spin, c] = 0
        for j in range(n):
            for i in range(n):
                sums[spin, green_class[j, i]] += pair_phase[j, i] * (first[j, i] + second[j, i]) * 0.5


@kernel
def correlate_singlets(
    window: Window, singlets: Singlets, pairing: int, step: int, carried: Carried, work: SingletWork
) -> None:
    """Sum <D_j(tau) D+_i(0)> over all pairs of sites, and the Green functions over the pairs of each class."""
    n = singlets.neighbour.shape[1]
    if n == 0:
        return
    up = carried.added[0]
    down = carried.added[carried.shares.size - 1]
    if pairing == PARTICLE_HOLE:
        down = work.added_down
        _from_holes(window.sublattice, carried.removed[0], down)
    spread_up = work.from_neighbours[0]
    spread_down = work.from_neighbours[0 if pairing == SAME else 1]
    _from_neighbours(singlets, up, spread_up)
    if pairing != SAME:
        _from_neighbours(singlets, down, spread_down)
    total = up.dtype.type(0)
    for j in range(n):
        for i in range(n):
            value = up[j, i] * _to_neighbours(singlets, spread_down, j, i)
            value += down[j, i] * _to_neighbours(singlets, spread_up, j, i)
            value += spread_up[j, i] * _to_neighbours(singlets, down, j, i)
            value += spread_down[j, i] * _to_neighbours(singlets, up, j, i)
            total += window.pair_phase[j, i] * window.pair_phase[j, i] * value
    work.correlations[step] = total
    _sum_green(window, singlets, up, down, work.green[step])


@kernel
def add_singlets(window: Window, singlets: Singlets, work: SingletWork, weight: Any, row: ndarray) -> None:
    """At each time, the row holds the correlation and then the Green functions."""
    column = singlets.column
    for step in range(work.correlations.size):
        row[column] += (weight * work.correlations[step]).real
        column += 1
        for spin in range(work.green.shape[1]):
            for c in range(work.green.shape[2]):
                value = weight * work.green[step, spin, c]
                row[column] += value.real
                if window.parts == 2:
                    row[column + 1] += value.imag
                column += window.parts
