"""The correlation of the current between two times. _model/currents.py defines the current of a bond.

Its cost is the number of bonds at tau times the number at time 0, the origins. With long hops that would outgrow the
cost of a sweep, so each measurement then draws some of the origins, and weights each with the inverse of its chance.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ..jit import kernel
from .green import one_body
from .time_arrays import BondWork, Carried, CurrentBonds

_REMOVED_FIRST, _REMOVED_SECOND, _ADDED_FIRST, _ADDED_SECOND = range(4)


@kernel
def draw_origins(bonds: CurrentBonds, offset: float, work: BondWork) -> int:
    """Systematic sampling, from an `offset` between 0 and 1. Returns how many were drawn."""
    count = 0
    due = 0.0
    for bond in range(bonds.chance.size):
        due += bonds.chance[bond]
        if due > count + offset:
            work.origins[count] = bond
            count += 1
    return count


@kernel
def _means(bonds: CurrentBonds, columns: ndarray, step: int, carried: Carried, work: BondWork) -> None:
    """The current of each bond, without its factor i, and the kinetic energy along x."""
    flows = work.flows[step]
    work.kinetic[step] = 0
    for bond in range(flows.size):
        flows[bond] = 0
    for channel in range(bonds.shares.shape[0]):
        spin = min(channel, columns.size - 1)
        direct = bonds.shares[channel, 0]
        conjugated = bonds.shares[channel, 1]
        for bond in range(flows.size):
            i = bonds.first[bond]
            j = bonds.second[bond]
            amplitude = bonds.amplitude[channel, bond]
            forth = amplitude * one_body(carried, spin, columns[spin], i, j)
            back = np.conj(amplitude) * one_body(carried, spin, columns[spin], j, i)
            flows[bond] += direct * (forth - back) - conjugated * np.conj(forth - back)
            work.kinetic[step] += bonds.length[bond] * (direct * (forth + back) + conjugated * np.conj(forth + back))


@kernel
def _gather(bonds: CurrentBonds, origins: ndarray, carried: Carried, work: BondWork) -> None:
    """Put what belongs to these origins side by side, so that the sums over them run in vectors."""
    for place in range(origins.size):
        bond = origins[place]
        work.midpoints[place] = bonds.midpoint[bond]
        work.first_flows[place] = work.flows[0, bond] * (1 / bonds.chance[bond])
    for channel in range(bonds.shares.shape[0]):
        spin = min(channel, carried.shares.size - 1)
        added = carried.added[spin]
        removed = carried.removed[spin]
        gathered = work.gathered[channel]
        for place in range(origins.size):
            bond = origins[place]
            work.line[place] = bonds.amplitude[channel, bond] * (1 / bonds.chance[bond])
        for site in range(gathered.shape[0]):
            for place in range(origins.size):
                first = bonds.first[origins[place]]
                second = bonds.second[origins[place]]
                amplitude = work.line[place]
                gathered[site, _REMOVED_FIRST, place] = removed[site, first]
                gathered[site, _REMOVED_SECOND, place] = removed[site, second]
                gathered[site, _ADDED_FIRST, place] = amplitude * added[site, first]
                gathered[site, _ADDED_SECOND, place] = np.conj(amplitude) * added[site, second]


@kernel
def _exchange(hole: ndarray, particle: ndarray, place: int) -> Any:
    """<c+(tau) c(tau) j(0)> / i, connected, from the gathered rows of the two sites and for one origin."""
    forth = hole[_REMOVED_SECOND, place] * particle[_ADDED_FIRST, place]
    return forth - hole[_REMOVED_FIRST, place] * particle[_ADDED_SECOND, place]


@kernel
def correlate_currents(
    bonds: CurrentBonds, drawn: int, columns: ndarray, step: int, carried: Carried, work: BondWork
) -> None:
    """Sum <j(tau) j(0)> over the pairs of bonds in each class."""
    first_flows = work.first_flows
    midpoints = work.midpoints
    _means(bonds, columns, step, carried, work)
    sums = work.correlations[step]
    line = work.line
    for c in range(sums.size):
        sums[c] = 0
    for start in range(0, drawn, line.size):
        width = min(line.size, drawn - start)
        _gather(bonds, work.origins[start : start + width], carried, work)
        for bond in range(bonds.first.size):
            flow = work.flows[step, bond]
            for place in range(width):
                line[place] = -flow * first_flows[place]
            for channel in range(bonds.shares.shape[0]):
                first = work.gathered[channel, bonds.first[bond]]
                second = work.gathered[channel, bonds.second[bond]]
                amplitude = bonds.amplitude[channel, bond]
                direct = bonds.shares[channel, 0]
                conjugated = bonds.shares[channel, 1]
                for place in range(width):
                    forth = amplitude * _exchange(first, second, place)
                    value = np.conj(amplitude) * _exchange(second, first, place) - forth
                    line[place] += direct * value + conjugated * np.conj(value)
            classes = bonds.pair_class[bonds.midpoint[bond]]
            for place in range(width):
                sums[classes[midpoints[place]]] += line[place]


@kernel
def add_currents(bonds: CurrentBonds, work: BondWork, weight: Any, row: ndarray) -> None:
    """At each time, the row holds the kinetic energy along x, the current, and the correlation at each q."""
    waves = bonds.phases.shape[0]
    for step in range(work.kinetic.size):
        column = bonds.column + step * (2 + waves)
        flow = work.flows.dtype.type(0)
        for bond in range(bonds.first.size):
            flow += work.flows[step, bond]
        row[column] += (weight * work.kinetic[step]).real
        row[column + 1] -= (weight * flow).imag
        for q in range(waves):
            total = work.flows.dtype.type(0)
            for c in range(bonds.phases.shape[1]):
                total += bonds.phases[q, c] * work.correlations[step, c]
            row[column + 2 + q] += (weight * total).real
