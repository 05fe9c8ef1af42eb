"""Where a lattice's sites, bonds and pairs are drawn. This module is light, so that a worker can run it."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.spatial import KDTree

from .._model.cells import UnitCell
from .._model.directions import PLANE
from .._model.lattices import Lattice
from .._model.model import Model
from .links import SITE_RADIUS, Segments, lines_of, links_of_hops, links_of_matrix
from .pair_lines import PairSketcher, SketchedPairs

_SPREAD = 0.22  # the radius of the circle on which sites that share a place are drawn, in distances between places


class SketchedPlane(NamedTuple):
    sites: ndarray
    positions: ndarray  # [site, axis]
    radii: ndarray  # sites with a weaker interaction are smaller
    orbital: ndarray
    tips: ndarray
    bonds: Segments
    pairs: SketchedPairs


Sketch = dict[int | None, SketchedPlane]  # by the cell along z, which is None in two dimensions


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


def _bonds(model: Model, sites: ndarray, positions: ndarray, gap: float) -> Segments:
    cell = model.geometry.cell
    if isinstance(cell, UnitCell):
        hops = [hop._replace(amplitude=abs(hop.amplitude)) for hop in cell.all_hops]
        links = links_of_hops(model.lattice, cell, hops, positions, gap)
    else:
        links = links_of_matrix(np.abs(model.lattice.hopping[:, sites[:, None], sites]).max(axis=0), positions, gap)
    return lines_of(links, positions, links.detours(gap))


def _factors_on_u(lattice: Lattice) -> ndarray:
    """Where U is 0, no site differs from another."""
    return lattice.u_scale if lattice.has_on_site else np.ones(lattice.sites)


def _tips(lattice: Lattice) -> ndarray:
    tips = []
    levels = lattice.hopping.diagonal(axis1=1, axis2=2).real.mean(axis=0)
    for site, (orbital, factor, level) in enumerate(zip(lattice.orbital, _factors_on_u(lattice), levels, strict=True)):
        parts = [f"site {site}", f"orbital {orbital}"]
        if factor != 1:
            parts.append(f"U × {factor:g}")
        if level:
            parts.append(f"energy {level:.4g}")
        tips.append(", ".join(parts))
    return np.array(tips)


def sketch_of(model: Model) -> Sketch:
    """The lattice in its true geometry, with its pairs, and the bonds of both spins within each plane of cells."""
    lattice = model.lattice
    heights = lattice.cells[:, PLANE:].sum(axis=1)
    tips = _tips(lattice)
    factors = _factors_on_u(lattice)
    interaction = factors / (factors.max() or 1)
    sketch: Sketch = {}
    for height in np.unique(heights).tolist():
        sites = np.flatnonzero(heights == height)
        positions = moved_apart(lattice.positions[sites, :PLANE])
        gap = smallest_gap(positions)
        radii = SITE_RADIUS * gap * (1 + interaction[sites]) / 2
        bonds = _bonds(model, sites, positions, gap)
        pairs = PairSketcher(model, sites, positions, radii, gap).sketch() if model.has_pairs else SketchedPairs()
        plane = SketchedPlane(sites, positions, radii, lattice.orbital[sites], tips[sites], bonds, pairs)
        sketch[height if len(lattice.shape) > PLANE else None] = plane
    return sketch
