"""Values on the sites of a lattice, as coloured discs over its bonds and its interacting pairs."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from matplotlib.collections import EllipseCollection
from numpy import ndarray

from .backends import Figure, in_true_shape, styled
from .chart import Axes, Extent
from .links import Segments, joined
from .look import CATEGORIES, FAINT, INK, faded
from .maps import Scale, colour_scale, colouring, noise_of, shared_scale
from .pair_lines import PairLines
from .placement import Sketch, SketchedPlane
from .planes import plane_by_plane

_MARGIN = 1.2  # round the outermost sites, in radii
# By the symbol and by whether it is negative. They differ from the grey of bonds and from the first orbitals' colours.
_PAIR_COLOURS = {("V", False): "#0e9aa7", ("V", True): "#e0701b", ("J", False): "#c2379b", ("J", True): "#6b4fbb"}
_WRAPPED = 0.6  # the strength of the colour of a line that crosses a boundary
_LINES = {"apply_ranges": False, "axiswise": True}
_PRINT_WIDTH = 0.4  # points of line in a file for each pixel on the screen


def _segment_columns(lines: Segments, strength: ndarray) -> dict[str, ndarray]:
    columns = dict(zip(("x0", "y0", "x1", "y1"), (*lines.start.T, *lines.end.T), strict=True))
    return columns | {"width": 0.4 + 1.8 * strength}


def _bond_layer(bonds: Segments) -> Any:
    columns = _segment_columns(bonds, bonds.value / bonds.value.max())
    columns["colour"] = np.where(bonds.wraps, faded(FAINT, _WRAPPED), FAINT)
    layer = hv.Segments(columns, vdims=["width", "colour"], datatype=["dictionary"])
    shared = _LINES | {"color": "colour", "show_legend": False}
    return styled(layer, shared | {"line_width": "width"}, shared | {"linewidth": hv.dim("width") * _PRINT_WIDTH})


def _one_tip(plot: Any, _: Any) -> None:
    """The pointer touches several pieces of one arc, and each would repeat its tooltip."""
    plot.handles["hover"].limit = 1


def _pair_layer(pairs: PairLines) -> Any:
    """A legend shows the look of the first piece, so the strongest within the lattice comes first."""
    colour = _PAIR_COLOURS[pairs.symbol, pairs.is_negative]
    columns = _segment_columns(pairs.lines, np.sqrt(pairs.strength))  # the weak tail of a long range stays visible
    columns |= {"colour": np.where(pairs.lines.wraps, faded(colour, _WRAPPED), colour), "tip": pairs.tips}
    order = np.lexsort((-pairs.strength, pairs.lines.wraps))
    columns = {name: column[order] for name, column in columns.items()}
    layer = hv.Segments(columns, vdims=["width", "colour", "tip"], label=pairs.label, datatype=["dictionary"])
    shared = _LINES | {"color": "colour", "show_legend": True}
    on_screen = shared | {"line_width": "width", "line_cap": "round", "hover_tooltips": "@tip", "hooks": [_one_tip]}
    return styled(layer, on_screen, shared | {"linewidth": hv.dim("width") * _PRINT_WIDTH})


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
    layers += map(_pair_layer, sketch.pairs.groups)
    orbitals = sketch.orbital.max() + 1
    if scale:
        layers.append(discs(columns | {"value": np.asarray(values, float)[sketch.sites]}, scale))
    elif 1 < orbitals <= len(CATEGORIES):
        for orbital in range(orbitals):
            own = {name: column[sketch.orbital == orbital] for name, column in columns.items()}
            layers.append(discs(own, CATEGORIES[orbital], f"orbital {orbital}"))
    else:
        layers.append(discs(columns, CATEGORIES[0]))
    lines = joined([bonds, *(group.lines for group in sketch.pairs.groups)])
    title = " ".join(filter(None, [title, sketch.pairs.remark and f"({sketch.pairs.remark})"]))
    return frame_round(layers, np.r_[sketch.positions, lines.start, lines.end], sketch.radii.max(), Axes(title))
