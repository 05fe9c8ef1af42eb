"""Where the pairs of sites that interact are drawn: V as an arc on one side of their bond, and J on the other.

A pair that leaves the plane is a ring round its site. This module is light.
"""

import collections
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.spatial import KDTree

from .._model.cells import Hop, UnitCell
from .._model.directions import PLANE
from .._model.model import Model
from .labels import minus
from .links import SITE_RADIUS, Links, Segments, along_paths, joined, lines_of, links_of_hops, links_of_matrix

# Past either of these the arcs would hide the lattice, so only those of the cell in the middle are drawn.
_MOST_PARTNERS = 6  # of a site within its plane, as on the triangular lattice
_MOST_PAIRS = 600  # in a plane, which admits the nearest neighbours on 16 x 16
_ASIDE = 0.22  # the least bulge, in smallest distances between sites; it clears the bond, and not yet a diagonal
_RING_RADII = {"V": 1.15, "J": 1.35}  # in radii of a site
_RING_PIECES = 20
_MOST_NAMED = 4  # partners in the tooltip of a ring
_ROUNDING = 1e-12  # in units of u; terms that cancel leave less


class PairLines(NamedTuple):
    """The pairs whose V, or whose J, has one sign."""

    symbol: str
    is_negative: bool
    label: str
    lines: Segments
    strength: ndarray  # [piece], relative to the strongest with that symbol
    tips: ndarray  # [piece]


class SketchedPairs(NamedTuple):
    groups: tuple[PairLines, ...] = ()
    remark: str = ""  # for the title


def _equation(symbol: str, value: float) -> str:
    return minus(f"{symbol} = {value:.4g}")


def _summed_hops(model: Model, symbol: str) -> list[Hop]:
    """With V or J as their amplitudes. Terms that join the same orbitals add up, whichever way they point."""
    totals = collections.defaultdict[tuple[int, ...], float](float)
    for coupling in model.geometry.couplings:
        totals[max(coupling.hop.ends, coupling.hop.reversed_ends)] += coupling.v if symbol == "V" else coupling.j
    acting = {ends: total for ends, total in totals.items() if abs(total) > _ROUNDING}
    return [Hop(a, b, tuple(step), model.u * total) for (a, b, *step), total in acting.items()]


def _reversed(hop: Hop) -> Hop:
    return Hop(hop.b, hop.a, hop.reversed_ends[2:], hop.amplitude)


def _clockwise(hop: Hop, orbitals: ndarray) -> Hop:
    """Within a cell, this puts every V on the inside and every J on the outside."""
    (ax, ay), (bx, by) = orbitals[[hop.a, hop.b]] - orbitals.mean(axis=0)
    return hop if any(hop.step) or ax * by <= ay * bx else _reversed(hop)


def _by_sign(symbol: str, lines: Segments, tips: ndarray) -> list[PairLines]:
    groups = []
    for is_negative in (False, True):
        own = lines.chosen((lines.value < 0) == is_negative)
        equations = {_equation(symbol, value) for value in np.unique(own.value)}
        if equations:
            label = equations.pop() if len(equations) == 1 else f"{symbol} {'<' if is_negative else '>'} 0"
            strength = np.abs(own.value) / np.abs(lines.value).max()
            groups.append(PairLines(symbol, is_negative, label, own, strength, tips[own.link]))
    return groups


class PairSketcher:
    """For one plane of a model, whose `sites` are discs at these `positions` and at least `gap` apart."""

    def __init__(self, model: Model, sites: ndarray, positions: ndarray, radii: ndarray, gap: float) -> None:
        self._model = model
        self._sites = sites
        self._positions = positions
        self._radii = radii
        self._gap = gap
        lattice = model.lattice
        pairs = lattice.coupled
        self._values = {"V": model.u * pairs.v, "J": model.u * pairs.j}
        within = pairs.ends[np.isin(pairs.ends, sites).all(axis=1)]
        self._is_crowded = len(within) > _MOST_PAIRS or np.bincount(within.ravel()).max(initial=0) > _MOST_PARTNERS
        cells = lattice.cells[sites, :PLANE]
        has_pairs = np.isin(sites, pairs.ends)
        distances = np.linalg.norm(cells - cells.mean(axis=0), axis=1)
        self._middle = cells[np.where(has_pairs, distances, np.inf).argmin()]
        self._is_drawn = (cells == self._middle).all(axis=1) | (not self._is_crowded)

    def sketch(self) -> SketchedPairs:
        groups = []
        remarks = ["pairs of one cell only"] if self._is_crowded else []
        for symbol, values in self._values.items():
            rows = self._model.lattice.coupled.matrix(values, self._model.sites)[self._sites]
            arcs, tips = self._arcs(symbol, rows)
            rings, ring_tips = self._rings(symbol, rows)
            if ring_tips:
                remarks.append("rings are pairs with other planes")
            lines = joined([arcs, rings._replace(link=rings.link + len(tips))])
            groups += _by_sign(symbol, lines, np.array(tips + ring_tips))
        return SketchedPairs(tuple(groups), "; ".join(dict.fromkeys(remarks)))

    def _links(self, symbol: str, rows: sparse.csr_array) -> Links:
        cell = self._model.geometry.cell
        if not isinstance(cell, UnitCell):
            values = rows[:, self._sites].toarray() * (self._is_drawn[:, None] | self._is_drawn)
            return links_of_matrix(values, self._positions, self._gap)
        hops = [_clockwise(hop, self._positions[: len(cell.orbitals)]) for hop in _summed_hops(self._model, symbol)]
        if self._is_crowded:  # the pairs that end in the middle belong to it too
            hops += [_reversed(hop) for hop in hops if any(hop.step)]
        start = self._middle if self._is_crowded else None
        return links_of_hops(self._model.lattice, cell, hops, self._positions, self._gap, start)

    def _arcs(self, symbol: str, rows: sparse.csr_array) -> tuple[Segments, list[str]]:
        """With a tooltip for each link. A long bond bulges to the left, so there J must bulge further."""
        links = self._links(symbol, rows)
        aside = _ASIDE * self._gap
        detours = links.detours(self._gap)
        bulges = -np.maximum(detours, aside) if symbol == "V" else detours + aside
        ends = np.sort(self._sites[np.c_[links.first, links.second]]).tolist()
        tips = [
            f"{_equation(symbol, value)} between sites {first} and {second}"
            for value, (first, second) in zip(links.value, ends, strict=True)
        ]
        return self._in_sight(lines_of(links, self._positions, bulges, cuts=not self._is_crowded)), tips

    def _in_sight(self, lines: Segments) -> Segments:
        """Without the pieces that lie under a site, whose tooltips would cover that of the site."""
        distances, nearest = KDTree(self._positions).query(np.stack([lines.start, lines.end]))
        is_covered = (distances < self._radii[nearest]).all(axis=0) & np.equal(*nearest)
        return lines.chosen(~is_covered)

    def _rings(self, symbol: str, rows: sparse.csr_array) -> tuple[Segments, list[str]]:
        """Each has the value of the strongest of its site's pairs with other planes."""
        others = np.setdiff1d(np.arange(self._model.sites), self._sites)
        outward = rows[:, others].toarray() * self._is_drawn[:, None]
        ringed = np.flatnonzero(outward.any(axis=1))
        values = np.zeros(len(ringed))
        tips = []
        for ring, row in enumerate(outward[ringed]):
            partners = np.argsort(-np.abs(row), kind="stable")[: np.count_nonzero(row)]
            values[ring] = row[partners[0]]
            named = [f"{_equation(symbol, row[k])} with site {others[k]}" for k in partners[:_MOST_NAMED]]
            more = [f"and {len(partners) - _MOST_NAMED} more"] if len(partners) > _MOST_NAMED else []
            tips.append(", ".join(named + more))
        angles = np.linspace(0, 2 * np.pi, _RING_PIECES + 1)
        circle = _RING_RADII[symbol] * SITE_RADIUS * self._gap * np.c_[np.cos(angles), np.sin(angles)]
        paths = self._positions[ringed] + circle[:, None]
        return along_paths(paths, values, np.zeros(len(ringed), bool), np.arange(len(ringed))), tips
