"""Coloured maps: of a grid of values, and of the lattice's sites."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import panel as pn
import xarray as xr
from bokeh.models import ColorBar, ColumnDataSource, HoverTool, LinearColorMapper
from bokeh.palettes import Viridis256, interp_palette
from numpy import ndarray

from ..._model.lattices import Lattice
from ..style.theme import FAINT, FONT, MUTED
from .charts import framed, new_figure, style

# Purple to brown, as red would mean trouble.
DIVERGING = list(interp_palette(["#3b2a7a", "#9a8fc7", "#f7f7f7", "#f0b25f", "#8a4a06"], 255))
_BAR = {"width": 10, "major_label_text_font": FONT, "major_label_text_color": MUTED, "padding": 4}


def _scale(values: ndarray, centred: bool, noise: float = 0) -> tuple[list[str], float, float]:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    if centred:
        reach = max(-low, high, 6 * noise, 1e-9)
        return DIVERGING, -reach, reach
    margin = max(max(1e-3, 12 * noise) - (high - low), 0) / 2  # noise must not look like structure
    return list(Viridis256), low - margin, high + margin


class GridMap:
    """A HoloViews image that streams. It is made anew only when its axes change, so the zoom stays."""

    def __init__(self) -> None:
        self.panel = framed(None, pn.pane.HoloViews, linked_axes=False, backend="bokeh")
        self._pipe: Any = None
        self._frame: Hashable = None
        self._span: Any = ()

    def show(
        self, values: xr.DataArray, title: str, labels: tuple[str, str], centred: bool = False, span: Any = ()
    ) -> None:
        """The colour scale also holds the values in `span`, so that two maps can share one."""
        import holoviews as hv  # a second that the first page need not wait for
        import holoviews.plotting.bokeh

        self._span = span
        x, y = (values[dim].values for dim in values.dims)
        half_x, half_y = (np.ptp(axis) / (len(axis) - 1) / 2 if len(axis) > 1 else 0.5 for axis in (x, y))
        bounds = (x[0] - half_x, y[0] - half_y, x[-1] + half_x, y[-1] + half_y)

        def restyle(plot: Any, _: Any) -> None:
            if plot.state.toolbar.logo:
                style(plot.state)
                plot.state.output_backend = "canvas"  # WebGL is slow without a graphics card

        def image(data: ndarray) -> Any:
            palette, low, high = _scale(np.append(data, self._span), centred)
            return hv.Image(data.T[::-1], bounds=bounds, vdims="value").opts(
                backend="bokeh", cmap=palette, clim=(low, high), colorbar=True, colorbar_opts=dict(_BAR),
                clabel="", title=title,
                xlabel=labels[0], ylabel=labels[1], responsive=True, shared_axes=False, hooks=[restyle],
                tools=["hover"], active_tools=["pan"], toolbar="above",
            )  # fmt: skip

        if (frame := (bounds, values.shape, title, centred)) == self._frame:
            self._pipe.send(values.values)
        else:
            self._frame, self._pipe = frame, hv.streams.Pipe(values.values)
            self.panel[0].object = hv.DynamicMap(image, streams=[self._pipe])


class SiteMap:
    def __init__(self, title: str) -> None:
        # Bokeh does not make room again when the title or the bar's labels grow.
        self.plot = plot = new_figure(title or "Sites", match_aspect=True)
        plot.min_border_right = 72
        plot.axis.visible = plot.grid.visible = False
        plot.x_range.range_padding = plot.y_range.range_padding = 0.08
        self._bonds = ColumnDataSource({name: [] for name in ("x0", "y0", "x1", "y1", "width")})
        self._sites = ColumnDataSource({name: [] for name in ("x", "y", "radius", "value")})
        self._colours = LinearColorMapper(palette=Viridis256, low=0, high=1, nan_color="#dde3e9")
        plot.segment("x0", "y0", "x1", "y1", line_width="width", color=FAINT, source=self._bonds)
        fill = {"field": "value", "transform": self._colours}
        sites = plot.circle("x", "y", radius="radius", fill_color=fill, line_color=MUTED, source=self._sites)
        plot.add_tools(HoverTool(renderers=[sites], tooltips="site $index: @value{0.0000}", visible=False))
        self._bar = ColorBar(color_mapper=self._colours, **_BAR)
        plot.add_layout(self._bar, "right")
        self._lattice: Lattice | None = None
        self.panel = framed(plot)

    def show(
        self, lattice: Lattice, values: ndarray | None, title: str, centred: bool = False, noise: float = 0
    ) -> None:
        values = np.full(lattice.sites, np.nan) if values is None else values[: lattice.sites]
        if lattice is not self._lattice:
            self._lattice, self.plot.tags = lattice, [sum(self.plot.tags) + 1]
            self._draw(lattice)
        self._sites.data["value"] = values
        palette, low, high = _scale(values, centred, np.nan_to_num(noise, posinf=0))
        self._colours.update(palette=palette, low=low, high=high)
        self._bar.visible, self.plot.title.text = bool(np.isfinite(values).any()), title

    def _draw(self, lattice: Lattice) -> None:
        places, strength = lattice.positions, np.abs(np.triu(lattice.hopping[0], 1))
        start, end = np.nonzero(strength > 0.05 * strength.max())
        # Bonds across a boundary would run over the whole picture.
        across = (np.abs(lattice.cells[start] - lattice.cells[end]) > 1) & lattice.wraps
        start, end = (ends[~across.any(axis=1)][:8000] for ends in (start, end))
        self._bonds.data = dict(zip(("x0", "y0", "x1", "y1"), (*places[start].T, *places[end].T), strict=True)) | {
            "width": 1.5 * strength[start, end] / max(strength.max(), 1e-9)
        }
        gaps = np.linalg.norm(places - places[0], axis=1)
        radius = np.full(lattice.sites, 0.34 * gaps[gaps > 0].min(initial=1))
        self._sites.data = {"x": places[:, 0], "y": places[:, 1], "radius": radius, "value": radius * np.nan}
