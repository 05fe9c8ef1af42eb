"""One measurement: the energies, the densities and every correlation in the table, for one configuration.

In a fixed field the electrons are free, so Wick's theorem gives every mean from the density matrix.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import INDEPENDENT, PARTICLE_HOLE, Probes
from .._sums import layout
from .._sums.layout import SITES_START
from .._sums.wick_table import CORRELATIONS
from .decoupling import close_bridge, cross, open_bridge
from .dense import copy, gather_columns
from .jit import kernel
from .operator_products import add_operator_products
from .pair_energy import PairMeans, pair_form
from .propagate import operator, wrap
from .vector import add_by_class, at, correlate_row, transpose
from .walker import ProbeSpace, Walker

_CORRELATION_COUNT = len(CORRELATIONS)
_SITE_DOUBLES = layout.BLOCKS.index(layout.SITE_DOUBLES)
_OBSERVABLES = layout.BLOCKS.index(layout.OBSERVABLES)


@kernel
def _move_to_probe(walker: Walker, time: int) -> None:
    """Take the rho that is measured half a kinetic step on, or back across its slice and half a step more."""
    scratch = walker.scratch
    spins = walker.density_matrix.shape[0]
    after = walker.order.probe[time] > 0
    for spin in range(spins):
        rho = walker.probe_space.density_matrix[spin]
        half = operator(0, False, spin, spins)
        back = operator(0, True, spin, spins)
        if after:
            for i in range(walker.probes.sublattice.size):
                scratch.diagonal[i] = scratch.inverse_diagonal[i] = 1
            wrap(walker.kinetic, half, back, after, rho, scratch)
        else:
            cross(walker.decoupling, walker.kinetic, time, spin, walker.fields[time], half, back, after, rho, scratch)


@kernel
def _complete_spins(space: ProbeSpace, pairing: int, sublattice: ndarray) -> None:
    """Fill in the transposes, and spin down where symmetry gives it.

    With particle-hole symmetry and the signs e of the sublattices, rho_down[i, j] = delta_ij - e_i e_j conj(rho[j, i]).
    """
    n = sublattice.size
    rho = space.density_matrix
    transposed = space.transposed
    for spin in range(2):
        if spin and pairing == PARTICLE_HOLE:
            for i in range(n):
                for j in range(n):
                    rho[1, i, j] = np.conj(transposed[0, i, j]) * (-sublattice[i] * sublattice[j])
                rho[1, i, i] += 1
        elif spin and pairing != INDEPENDENT:
            copy(rho[1], rho[0], n, n)
        transpose(n, n, at(transposed[spin], 0, 0), at(rho[spin], 0, 0), None, None)


@kernel
def _squared(rho: ndarray, transposed: ndarray, spin: int, i: int, j: int, n: int) -> Any:
    """(rho rho)[i, j]."""
    total = rho.dtype.type(0)
    for k in range(n):
        total += rho[spin, i, k] * transposed[spin, j, k]
    return total


@kernel
def _of_pair(space: ProbeSpace, spin: int, i: int, j: int, n: int) -> tuple[PairMeans, PairMeans]:
    """Its means, and their derivatives by log(fugacity)."""
    rho = space.density_matrix
    transposed = space.transposed
    slopes = (
        rho[spin, i, i] - _squared(rho, transposed, spin, i, i, n),
        rho[spin, j, j] - _squared(rho, transposed, spin, j, j, n),
        rho[spin, i, j] - _squared(rho, transposed, spin, i, j, n),
        rho[spin, j, i] - _squared(rho, transposed, spin, j, i, n),
    )
    return (rho[spin, i, i] - 0.5, rho[spin, j, j] - 0.5, rho[spin, i, j], rho[spin, j, i]), slopes


@kernel
def _between_sites(probes: Probes, space: ProbeSpace) -> tuple[Any, Any]:
    """That part of the interaction in units of u, and its derivative by log(fugacity)."""
    coupled = probes.coupled
    energy = slope = space.density_matrix.dtype.type(0)
    for pair in range(coupled.v.size):
        ends = coupled.ends[pair]
        up, up_slopes = _of_pair(space, np.int64(0), ends[0], ends[1], probes.sublattice.size)
        down, down_slopes = _of_pair(space, np.int64(1), ends[0], ends[1], probes.sublattice.size)
        means = up, down
        slopes = up_slopes, down_slopes
        v = coupled.v[pair]
        j = coupled.j[pair]
        energy += pair_form(v, j, means, means)
        slope += pair_form(v, j, means, slopes) + pair_form(v, j, slopes, means)
    return energy, slope


@kernel
def _add_scalars(probes: Probes, space: ProbeSpace, weight: Any, row: ndarray) -> None:
    """Energies and densities, and their products with N, for which d rho / d log(fugacity) = rho (1 - rho)."""
    n = probes.sublattice.size
    rho = space.density_matrix
    transposed = space.transposed
    kinetic = particles = d_kinetic = d_particles = rho.dtype.type(0)
    double, d_double = _between_sites(probes, space)
    for spin in range(2):
        for hop in range(probes.hop_sites.shape[0]):
            i = probes.hop_sites[hop, 0]
            j = probes.hop_sites[hop, 1]
            amplitude = probes.hop_amplitude[spin, hop]
            kinetic += amplitude * rho[spin, j, i]
            d_kinetic += amplitude * (rho[spin, j, i] - _squared(rho, transposed, spin, j, i, n))
        for i in range(n):
            density = rho[spin, i, i]
            other = rho[1 - spin, i, i] * probes.u_scale[i]
            response = density - _squared(rho, transposed, spin, np.uint64(i), np.uint64(i), n)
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
def sum_correlations(probes: Probes, space: ProbeSpace) -> None:
    """Add each correlation of every pair of sites to space.class_sums."""
    n = probes.sublattice.size
    transposed = space.transposed
    shifted = space.shifted
    for spin in range(2):
        for axis in range(2):
            gather_columns(n, n, at(shifted[spin, axis], 0, 0), at(transposed[spin], 0, 0), probes.neighbour[axis])
    holes = at(space.density_matrix[0], 0, 0), at(space.density_matrix[1], 0, 0)
    up = at(transposed[0], 0, 0), at(shifted[0, 0], 0, 0), at(shifted[0, 1], 0, 0)
    down = at(transposed[1], 0, 0), at(shifted[1, 0], 0, 0), at(shifted[1, 1], 0, 0)
    pair_phase = at(probes.pair_phase, 0, 0)
    bond_phase = at(probes.bond_phase, 0, 0)
    mix = 0.5 if probes.spin_flip_symmetric else 0.0
    values = at(space.correlations, 0, 0)
    spare_class = space.class_sums.shape[0] - 1
    for i in range(n):
        correlate_row(n, i, holes, (up, down), pair_phase, bond_phase, probes.neighbour, mix, values)
        add_by_class(probes.pair_class[i], at(space.class_sums, 0, 0), values, spare_class)


@kernel
def _add_class_sums(space: ProbeSpace, weight: Any, row: ndarray) -> None:
    """Move them into the row."""
    sums = space.class_sums
    for k in range(_CORRELATION_COUNT):
        real = space.block_starts[k]
        imaginary = space.block_starts[_CORRELATION_COUNT + k]
        for pair_class in range(np.uint64(sums.shape[0] - 1)):
            value = weight * sums[pair_class, k]
            sums[pair_class, k] = 0
            if real >= 0:
                row[np.uint64(real) + pair_class] += value.real
            if imaginary >= 0 and value.imag != 0:  # a real engine drops this
                row[np.uint64(imaginary) + pair_class] += value.imag


@kernel
def add_measurement(probes: Probes, space: ProbeSpace, pairing: int, weight: Any, row: ndarray) -> None:
    """Add every estimator to the row, for the rho in `space`."""
    rho = space.density_matrix
    n = probes.sublattice.size
    _complete_spins(space, pairing, probes.sublattice)
    _add_scalars(probes, space, weight, row)
    if row.size > SITES_START + 2 * n:  # it has blocks
        for i in range(n):
            row[space.block_starts[_SITE_DOUBLES] + i] += (weight * rho[0, i, i] * rho[1, i, i]).real
        sum_correlations(probes, space)
        _add_class_sums(space, weight, row)
        add_operator_products(probes.terms, rho, weight, row, space.block_starts[_OBSERVABLES])


@kernel
def measure(walker: Walker, time: int, chance: float, phase: Any, row: ndarray) -> None:
    """Next to this slice. `chance` is a random number for the bridge link."""
    space = walker.probe_space
    fields = walker.fields[time]
    rho = walker.density_matrix
    work = walker.scratch.recomputed
    weight = phase * open_bridge(walker.decoupling, time, fields, chance, rho, space.density_matrix, work)
    if weight != 0:
        _move_to_probe(walker, time)
        add_measurement(walker.probes, space, walker.decoupling.pairing, weight, row)
    close_bridge(walker.decoupling, fields, chance)
