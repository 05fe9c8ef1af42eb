"""A coloured map of a grid of values, and the colour scales that maps and sites share."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.models import CustomJSHover, HoverTool
from bokeh.palettes import Viridis256, interp_palette
from numpy import ndarray

from .._files.summary import without_noise
from .backends import Figure, dimensions, empty, for_matplotlib, framed, keep_shape, styled
from .chart import Axes, Extent
from .labels import minus
from .look import FONT, MUTED
from .planes import Planes
from .screen import Shape, for_bokeh

PALETTES = {
    "sequential": list(Viridis256),
    # Purple to brown, as red would mean trouble.
    "diverging": list(interp_palette(["#3b2a7a", "#9a8fc7", "#f7f7f7", "#f0b25f", "#8a4a06"], 255)),
    "weight": list(interp_palette(["#ffffff", "#f7c98b", "#d9634f", "#7a2a7a", "#1d1147"], 128)),
}
MISSING = "#dde3e9"
_NOISE_REACH = 6  # error bars from the middle of a scale to its end, at least
_NARROWEST = 1e-3
_SIGNED = 0.05  # values that reach this share of their size on both sides of zero get a diverging scale

_CELL_UNDER_POINTER = "return names[Math.floor((value - low) / (high - low) * names.length)] ?? names.at(-1)"


class Scale(NamedTuple):
    palette: str  # a key of PALETTES
    low: float
    high: float
    label: str = ""
    clipped: bool = False  # some values lie above `high`


def colour_scale(values: Any, centred: bool = False, noise: float = 0, label: str = "") -> Scale:
    """A scale that holds all these values. It is never so narrow that `noise` would look like structure."""
    finite = np.asarray(values, float)
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    least = _NOISE_REACH * float(noise) if np.isfinite(noise) else 0
    if centred:
        reach = max(-low, high, least, _NARROWEST**2)
        return Scale("diverging", -reach, reach, label)
    margin = max(max(_NARROWEST, 2 * least) - (high - low), 0) / 2
    return Scale("sequential", low - margin, high + margin, label)


def noise_of(results: Sequence[xr.Dataset], name: str) -> float:
    """The typical error of a variable."""
    errors = np.concatenate([[], *(np.ravel(result[f"{name}_err"]) for result in results if f"{name}_err" in result)])
    errors = errors[np.isfinite(errors)]
    return float(np.median(errors)) if errors.size else 0


def shared_scale(arrays: Sequence[Any], label: str = "", noise: float = 0) -> Scale:
    """One scale for maps that stand side by side. It is centred on zero if the values have both signs."""
    every = np.concatenate([np.ravel(array) for array in arrays]).astype(float)
    finite = every[np.isfinite(every)]
    reach = _SIGNED * np.abs(finite).max(initial=0)
    return colour_scale(every, bool((finite < -reach).any() and (finite > reach).any()), noise, label)


def _matplotlib_colour_bar(scale: Scale, plot: Any, _: Any) -> None:
    """HoloViews' own bar stands at a fixed place in the figure, where it is cut off. This one follows the map."""
    if "colour_bar" not in plot.handles:
        room = plot.handles["axis"].inset_axes([1.03, 0, 0.04, 1])
        extend = "max" if scale.clipped else "neither"
        label = for_matplotlib(scale.label)
        plot.handles["colour_bar"] = room.figure.colorbar(plot.handles["artist"], room, label=label, extend=extend)
        plot.handles["bbox_extra_artists"].append(room)


def colouring(scale: Scale) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that colour an element and give it a colour bar, for Bokeh and for matplotlib."""
    shared: dict[str, Any] = {"cmap": PALETTES[scale.palette], "clim": (scale.low, scale.high)}
    shared |= {"clipping_colors": {"NaN": MISSING}, "axiswise": True, "framewise": True, "apply_ranges": False}
    bar = {
        "width": 10,
        "padding": 6,
        "title_standoff": 4,
        "major_label_text_font": FONT,
        "major_label_text_color": MUTED,
    }
    bar |= {"title_text_font": FONT, "title_text_font_style": "normal", "title_text_color": MUTED}
    on_screen = shared | {"colorbar": True, "colorbar_opts": bar, "clabel": for_bokeh(scale.label)}
    return on_screen, shared | {"hooks": [functools.partial(_matplotlib_colour_bar, scale)]}


def side_by_side(panels: Sequence[Figure]) -> Figure:
    if len(panels) == 1:
        return panels[0]
    return hv.Layout([panel.holoviews() if isinstance(panel, Planes) else panel for panel in panels]).cols(2)


def _cell_names(centres: Any, ticks: Mapping[float, str] | None) -> list[str]:
    """Cells that are only counted have the name of their tick, if they have one."""
    if ticks is None:
        return [minus(f"{without_noise(centre):.4g}") for centre in np.asarray(centres).tolist()]
    return [ticks.get(centre, "–") for centre in np.asarray(centres).tolist()]


def _name_cells(extent: Extent, names: Sequence[Sequence[str]], labels: Sequence[str], plot: Any, _: Any) -> None:
    """A tooltip gives the place of the cell under the pointer, and its value."""
    if "cell_names" in plot.handles:
        return
    plot.handles["cell_names"] = formatters = {
        field: CustomJSHover(args={"names": list(own), "low": low, "high": high}, code=_CELL_UNDER_POINTER)
        for field, own, (low, high) in zip(("$x", "$y"), names, (extent[::2], extent[1::2]), strict=True)
    }
    rows = list(zip(labels, ("$x{cell}", "$y{cell}", "@image"), strict=True))
    for tool in plot.state.select(HoverTool):
        tool.update(tooltips=rows, formatters=formatters)


def _edges(centres: ndarray) -> tuple[float, float]:
    half = np.ptp(centres) / (len(centres) - 1) / 2 if len(centres) > 1 else 0.5
    return float(centres[0] - half), float(centres[-1] + half)


def grid_map(
    x: Any,
    y: Any,
    values: Any,
    axes: Axes,
    scale: Scale,
    square: bool = True,
    layers: Sequence[Any] = (),
    columns: Sequence[str] = (),
) -> Figure:
    """`values` is [x, y], on evenly spaced, rising `x` and `y`. Maps that are given one `scale` can be compared.

    The cells are `square`, or else fill the frame. Further `layers` are drawn on top. The tooltips name
    the `columns` so, if the axis does not.
    """
    values = np.asarray(values, float)
    if not np.isfinite(values).any():
        return empty(axes, "No data.")
    left, right = _edges(np.asarray(x))
    bottom, top = _edges(np.asarray(y))
    extent = Extent(left, bottom, right, top)
    value = hv.Dimension("value", label=scale.label or "value")
    image = hv.Image(values.T[::-1], list(dimensions(axes)), [value], bounds=tuple(extent))
    on_screen, on_paper = colouring(scale)
    styled(image, on_screen | {"hover_tooltips": "@image"}, on_paper)
    names = columns or _cell_names(x, axes.x_names), _cell_names(y, axes.y_names)
    hooks = [functools.partial(_name_cells, extent, names, (axes.x_label, axes.y_label, value.label))]
    if not square:
        return framed([image, *layers], axes, extent, hooks=hooks)
    aspect = len(x) / len(y)
    hooks.append(functools.partial(keep_shape, Shape(aspect)))
    return framed([image, *layers], axes, extent, matplotlib={"data_aspect": extent.aspect / aspect}, hooks=hooks)
