"""The lines that join the sites of one plane, for bonds and for interacting pairs. This module is light."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.spatial import KDTree

from .._model.cells import Hop, UnitCell
from .._model.directions import PLANE
from .._model.lattices import Lattice

_MOST_LINKS = 12000
_WEAKEST = 0.02  # of the strongest link; weaker ones are not drawn
_STUB = 0.45  # the share of a link across a boundary that is drawn at each of its ends
_ARC_PIECES = 10
# These are in units of the smallest distance between sites.
SITE_RADIUS = 0.3
_BULGE = 0.5  # of the arc of a link that passes one site
_NEAR = 1.5  # a shorter link can pass no site


class Segments(NamedTuple):
    """Straight pieces of line."""

    start: ndarray  # [piece, axis]
    end: ndarray
    value: ndarray  # of the link that it belongs to
    wraps: ndarray  # whether that crosses a boundary
    link: ndarray  # its number

    def chosen(self, wanted: ndarray) -> "Segments":
        return Segments(*(column[wanted] for column in self))


class Links(NamedTuple):
    first: ndarray  # sites, counted within the plane
    second: ndarray
    step: ndarray  # [link, axis], which does not end on the second site if the link wraps
    value: ndarray
    wraps: ndarray
    passed: ndarray  # the number of sites that a straight line would run through

    def detours(self, gap: float) -> ndarray:
        """How far each must bulge so that it runs through no site and hides no shorter link."""
        return _BULGE * gap * np.cbrt(self.passed)


def _sites_passed(start: ndarray, step: ndarray, sites: ndarray, gap: float) -> ndarray:
    middles = start + step / 2
    lengths = np.linalg.norm(step, axis=1)
    passed = np.zeros(len(start), int)
    tree = KDTree(sites)
    for link in np.flatnonzero(lengths > _NEAR * gap):
        between = tree.query_ball_point(middles[link], (lengths[link] - gap) / 2)
        along_x, along_y = step[link] / lengths[link]
        aside = (sites[between] - middles[link]) @ (-along_y, along_x)
        passed[link] = (np.abs(aside) < SITE_RADIUS * gap / 2).sum()
    return passed


def _strongest(values: ndarray, most: int) -> ndarray:
    strength = np.abs(values)
    kept = np.argsort(-strength, kind="stable")[: max(most, 1)]
    return kept[strength[kept] > _WEAKEST * strength.max(initial=0)]


def links_of_matrix(values: ndarray, positions: ndarray, gap: float) -> Links:
    """A matrix does not say which links wrap round a boundary. They are long, and so become arcs."""
    pairs = np.argwhere(np.triu(values, 1))
    first, second = pairs[_strongest(values[tuple(pairs.T)], _MOST_LINKS)].T
    step = positions[second] - positions[first]
    passed = _sites_passed(positions[first], step, positions, gap)
    return Links(first, second, step, values[first, second], np.zeros(len(first), bool), passed)


def links_of_hops(
    lattice: Lattice, cell: UnitCell, hops: Sequence[Hop], positions: ndarray, gap: float, start: ndarray | None = None
) -> Links:
    """Of hops with real amplitudes, since the matrix of a small torus adds up those that reach a site from two sides.

    They leave every cell of the plane, or only the cell `start`.
    """
    orbitals = len(cell.orbitals)
    shape = lattice.shape[:PLANE]
    cells = np.indices(shape).reshape(PLANE, -1).T if start is None else start[None, :PLANE]
    within = (hop for hop in hops if not hop.is_on_site and not any(hop.step[PLANE:]))
    flat = [hop._replace(step=hop.step[:PLANE]) for hop in within]
    flat = [flat[k] for k in _strongest(np.array([hop.amplitude for hop in flat]), _MOST_LINKS // len(cells))]
    vectors = np.array(cell.vectors, float)[:PLANE, :PLANE]
    no_sites = np.zeros(0, int)
    parts = [Links(no_sites, no_sites, np.zeros((0, 2)), np.zeros(0), np.zeros(0, bool), no_sites)]
    for hop in flat:
        first = np.ravel_multi_index(tuple(cells.T), shape) * orbitals + hop.a
        windings, reached = np.divmod(cells + hop.step, shape)
        exists = ((windings == 0) | lattice.wraps[:PLANE]).all(axis=1)
        if not exists.any():
            continue
        second = np.ravel_multi_index(tuple(reached.T), shape) * orbitals + hop.b
        step = positions[hop.b] - positions[hop.a] + hop.step @ vectors
        spans = (range(min(length, 0) - 1, max(length, 0) + 2) for length in hop.step)
        around = (np.array(list(itertools.product(*spans))) @ vectors)[:, None] + positions[:orbitals]
        (passed,) = _sites_passed(positions[[hop.a]], step[None], around.reshape(-1, 2), gap)
        count = int(exists.sum())
        steps = np.tile(step, (count, 1))
        value = np.full(count, hop.amplitude)
        wraps = windings[exists].any(axis=1)
        parts.append(Links(first[exists], second[exists], steps, value, wraps, np.full(count, passed)))
    return Links(*map(np.concatenate, zip(*parts, strict=True)))


def joined(parts: Sequence[Segments]) -> Segments:
    return Segments(*map(np.concatenate, zip(*parts, strict=True)))


def along_paths(paths: ndarray, value: ndarray, wraps: ndarray, link: ndarray) -> Segments:
    """`paths` is [point, path, axis]. The others have one entry for each path."""
    start = paths[:-1].reshape(-1, 2)
    end = paths[1:].reshape(-1, 2)
    return Segments(start, end, *(np.tile(column, len(paths) - 1) for column in (value, wraps, link)))


def lines_of(links: Links, positions: ndarray, bulges: ndarray, cuts: bool = True) -> Segments:
    """Each link is an arc that bulges so far to its left.

    If it `cuts` them, a link across a boundary is two stubs, which point to where the lattice repeats.
    """
    step = links.step
    normal = step[:, ::-1] * (-1, 1) / np.linalg.norm(step, axis=1, keepdims=True)
    bulge = normal * bulges[:, None]
    is_cut = links.wraps & cuts

    def pieces(chosen: ndarray, origin: ndarray, shares: ndarray) -> Segments:
        share = shares[:, None, None]
        paths = origin[chosen] + share * step[chosen] + 4 * share * (1 - share) * bulge[chosen]
        return along_paths(paths, links.value[chosen], links.wraps[chosen], np.flatnonzero(chosen))

    parts = []
    for shaped, count in ((bulges == 0, 1), (bulges != 0, _ARC_PIECES)):
        whole = np.linspace(0, 1, count + 1)
        parts.append(pieces(shaped & ~is_cut, positions[links.first], whole))
        parts.append(pieces(shaped & is_cut, positions[links.first], _STUB * whole))
        parts.append(pieces(shaped & is_cut, positions[links.second] - step, 1 - _STUB * whole))
    return joined(parts)
