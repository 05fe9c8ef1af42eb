"""The pairs of sites that `V`, `hund` and `interactions` join on a lattice."""

import collections
import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._model.cells import UnitCell
from .._model.couplings import Coupling, between_neighbours, from_rows, kanamori
from .._model.geometry import Geometry
from .._model.lattices import sites_of
from .relevance import Values

_ROUNDING = 1e-12  # of the sizes of some terms; a sum that is smaller has cancelled


def atoms_of(geometry: Geometry) -> list[list[int]]:
    """The orbitals that `hund` joins: those of the unit cell, or the sites of a cluster that share a cell."""
    if isinstance(geometry.cell, UnitCell):
        return [list(range(len(geometry.cell.orbitals)))]
    _, atom = np.unique(sites_of(geometry).cells, axis=0, return_inverse=True)
    return [np.flatnonzero(atom == one).tolist() for one in range(atom.max() + 1)]


def of_v(values: Values, geometry: Geometry) -> list[Coupling]:
    if not values["V"] or not isinstance(geometry.cell, UnitCell):
        return []
    return [one for one in between_neighbours(geometry.cell, values["V"]) if geometry.joins_sites(one.hop)]


def of_hund(values: Values, geometry: Geometry) -> list[Coupling]:
    return [] if values["hund"] is None else kanamori(atoms_of(geometry), geometry.axes, values["U"], values["hund"])


def of_rows(values: Values, geometry: Geometry) -> list[Coupling]:
    """A row with neither V nor J is no pair."""
    rows = values["interactions"]
    return [] if rows is None else from_rows(rows[rows[:, -2:].any(axis=1)], geometry.axes)


def acting_couplings(values: Values, geometry: Geometry) -> list[Coupling]:
    """All but those that are zero, or that cancel on this lattice."""
    given = [one for source in (of_v, of_hund, of_rows) for one in source(values, geometry) if one.v or one.j]
    return [one for group in on_same_sites(given, geometry) if not _cancel(group) for one in group]


def _cancel(group: Sequence[Coupling]) -> bool:
    parts = [one.v for one in group], [one.j for one in group]
    return len(group) > 1 and all(abs(sum(part)) <= _ROUNDING * sum(map(abs, part)) for part in parts)


def on_same_sites(couplings: Iterable[Coupling], geometry: Geometry) -> list[list[Coupling]]:
    """In groups, each of which joins the same pairs of sites."""
    groups = collections.defaultdict(list)
    for one in couplings:
        groups[min(both_ways(one, geometry))].append(one)
    return list(groups.values())


def both_ways(one: Coupling, geometry: Geometry) -> list[tuple[int, ...]]:
    """Its ends in each direction, without any whole turns round the lattice."""
    ways = [one.hop.ends, one.hop.reversed_ends]
    if not any(one.step):
        return ways
    axes = list(zip(geometry.shape, geometry.wraps, strict=True))
    return [
        (a, b, *(part % length if wraps else part for part, (length, wraps) in zip(step, axes, strict=True)))
        for a, b, *step in ways
    ]


def either_way(one: Coupling) -> tuple[int, ...]:
    """The same for a pair of the infinite lattice and for its reverse."""
    return min(one.hop.ends, one.hop.reversed_ends)


def copies_of(one: Coupling, geometry: Geometry) -> int:
    """In how many cells it can begin."""
    if not isinstance(geometry.cell, UnitCell):
        return 1
    axes = zip(one.step, geometry.shape, geometry.wraps, strict=True)
    return math.prod(length if wraps else max(length - abs(step), 0) for step, length, wraps in axes)
