"""Values on the sites of a lattice, as coloured discs over its bonds."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from matplotlib.collections import EllipseCollection
from numpy import ndarray

from .backends import Figure, in_true_shape, styled
from .chart import Axes, Extent
from .look import CATEGORIES, FAINT, INK, faded
from .maps import Scale, colour_scale, colouring, noise_of, shared_scale
from .placement import Segments, Sketch, SketchedPlane
from .planes import plane_by_plane

_MARGIN = 1.2  # round the outermost sites, in radii


def _bond_layer(bonds: Segments) -> Any:
    columns = dict(zip(("x0", "y0", "x1", "y1"), (*bonds.start.T, *bonds.end.T), strict=True))
    columns["width"] = 0.4 + 1.8 * bonds.strength
    columns["colour"] = np.where(bonds.wraps, faded(FAINT, 0.65), FAINT)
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


def discs(columns: dict[str, ndarray], paint: Scale | str, label: str = "") -> Any:
    """Discs from the columns x, y, radius and tip. They have one colour, or that of the column `value` on a scale."""
    layer = hv.Points(columns, ["x", "y"], sorted(columns.keys() - {"x", "y"}), label=label, datatype=["dictionary"])
    if isinstance(paint, Scale):
        on_screen, on_paper = colouring(paint)
        on_screen |= {"fill_color": "value", "hover_tooltips": "@tip: @value{0.0000}"}
        on_paper |= {"color": "value", "hooks": [*on_paper["hooks"], _draw_discs]}
    else:
        on_screen = {"fill_color": paint, "hover_tooltips": "@tip", "apply_ranges": False}
        on_paper = {"color": paint, "hooks": [_draw_discs], "apply_ranges": False, "s": 20}
    on_screen |= {"radius": "radius", "line_color": INK, "line_alpha": 0.5, "show_legend": bool(label)}
    return styled(layer, on_screen, on_paper | {"show_legend": bool(label)})


def frame_round(layers: list[Any], places: ndarray, radius: float, axes: Axes) -> Figure:
    margin = _MARGIN * radius
    return in_true_shape(layers, axes, Extent(*(places.min(axis=0) - margin), *(places.max(axis=0) + margin)))


def site_scale(points: Sequence[xr.Dataset], name: str, label: str) -> Scale:
    """For a site variable of these points. A spin's scale is centred on zero."""
    scale = shared_scale([point[name] for point in points], label, noise_of(points, name))
    if name == "site_spin" and scale.palette != "diverging":
        return colour_scale([scale.low, scale.high], centred=True, label=scale.label)
    return scale


def site_map(sketch: Sketch, values: Any, title: str = "", scale: Scale | None = None) -> Figure:
    """Without `values`, the colours tell the orbitals apart. Maps that are given one `scale` can be compared."""
    if values is not None and np.isfinite(values).any():
        scale = scale or colour_scale(values)
    else:
        scale = None
    if None in sketch:
        return _plane_map(sketch[None], values, title, scale)
    planes = list(sketch.values())
    middle = len(planes) // 2  # where a trap holds most
    return plane_by_plane("z", list(sketch), middle, title, lambda k, text: _plane_map(planes[k], values, text, scale))


def _plane_map(sketch: SketchedPlane, values: Any, title: str, scale: Scale | None) -> Figure:
    x, y = sketch.positions.T
    columns = {"x": x, "y": y, "radius": sketch.radii, "tip": sketch.tips}
    bonds = sketch.bonds
    layers = [_bond_layer(bonds)] if len(bonds.start) else []
    orbitals = sketch.orbital.max() + 1
    if scale:
        layers.append(discs(columns | {"value": np.asarray(values, float)[sketch.sites]}, scale))
    elif 1 < orbitals <= len(CATEGORIES):
        for orbital in range(orbitals):
            own = {name: column[sketch.orbital == orbital] for name, column in columns.items()}
            layers.append(discs(own, CATEGORIES[orbital], f"orbital {orbital}"))
    else:
        layers.append(discs(columns, CATEGORIES[0]))
    return frame_round(layers, np.r_[sketch.positions, bonds.start, bonds.end], sketch.radii.max(), Axes(title))
