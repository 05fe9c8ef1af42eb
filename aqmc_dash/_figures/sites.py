"""The lattice in its true geometry: its bonds, and its sites coloured by a value or by their orbital."""

import functools
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from matplotlib.collections import EllipseCollection
from numpy import ndarray
from scipy.spatial import KDTree

from .._model.lattices import Lattice
from .backends import Figure, in_true_shape, styled
from .chart import Axes, Extent
from .look import CATEGORIES, FAINT, INK
from .maps import Scale, colour_scale, colouring

_MOST_BONDS = 12000
_WEAKEST = 0.02  # of the strongest bond; weaker ones are not drawn
_RADIUS = 0.3  # of a site, in smallest distances between sites
_SPREAD = 0.22  # the radius of the circle on which sites that share a place are drawn, in the same unit
_STUB = 0.45  # the share of a bond across a boundary that is drawn at each of its ends
_ARC_PIECES = 10
_BULGE = 0.5  # of an arc, in smallest distances, for a bond that passes over one site


class Bonds(NamedTuple):
    """Straight pieces of line."""

    start: ndarray  # [piece, axis]
    end: ndarray
    strength: ndarray  # relative to the strongest bond
    wraps: ndarray  # whether it crosses a boundary


def _smallest_gap(places: ndarray) -> float:
    if len(places) < 2:
        return 1.0
    distances, _ = KDTree(places).query(places, 2)
    return float(distances[:, 1].min())


def drawn_positions(lattice: Lattice) -> ndarray:
    """Sites that share a place, such as two orbitals of one atom, are moved apart on a small circle."""
    places, group, count = np.unique(lattice.positions.round(6), axis=0, return_inverse=True, return_counts=True)
    group = group.ravel()
    rank = np.empty(len(group))
    rank[np.argsort(group, kind="stable")] = np.arange(len(group)) - np.repeat(count.cumsum() - count, count)
    angle = 2 * np.pi * rank / count[group] + np.pi / 4
    radius = np.where(count[group] > 1, _SPREAD * _smallest_gap(places), 0)
    return lattice.positions + radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]


def _sites_passed(start: ndarray, end: ndarray, positions: ndarray, gap: float) -> ndarray:
    """How many other sites each straight bond would run through."""
    middles = (start + end) / 2
    lengths = np.linalg.norm(end - start, axis=1)
    passed = np.zeros(len(start), int)
    long = np.flatnonzero(lengths > 1.5 * gap)
    for bond, near in zip(
        long, KDTree(positions).query_ball_point(middles[long], (lengths[long] - gap) / 2), strict=True
    ):
        along_x, along_y = (end[bond] - start[bond]) / lengths[bond]
        aside = (positions[near] - middles[bond]) @ (-along_y, along_x)
        passed[bond] = (np.abs(aside) < _RADIUS * gap / 2).sum()
    return passed


def bonds_of(lattice: Lattice, positions: ndarray, spin: int = 0) -> Bonds:
    """No bond hides another. One that would run through a site is an arc, as is a matrix's bond round a boundary.

    A lattice's bond across its boundary is two stubs, which point to where the lattice repeats.
    """
    first, second = np.nonzero(lattice.hopping[spin])
    strength = np.where(first < second, np.abs(lattice.hopping[spin][first, second]), 0)
    strength = strength / (strength.max(initial=0) or 1)
    kept = np.argsort(-strength, kind="stable")[:_MOST_BONDS]
    kept = kept[strength[kept] > _WEAKEST]
    first, second, strength = first[kept], second[kept], strength[kept]

    windings = np.round((lattice.places[second] - lattice.places[first]) / lattice.shape) * lattice.wraps
    offsets = lattice.places - lattice.places[0], lattice.positions - lattice.positions[0]
    vectors = np.linalg.lstsq(*offsets, rcond=None)[0]
    start = positions[first]
    step = positions[second] - start - (windings * lattice.shape) @ vectors
    wraps = windings.any(axis=1)
    gap = _smallest_gap(positions)
    passed = _sites_passed(start, start + step, positions, gap)

    # Each bond is a parabola, whose height is zero unless it passes a site.
    normal = step[:, ::-1] * (-1, 1) / np.linalg.norm(step, axis=1, keepdims=True)
    bulge = normal * (_BULGE * gap * passed ** (1 / 3))[:, None]

    def pieces(chosen: ndarray, origin: ndarray, begin: float, finish: float, count: int) -> Bonds:
        share = np.linspace(begin, finish, count + 1)[:, None, None]
        path = origin[chosen] + share * step[chosen] + 4 * share * (1 - share) * bulge[chosen]
        ends = path[:-1].reshape(-1, 2), path[1:].reshape(-1, 2)
        return Bonds(*ends, np.tile(strength[chosen], count), np.tile(wraps[chosen], count))

    parts = []
    for shape, count in ((passed == 0, 1), (passed > 0, _ARC_PIECES)):
        parts.append(pieces(shape & ~wraps, start, 0, 1, count))
        parts.append(pieces(shape & wraps, start, 0, _STUB, count))
        parts.append(pieces(shape & wraps, positions[second] - step, 1 - _STUB, 1, count))
    return Bonds(*map(np.concatenate, zip(*parts, strict=True)))


def _bond_layer(bonds: Bonds) -> Any:
    columns = dict(zip(("x0", "y0", "x1", "y1"), (*bonds.start.T, *bonds.end.T), strict=True))
    columns["width"] = 0.4 + 1.8 * bonds.strength
    columns["colour"] = np.where(bonds.wraps, "#c3cbd3", FAINT)
    layer = hv.Segments(columns, vdims=["width", "colour"], datatype=["dictionary"])
    shared = {"color": "colour", "apply_ranges": False, "axiswise": True, "show_legend": False}
    return styled(layer, shared | {"line_width": "width"}, shared | {"linewidth": hv.dim("width") * 0.4})


def _draw_discs(plot: Any, element: Any) -> None:
    """matplotlib sizes markers in points, so discs with the sites' radii take their place."""
    markers = plot.handles["artist"]
    markers.update_scalarmappable()
    diameters = 2 * element["radius"]
    axis = plot.handles["axis"]
    discs = EllipseCollection(
        diameters, diameters, 0, units="xy", offsets=markers.get_offsets(), offset_transform=axis.transData
    )
    discs.set(facecolor=markers.get_facecolor(), edgecolor=INK, linewidth=0.3, zorder=markers.get_zorder() + 1)
    axis.add_collection(discs, autolim=False)
    markers.set_offsets(np.full((1, 2), np.nan))


def _tips(lattice: Lattice, spin: int) -> ndarray:
    tips = []
    levels = lattice.hopping[spin].diagonal().real
    for site, (orbital, factor, level) in enumerate(zip(lattice.orbital, lattice.u_scale, levels, strict=True)):
        parts = [f"site {site}", f"orbital {orbital}"]
        if factor != 1:
            parts.append(f"U × {factor:g}")
        if level:
            parts.append(f"energy {level:.4g}")
        tips.append(", ".join(parts))
    return np.array(tips)


def discs(columns: dict[str, ndarray], paint: Scale | str, label: str = "") -> Any:
    """Discs from the columns x, y, radius and tip. They have one colour, or that of the column `value` on a scale."""
    layer = hv.Points(columns, ["x", "y"], list(columns.keys() - {"x", "y"}), label=label, datatype=["dictionary"])
    if isinstance(paint, Scale):
        on_screen, on_paper = colouring(paint)
        on_screen |= {"fill_color": "value", "hover_tooltips": "@tip: @value{0.0000}"}
        on_paper |= {"color": "value", "hooks": [*on_paper["hooks"], _draw_discs]}
    else:
        on_screen = {"fill_color": paint, "hover_tooltips": "@tip", "apply_ranges": False}
        on_paper = {"color": paint, "hooks": [_draw_discs], "apply_ranges": False, "s": 20}
    on_screen |= {"radius": "radius", "line_color": INK, "line_alpha": 0.5, "show_legend": bool(label)}
    return styled(layer, on_screen, on_paper | {"show_legend": bool(label)})


@functools.lru_cache(maxsize=4)
def _geometry(lattice: Lattice, spin: int) -> tuple[dict[str, ndarray], Bonds]:
    """The columns of the sites, and the bonds. A live figure draws the same lattice again and again."""
    positions = drawn_positions(lattice)
    interaction = lattice.u_scale / (lattice.u_scale.max() or 1)
    radius = _RADIUS * _smallest_gap(positions) * (0.55 + 0.45 * interaction)
    columns = {"x": positions[:, 0], "y": positions[:, 1], "radius": radius, "tip": _tips(lattice, spin)}
    return columns, bonds_of(lattice, positions, spin)


def site_map(lattice: Lattice, values: Any, title: str = "", scale: Scale | None = None, spin: int = 0) -> Figure:
    """Without `values`, the colours tell the orbitals apart. Sites with a weaker interaction are smaller.

    The bonds are those of this `spin`. Maps that are given one `scale` can be compared.
    """
    columns, bonds = _geometry(lattice, spin)
    layers = [_bond_layer(bonds)] if len(bonds.start) else []
    orbitals = lattice.orbital.max() + 1
    if values is not None and np.isfinite(values).any():
        values = np.asarray(values, float)[: lattice.sites]  # a scan over size pads the smaller lattices
        layers.append(discs(columns | {"value": values}, scale or colour_scale(values)))
    elif 1 < orbitals <= len(CATEGORIES):
        for orbital in range(orbitals):
            own = {name: column[lattice.orbital == orbital] for name, column in columns.items()}
            layers.append(discs(own, CATEGORIES[orbital], f"orbital {orbital}"))
    else:
        layers.append(discs(columns, CATEGORIES[0]))
    places = np.r_[np.c_[columns["x"], columns["y"]], bonds.start, bonds.end]
    margin = 1.2 * columns["radius"].max()
    return in_true_shape(layers, Axes(title), Extent(*(places.min(axis=0) - margin), *(places.max(axis=0) + margin)))
