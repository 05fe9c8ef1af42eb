"""One measurement: the energies, the densities and every correlation in the table, for one configuration.

An observable diverges where the weight W vanishes, so under |W| its variance can be infinite. We therefore measure a
copy of the configuration in which one random field of the adjacent slice is flipped. Such copies s are distributed as
|W(s)| f(s), where f(s) is the mean of |W(s flipped at j) / W(s)| over the sites j of that slice. Weighting them with
phase / f is exact, and f diverges where the observables do, so their product stays finite. This is a bridge link (Shi
and Zhang, PRE 93, 033303) that leaves the Markov chain untouched.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import INDEPENDENT, PARTICLE_HOLE, HirschField, Kinetic, Probes
from .._sums import layout
from .._sums.layout import SITES_START
from .._sums.wick_table import CORRELATIONS
from .correlate import add_by_class, correlate_row
from .dense import copy, transpose
from .indirect import add_terms
from .jit import kernel
from .propagate import field_factors, operator, wrap
from .simd import at, gather, turn
from .update import delta, flip, flip_ratio
from .walker import Scratch

_CORRELATION_COUNT = len(CORRELATIONS)
_SITE_DOUBLES = layout.BLOCKS.index(layout.SITE_DOUBLES)
_OBSERVABLES = layout.BLOCKS.index(layout.OBSERVABLES)
_VANISHING_RATIO = 1e-150  # the update of g divides by its square, which would overflow


@kernel
def bridge(hirsch: HirschField, time: int, fields: ndarray, g: ndarray, site: int, scratch: Scratch) -> Any:
    """Put g with one field flipped into scratch.probed, and return the change in phase over f."""
    n = fields.size
    field = fields[site]
    ratio = flip_ratio(hirsch, time, site, field, g, site)
    if abs(ratio) < _VANISHING_RATIO:
        return 0 * ratio
    for spin in range(g.shape[0]):
        copy(scratch.probed[spin], g[spin], n, n)
        flip(scratch.probed[spin], n, site, delta(hirsch, time, spin, site, field))
    total = 0.0
    for j in hirsch.sites:
        bridged_field = fields[j] ^ (j == site)
        total += abs(flip_ratio(hirsch, time, j, bridged_field, scratch.probed, j))
    return ratio * (hirsch.sites.size / (abs(ratio) * total))


@kernel
def move_to_probe(
    kinetic: Kinetic, hirsch: HirschField, time: int, fields: ndarray, site: int, after: bool, spins: int,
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
            field_factors(hirsch, time, spin, fields, vectors[0], vectors[1])
            fields[site] = 1 - fields[site]
        half = operator(0, False, spin, spins)
        back = operator(0, True, spin, spins)
        wrap(kinetic, half, back, after, scratch.probed[spin], vectors, scratch.panel)


@kernel
def complete_spins(probed: ndarray, pairing: int, sublattice: ndarray) -> None:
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
        turn(n, n, at(probed[spin + 2], 0, 0, 1), at(probed[spin], 0, 0, 1), None, None)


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
            i = probes.hop_sites[hop, 0]
            j = probes.hop_sites[hop, 1]
            amplitude = probes.hop_amplitude[spin, hop]
            kinetic += amplitude * probed[spin, j, i]
            d_kinetic += amplitude * (probed[spin, j, i] - _squared(probed, spin, j, i, n))
        for i in range(n):
            density = probed[spin, i, i]
            other = probed[1 - spin, i, i] * probes.u_scale[i]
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
def _add_correlations(probes: Probes, scratch: Scratch, weight: Any, row: ndarray) -> None:
    """Sum each correlation over the pairs of each class."""
    n = probes.sublattice.size
    probed = scratch.probed
    moved = scratch.matrices  # the transposed g of each spin, with the columns of the next sites along each axis
    for version in range(4):
        gather(n, n, at(moved[version], 0, 0, 1), at(probed[2 + version // 2], 0, 0, 1), probes.neighbour[version % 2])
    holes = at(probed[0], 0, 0, 1), at(probed[1], 0, 0, 1)
    up = at(probed[2], 0, 0, 1), at(moved[0], 0, 0, 1), at(moved[1], 0, 0, 1)
    down = at(probed[3], 0, 0, 1), at(moved[2], 0, 0, 1), at(moved[3], 0, 0, 1)
    pair_phase = at(probes.pair_phase, 0, 0, 1)
    bond_phase = at(probes.bond_phase, 0, 0, 1)
    mix = 0.5 if probes.spin_flip_symmetric else 0.0
    values = at(scratch.correlations, 0, 0, 1)
    sums = scratch.class_sums
    classes = sums.shape[0] - 1
    for i in range(n):
        correlate_row(n, i, holes, (up, down), pair_phase, bond_phase, probes.neighbour, mix, values)
        add_by_class(probes.pair_class[i], at(sums, 0, 0, 1), values, classes)
    for k in range(_CORRELATION_COUNT):
        real = scratch.block_starts[k]
        imaginary = scratch.block_starts[_CORRELATION_COUNT + k]
        for pair_class in range(np.uint64(classes)):
            value = weight * sums[pair_class, k]
            sums[pair_class, k] = 0
            if real >= 0:
                row[np.uint64(real) + pair_class] += value.real
            if imaginary >= 0 and value.imag != 0:  # a real engine drops this
                row[np.uint64(imaginary) + pair_class] += value.imag


@kernel
def add_measurement(probes: Probes, scratch: Scratch, pairing: int, weight: Any, row: ndarray) -> None:
    """Add every estimator of the g in scratch.probed[0] (and [1], for independent spins) to the row."""
    complete_spins(scratch.probed, pairing, probes.sublattice)
    probed = scratch.probed
    n = probes.sublattice.size
    _add_scalars(probes, probed, weight, row)
    if row.size == SITES_START + 2 * n:  # it has no blocks
        return
    for i in range(n):
        row[scratch.block_starts[_SITE_DOUBLES] + i] += (weight * probed[0, i, i] * probed[1, i, i]).real
    _add_correlations(probes, scratch, weight, row)
    terms = probes.terms
    if terms.kernel:
        start = scratch.block_starts[_OBSERVABLES]
        add_terms(terms.kernel, terms.table, terms.amplitude, scratch.probed, row, start, weight.real, weight.imag)
