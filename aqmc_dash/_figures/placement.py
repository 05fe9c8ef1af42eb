"""Where a lattice's sites and bonds are drawn. This module is light, so that a worker can sketch a large lattice."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.spatial import KDTree

from .._model.cells import UnitCell
from .._model.directions import PLANE
from .._model.lattices import Lattice
from .._model.model import Model

_MOST_BONDS = 12000
_WEAKEST = 0.02  # of the strongest bond; weaker ones are not drawn
_STUB = 0.45  # the share of a bond across a boundary that is drawn at each of its ends
_ARC_PIECES = 10
# These are in units of the smallest distance between sites.
_RADIUS = 0.3  # of a site
_SPREAD = 0.22  # the radius of the circle on which sites that share a place are drawn
_BULGE = 0.5  # of the arc of a bond that passes one site
_NEAR = 1.5  # a shorter bond can pass no site


class Segments(NamedTuple):
    """Straight pieces of line."""

    start: ndarray  # [piece, axis]
    end: ndarray
    strength: ndarray  # relative to the strongest bond
    wraps: ndarray  # whether its bond crosses a boundary


class SketchedPlane(NamedTuple):
    sites: ndarray
    positions: ndarray  # [site, axis]
    radii: ndarray  # sites with a weaker interaction are smaller
    orbital: ndarray
    tips: ndarray
    bonds: Segments


Sketch = dict[int | None, SketchedPlane]  # by the cell along z, which is None in two dimensions


class _Bonds(NamedTuple):
    first: ndarray  # sites, counted within the plane
    second: ndarray
    step: ndarray  # [bond, axis], which does not end on the second site if the bond wraps
    strength: ndarray
    wraps: ndarray
    passed: ndarray  # the number of sites that a straight line would run through


def smallest_gap(places: ndarray) -> float:
    if len(places) < 2:
        return 1.0
    distances, _ = KDTree(places).query(places, 2)
    return float(distances[:, 1].min())


def moved_apart(positions: ndarray) -> ndarray:
    """Sites that share a place, such as two orbitals of one atom, are put on a small circle."""
    places, group, count = np.unique(positions.round(6), axis=0, return_inverse=True, return_counts=True)
    group = group.ravel()
    rank = np.empty(len(group))
    rank[np.argsort(group, kind="stable")] = np.arange(len(group)) - np.repeat(count.cumsum() - count, count)
    angle = 2 * np.pi * rank / count[group] + np.pi / 4
    radius = np.where(count[group] > 1, _SPREAD * smallest_gap(places), 0)
    return positions + radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]


def _sites_passed(start: ndarray, step: ndarray, sites: ndarray, gap: float) -> ndarray:
    middles = start + step / 2
    lengths = np.linalg.norm(step, axis=1)
    passed = np.zeros(len(start), int)
    tree = KDTree(sites)
    for bond in np.flatnonzero(lengths > _NEAR * gap):
        between = tree.query_ball_point(middles[bond], (lengths[bond] - gap) / 2)
        along_x, along_y = step[bond] / lengths[bond]
        aside = (sites[between] - middles[bond]) @ (-along_y, along_x)
        passed[bond] = (np.abs(aside) < _RADIUS * gap / 2).sum()
    return passed


def _strongest(strength: ndarray, most: int) -> ndarray:
    kept = np.argsort(-strength, kind="stable")[: max(most, 1)]
    return kept[strength[kept] > _WEAKEST * strength.max(initial=0)]


def _bonds_of_matrix(hopping: ndarray, positions: ndarray, gap: float) -> _Bonds:
    """A matrix does not say which bonds wrap round a boundary. They are long, and so become arcs."""
    strength = np.triu(np.abs(hopping).max(axis=0), 1)
    pairs = np.argwhere(strength)
    first, second = pairs[_strongest(strength[tuple(pairs.T)], _MOST_BONDS)].T
    step = positions[second] - positions[first]
    passed = _sites_passed(positions[first], step, positions, gap)
    return _Bonds(first, second, step, strength[first, second], np.zeros(len(first), bool), passed)


def _bonds_of_cell(lattice: Lattice, cell: UnitCell, positions: ndarray, gap: float) -> _Bonds:
    """From the hops, since the matrix of a small torus adds up bonds that reach a site from two sides."""
    orbitals = len(cell.orbitals)
    shape = lattice.shape[:PLANE]
    cells = np.indices(shape).reshape(PLANE, -1).T
    within = (hop for hop in cell.all_hops if not hop.is_on_site and not any(hop.step[PLANE:]))
    hops = [hop._replace(step=hop.step[:PLANE]) for hop in within]
    hops = [hops[k] for k in _strongest(np.abs([hop.amplitude for hop in hops]), _MOST_BONDS // len(cells))]
    vectors = np.array(cell.vectors, float)[:PLANE, :PLANE]
    no_sites = np.zeros(0, int)
    parts = [_Bonds(no_sites, no_sites, np.zeros((0, 2)), np.zeros(0), np.zeros(0, bool), no_sites)]
    for hop in hops:
        first = np.arange(hop.a, len(positions), orbitals)
        windings, reached = np.divmod(cells + hop.step, shape)
        exists = ((windings == 0) | lattice.wraps[:PLANE]).all(axis=1)
        second = np.ravel_multi_index(tuple(reached.T), shape) * orbitals + hop.b
        step = positions[hop.b] - positions[hop.a] + hop.step @ vectors
        spans = (range(min(length, 0) - 1, max(length, 0) + 2) for length in hop.step)
        around = (np.array(list(itertools.product(*spans))) @ vectors)[:, None] + positions[:orbitals]
        (passed,) = _sites_passed(positions[[hop.a]], step[None], around.reshape(-1, 2), gap)
        count = int(exists.sum())
        steps = np.tile(step, (count, 1))
        strength = np.full(count, abs(hop.amplitude))
        wraps = windings[exists].any(axis=1)
        parts.append(_Bonds(first[exists], second[exists], steps, strength, wraps, np.full(count, passed)))
    return _Bonds(*map(np.concatenate, zip(*parts, strict=True)))


def _lines(bonds: _Bonds, positions: ndarray, gap: float) -> Segments:
    """No bond hides another: one that would run through a site is an arc.

    A bond across a boundary is two stubs, which point to where the lattice repeats.
    """
    step = bonds.step
    normal = step[:, ::-1] * (-1, 1) / np.linalg.norm(step, axis=1, keepdims=True)
    bulge = normal * (_BULGE * gap * np.cbrt(bonds.passed))[:, None]
    strength = bonds.strength / (bonds.strength.max(initial=0) or 1)

    def pieces(chosen: ndarray, origin: ndarray, shares: ndarray) -> Segments:
        share = shares[:, None, None]
        path = origin[chosen] + share * step[chosen] + 4 * share * (1 - share) * bulge[chosen]
        start = path[:-1].reshape(-1, 2)
        end = path[1:].reshape(-1, 2)
        count = len(shares) - 1
        return Segments(start, end, np.tile(strength[chosen], count), np.tile(bonds.wraps[chosen], count))

    parts = []
    for shaped, count in ((bonds.passed == 0, 1), (bonds.passed > 0, _ARC_PIECES)):
        whole = np.linspace(0, 1, count + 1)
        parts.append(pieces(shaped & ~bonds.wraps, positions[bonds.first], whole))
        parts.append(pieces(shaped & bonds.wraps, positions[bonds.first], _STUB * whole))
        parts.append(pieces(shaped & bonds.wraps, positions[bonds.second] - step, 1 - _STUB * whole))
    return Segments(*map(np.concatenate, zip(*parts, strict=True)))


def _tips(lattice: Lattice) -> ndarray:
    tips = []
    levels = lattice.hopping.diagonal(axis1=1, axis2=2).real.mean(axis=0)
    for site, (orbital, factor, level) in enumerate(zip(lattice.orbital, lattice.u_scale, levels, strict=True)):
        parts = [f"site {site}", f"orbital {orbital}"]
        if factor != 1:
            parts.append(f"U × {factor:g}")
        if level:
            parts.append(f"energy {level:.4g}")
        tips.append(", ".join(parts))
    return np.array(tips)


def sketch_of(model: Model) -> Sketch:
    """The lattice in its true geometry, with the bonds of both spins that lie within a plane of cells."""
    lattice = model.lattice
    cell = model.geometry.cell
    heights = lattice.cells[:, PLANE:].sum(axis=1)
    tips = _tips(lattice)
    interaction = lattice.u_scale / (lattice.u_scale.max() or 1)
    sketch: Sketch = {}
    for height in np.unique(heights).tolist():
        sites = np.flatnonzero(heights == height)
        positions = moved_apart(lattice.positions[sites, :PLANE])
        gap = smallest_gap(positions)
        if isinstance(cell, UnitCell):
            bonds = _bonds_of_cell(lattice, cell, positions, gap)
        else:
            bonds = _bonds_of_matrix(lattice.hopping[:, sites[:, None], sites], positions, gap)
        radii = _RADIUS * gap * (1 + interaction[sites]) / 2
        plane = SketchedPlane(
            sites, positions, radii, lattice.orbital[sites], tips[sites], _lines(bonds, positions, gap)
        )
        sketch[height if len(lattice.shape) > PLANE else None] = plane
    return sketch
