"""Estimators, by Wick's theorem, with their heavy tails removed.

An observable diverges where the weight W vanishes, so under |W| its variance can be infinite. We
therefore measure a copy of the configuration in which one random field of the adjacent slice is
flipped. Such copies s are distributed as |W(s)| f(s), with f(s) the mean of |W(s flipped at j) / W(s)|
over that slice. Weighting them with phase / f is exact, and f diverges just as the observables do.
This is a bridge link (Shi and Zhang, PRE 93, 033303) that leaves the Markov chain untouched.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .._model.arrays import INDEPENDENT, PARTICLE_HOLE, Interaction, Kinetic, Probes
from . import arrays as layout
from .arrays import SITES_START, Scratch
from .dense import copy, transpose
from .jit import kernel
from .propagate import field_factors, operator, wrap
from .update import delta, flip, flip_ratio

CORRELATION_COUNT = len(layout.CORRELATIONS)


@kernel
def bridge(interaction: Interaction, time: int, fields: ndarray, g: ndarray, site: int, scratch: Scratch) -> Any:
    """Put g with one field flipped into scratch.probed, and return the change in phase over f."""
    n, field = fields.size, fields[site]
    ratio = flip_ratio(interaction, time, site, field, g, site)
    if abs(ratio) < 1e-150:
        return 0 * ratio
    for spin in range(g.shape[0]):
        copy(scratch.probed[spin], g[spin], n, n)
        flip(scratch.probed[spin], n, site, delta(interaction, time, spin, site, field), scratch.vectors)
    total = 0.0
    for j in interaction.sites:
        total += abs(flip_ratio(interaction, time, j, fields[j] ^ (j == site), scratch.probed, j))
    return ratio * (interaction.sites.size / (abs(ratio) * total))


@kernel
def move_to_probe(
    kinetic: Kinetic, interaction: Interaction, time: int, fields: ndarray, site: int, after: bool, spins: int,
    scratch: Scratch,
) -> None:  # fmt: skip
    """Take the bridged g half a kinetic step on, or back across its slice and half a step more."""
    vectors = scratch.vectors
    for spin in range(spins):
        if after:
            for i in range(fields.size):
                vectors[0, i] = vectors[1, i] = 1
        else:
            fields[site] = 1 - fields[site]
            field_factors(interaction, time, spin, fields, vectors[0], vectors[1])
            fields[site] = 1 - fields[site]
        half, back = operator(0, False, spin, spins), operator(0, True, spin, spins)
        wrap(kinetic, half, back, after, scratch.probed[spin], vectors, scratch.panel)


@kernel
def _complete_spins(probed: ndarray, pairing: int, sublattice: ndarray) -> None:
    """Fill probed[1] with spin down where symmetry gives it, and probed[2:] with both transposes."""
    n = sublattice.size
    if pairing != INDEPENDENT:
        copy(probed[1], probed[0], n, n)
    if pairing == PARTICLE_HOLE:
        transpose(probed[1], n)
        for i in range(n):
            for j in range(n):
                probed[1, i, j] = np.conj(probed[1, i, j]) * (-sublattice[i] * sublattice[j])
            probed[1, i, i] += 1
    for spin in range(2):
        copy(probed[spin + 2], probed[spin], n, n)
        transpose(probed[spin + 2], n)


@kernel
def _squared(probed: ndarray, spin: int, i: int, j: int, n: int) -> Any:
    """(g g)[i, j]."""
    total = probed.dtype.type(0)
    for k in range(n):
        total += probed[spin, i, k] * probed[spin + 2, j, k]
    return total


@kernel
def _add_scalars(probes: Probes, probed: ndarray, weight: Any, row: ndarray) -> None:
    """Energies and densities, and their products with N, for which d g / d log(fugacity) = g (1 - g)."""
    n = probes.sublattice.size
    kinetic = double = particles = d_kinetic = d_double = d_particles = probed.dtype.type(0)
    for spin in range(2):
        for hop in range(probes.hop_sites.shape[0]):
            i, j = probes.hop_sites[hop, 0], probes.hop_sites[hop, 1]
            amplitude = probes.hop_amplitude[spin, hop]
            kinetic += amplitude * probed[spin, j, i]
            d_kinetic += amplitude * (probed[spin, j, i] - _squared(probed, spin, j, i, n))
        for i in range(n):
            density, other = probed[spin, i, i], probed[1 - spin, i, i] * probes.u_scale[i]
            response = density - _squared(probed, spin, i, i, n)
            particles += density
            double += density * other * 0.5
            d_particles += response
            d_double += response * other
            row[SITES_START + spin * n + i] += (weight * density).real
    row[layout.MEASUREMENTS] += 1
    row[layout.WEIGHT] += weight.real
    row[layout.KINETIC] += (weight * kinetic).real
    row[layout.DOUBLE] += (weight * double).real
    row[layout.PARTICLES] += (weight * particles).real
    row[layout.PARTICLES_SQUARED] += (weight * (particles * particles + d_particles)).real
    row[layout.KINETIC_PARTICLES] += (weight * (kinetic * particles + d_kinetic)).real
    row[layout.DOUBLE_PARTICLES] += (weight * (double * particles + d_double)).real


@kernel
def _singlets(up: ndarray, down: ndarray, i: int, a: int, j: int, b: int) -> Any:
    """<D+ D> between the singlet on sites (i, a) and the one on (j, b)."""
    return up[i, j] * down[a, b] + up[a, b] * down[i, j] + up[i, b] * down[a, j] + up[a, j] * down[i, b]


@kernel
def _add_correlations(probes: Probes, probed: ndarray, weight: Any, row: ndarray) -> None:
    """Sum each correlation over the pairs of each class, in the order of CORRELATIONS."""
    n = probes.sublattice.size
    up, down = probed[2], probed[3]  # [i, j] is <c+_i c_j>
    share = 0.5 if probes.spin_flip_symmetric else 0.0  # of spin down in the estimators for spin up
    for i in range(n):
        ix, iy = probes.neighbour[0, i], probes.neighbour[1, i]
        from_x, from_y = np.conj(probes.bond_phase[0, i]), np.conj(probes.bond_phase[1, i])
        up_i, down_i = up[i, i], down[i, i]
        for j in range(n):
            if probes.pair_class[i, j] < 0:
                continue
            at = np.uint64(SITES_START + 2 * n + CORRELATION_COUNT * probes.pair_class[i, j])
            jx, jy = probes.neighbour[0, j], probes.neighbour[1, j]
            to_x, to_y = probes.bond_phase[0, j], probes.bond_phase[1, j]
            phase = probes.pair_phase[i, j]
            hole_up, hole_down = (i == j) - probed[0, i, j], (i == j) - probed[1, i, j]
            up_up = up_i * up[j, j] + up[i, j] * hole_up
            down_down = down_i * down[j, j] + down[i, j] * hole_down
            up_down = up_i * down[j, j] + down_i * up[j, j]
            green = phase * (up[i, j] + share * (down[i, j] - up[i, j]))
            xx = from_x * to_x * _singlets(up, down, i, ix, j, jx)
            yy = from_y * to_y * _singlets(up, down, i, iy, j, jy)
            pair_weight = weight * phase * phase
            row[at] += (weight * green).real
            row[at + np.uint64(1)] += (weight * green).imag
            row[at + np.uint64(2)] += (weight * (up_up + down_down - up_down)).real / 4
            row[at + np.uint64(3)] += (weight * (up[i, j] * hole_down + down[i, j] * hole_up)).real / 4
            row[at + np.uint64(4)] += (weight * (up_up + share * (down_down - up_up))).real
            row[at + np.uint64(5)] += (weight * (up_up + down_down + up_down)).real
            row[at + np.uint64(6)] += (pair_weight * up[i, j] * down[i, j]).real
            row[at + np.uint64(7)] += (pair_weight * xx).real
            row[at + np.uint64(8)] += (pair_weight * yy).real
            if from_x * from_y * to_x * to_y != 0:
                xy = from_x * to_y * _singlets(up, down, i, ix, j, jy)
                yx = from_y * to_x * _singlets(up, down, i, iy, j, jx)
                row[at + np.uint64(9)] += (pair_weight * (xx + yy - xy - yx)).real


@kernel
def add_measurement(probes: Probes, probed: ndarray, pairing: int, weight: Any, row: ndarray) -> None:
    """Add every estimator of the g in probed[0] (and probed[1], for independent spins) to the row."""
    _complete_spins(probed, pairing, probes.sublattice)
    _add_scalars(probes, probed, weight, row)
    _add_correlations(probes, probed, weight, row)
