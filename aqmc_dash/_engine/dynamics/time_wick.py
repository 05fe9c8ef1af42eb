"""Correlations between two times by Wick's theorem, and their way into the row of sums."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import INDEPENDENT, PARTICLE_HOLE, SAME
from ..jit import kernel
from .green import site_density
from .time_arrays import Carried, Window, Work

QUANTITIES = ("added_up", "removed_up", "added_down", "removed_down", "spin", "density", "added_pair", "removed_pair")
_ADDED_UP, _REMOVED_UP, _ADDED_DOWN, _REMOVED_DOWN, _SPIN, _DENSITY, _ADDED_PAIR, _REMOVED_PAIR = range(len(QUANTITIES))


@kernel
def correlate(window: Window, pairing: int, columns: ndarray, step: int, carried: Carried, work: Work) -> None:
    """Sum each of `QUANTITIES` over the pairs of each class.

    Within one spin, <n_j(tau) n_i(0)> = <n_j(tau)> <n_i(0)> + <c+_j(tau) c_i(0)> <c_j(tau) c+_i(0)>.
    """
    pair_phase = window.pair_phase
    pair_class = window.pair_class
    n = window.sublattice.size
    sums = work.correlations[step]
    now = work.densities[step]
    then = work.densities[0]
    for spin in range(columns.size):
        for j in range(n):
            now[spin, j] = site_density(carried, spin, columns[spin], j)
    if pairing != INDEPENDENT:
        for j in range(n):
            now[1, j] = now[0, j] if pairing == SAME else 1 - np.conj(now[0, j])
    for c in range(sums.shape[0]):
        for quantity in range(sums.shape[1]):
            sums[c, quantity] = 0
    added = carried.added
    removed = carried.removed
    other = columns.size - 1
    for j in range(n):
        charge = now[0, j] + now[1, j]
        moment = now[0, j] - now[1, j]
        for i in range(n):
            added_up = added[0, j, i]
            added_down = added[other, j, i]
            removed_up = removed[0, j, i]
            removed_down = removed[other, j, i]
            if pairing == PARTICLE_HOLE:
                sign = window.sublattice[i] * window.sublattice[j]
                added_down = sign * np.conj(removed_up)
                removed_down = sign * np.conj(added_up)
            phase = pair_phase[j, i]
            c = pair_class[j, i]
            exchange = added_up * removed_up + added_down * removed_down
            added_up *= phase
            added_down *= phase
            removed_up *= np.conj(phase)
            removed_down *= np.conj(phase)
            sums[c, _ADDED_UP] += added_up
            sums[c, _REMOVED_UP] += removed_up
            sums[c, _ADDED_DOWN] += added_down
            sums[c, _REMOVED_DOWN] += removed_down
            sums[c, _SPIN] += (moment * (then[0, i] - then[1, i]) + exchange) * 0.25
            sums[c, _DENSITY] += charge * (then[0, i] + then[1, i]) + exchange
            sums[c, _ADDED_PAIR] += added_up * added_down
            sums[c, _REMOVED_PAIR] += removed_up * removed_down


@kernel
def add_to_row(window: Window, work: Work, weight: Any, row: ndarray) -> None:
    """The row holds the count and the weight, the site densities, and then the blocks that `window.terms` name."""
    times = window.steps + 1
    classes = work.correlations.shape[1]
    n = window.sublattice.size
    row[0] += 1
    row[1] += weight.real
    for step in range(times):
        start = 2 + n * (step % window.density_times)
        share = window.density_times / times
        for j in range(n):
            row[start + j] += share * (weight * (work.densities[step, 0, j] + work.densities[step, 1, j])).real
    for term in range(window.shares.size):
        quantity = window.terms[term, 0]
        start = window.terms[term, 1]
        mirrored = window.terms[term, 2]
        factor = weight * window.shares[term]
        for step in range(times):
            column = start + (window.steps - step if mirrored else step) * classes * window.parts
            for c in range(classes):
                value = factor * work.correlations[step, c, quantity]
                row[column + c * window.parts] += value.real
                if window.parts == 2:
                    row[column + 2 * c + 1] += -value.imag if mirrored else value.imag
