"""Correlations between two times by Wick's theorem, and their way into the row of sums."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.arrays import INDEPENDENT, PARTICLE_HOLE, SAME
from ..jit import kernel
from .arrays import Carried, Window, Work
from .green import site_density


@kernel
def correlate(window: Window, pairing: int, columns: ndarray, step: int, carried: Carried, work: Work) -> None:
    """Sum each quantity over the pairs of each class, in the order of `_model.dynamics.QUANTITIES`."""
    n, sums, now, then = window.sublattice.size, work.correlations[step], work.densities[step], work.densities[0]
    for spin in range(columns.size):
        for j in range(n):
            now[spin, j] = site_density(carried, spin, columns[spin], j)
    if pairing != INDEPENDENT:
        for j in range(n):
            now[1, j] = now[0, j] if pairing == SAME else 1 - np.conj(now[0, j])
    for c in range(sums.shape[0]):
        for quantity in range(sums.shape[1]):
            sums[c, quantity] = 0
    added, removed, other = carried.added, carried.removed, columns.size - 1
    for j in range(n):
        charge, moment = now[0, j] + now[1, j], now[0, j] - now[1, j]
        for i in range(n):
            added_up, added_down = added[0, j, i], added[other, j, i]
            removed_up, removed_down = removed[0, j, i], removed[other, j, i]
            if pairing == PARTICLE_HOLE:
                sign = window.sublattice[i] * window.sublattice[j]
                added_down, removed_down = sign * np.conj(removed_up), sign * np.conj(added_up)
            phase, c = window.pair_phase[j, i], window.pair_class[j, i]
            exchange = added_up * removed_up + added_down * removed_down
            added_up, added_down = added_up * phase, added_down * phase
            removed_up, removed_down = removed_up * np.conj(phase), removed_down * np.conj(phase)
            sums[c, 0] += added_up
            sums[c, 1] += removed_up
            sums[c, 2] += added_down
            sums[c, 3] += removed_down
            sums[c, 4] += (moment * (then[0, i] - then[1, i]) + exchange) * 0.25
            sums[c, 5] += charge * (then[0, i] + then[1, i]) + exchange
            sums[c, 6] += added_up * added_down
            sums[c, 7] += removed_up * removed_down


@kernel
def add_to_row(window: Window, work: Work, weight: Any, row: ndarray) -> None:
    """The row holds the count and the weight, the site densities, and then the blocks that `window.terms` name."""
    times, classes, n = window.steps + 1, work.correlations.shape[1], window.sublattice.size
    row[0] += 1
    row[1] += weight.real
    for step in range(times):
        start, share = 2 + n * (step % window.density_times), window.density_times / times
        for j in range(n):
            row[start + j] += share * (weight * (work.densities[step, 0, j] + work.densities[step, 1, j])).real
    for term in range(window.shares.size):
        quantity, start, mirrored = window.terms[term, 0], window.terms[term, 1], window.terms[term, 2]
        factor = weight * window.shares[term]
        for step in range(times):
            column = start + (window.steps - step if mirrored else step) * classes * window.parts
            for c in range(classes):
                value = factor * work.correlations[step, c, quantity]
                row[column + c * window.parts] += value.real
                if window.parts == 2:
                    row[column + 2 * c + 1] += -value.imag if mirrored else value.imag
