"""A coloured map of a grid of values, with square cells."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import panel as pn
import xarray as xr
from bokeh.models import CustomJS, FixedTicker
from bokeh.palettes import Viridis256, interp_palette
from numpy import ndarray

from ..style.theme import FONT, MUTED
from .frames import framed, style

# Purple to brown, as red would mean trouble.
DIVERGING = list(interp_palette(["#3b2a7a", "#9a8fc7", "#f7f7f7", "#f0b25f", "#8a4a06"], 255))
COLOUR_BAR = {"width": 10, "major_label_text_font": FONT, "major_label_text_color": MUTED, "padding": 6}
_MOST_TICKS = 9

# The margins take up whatever room the square cells leave, so that the axes stay next to the map.
_KEEP_CELLS_SQUARE = """
const plot = cb_obj, [left, right, top, bottom] = [52, 84, 30, 46]
const width = plot.outer_width - left - right, height = plot.outer_height - top - bottom
if (width < 20 || height < 20) return
const cell = Math.min(width / columns, height / rows), spare = width - cell * columns
const before = Math.round(Math.max(0, Math.min(spare / 2, plot.outer_width - left - 300)))  // the title starts there
const after = Math.round(spare - before), above = Math.round((height - cell * rows) / 2)
plot.setv({
    min_border_left: left + before, min_border_right: right + after,
    min_border_top: top + above, min_border_bottom: bottom + above,
}, {sync: false})
setTimeout(() => Bokeh.index.find_one(plot)?.invalidate_layout())
"""


def colour_scale(values: ndarray, centred: bool, noise: float = 0) -> tuple[list[str], float, float]:
    """The palette and its two ends. The scale is never so narrow that noise would look like structure."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    if centred:
        reach = max(-low, high, 6 * noise, 1e-9)
        return DIVERGING, -reach, reach
    margin = max(max(1e-3, 12 * noise) - (high - low), 0) / 2
    return list(Viridis256), low - margin, high + margin


def whole_ticks(low: float, high: float) -> list[int]:
    whole = range(int(np.ceil(low - 1e-6)), int(np.floor(high + 1e-6)) + 1)
    return [tick for tick in whole if tick % -(-len(whole) // _MOST_TICKS) == 0]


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
        import holoviews as hv  # it takes a second, which the first page need not wait for
        import holoviews.plotting.bokeh

        self._span = span
        x, y = (values[dim].values for dim in values.dims)
        half_x, half_y = (np.ptp(axis) / (len(axis) - 1) / 2 if len(axis) > 1 else 0.5 for axis in (x, y))
        bounds = (x[0] - half_x, y[0] - half_y, x[-1] + half_x, y[-1] + half_y)

        def restyle(plot: Any, _: Any) -> None:
            if (state := plot.state).toolbar.logo:
                style(state)
                state.output_backend = "canvas"  # WebGL is slow without a graphics card
                state.xaxis.ticker, state.yaxis.ticker = (FixedTicker(ticks=whole_ticks(*bounds[k::2])) for k in (0, 1))
                square = CustomJS(args={"columns": len(x), "rows": len(y)}, code=_KEEP_CELLS_SQUARE)
                for size in ("outer_width", "outer_height"):
                    state.js_on_change(size, square)

        def image(data: tuple[ndarray, str]) -> Any:
            palette, low, high = colour_scale(np.append(data[0], self._span), centred)
            return hv.Image(data[0].T[::-1], bounds=bounds, vdims="value").opts(
                backend="bokeh", cmap=palette, clim=(low, high), colorbar=True, colorbar_opts=dict(COLOUR_BAR),
                clabel="", title=data[1], xlabel=labels[0], ylabel=labels[1], responsive=True, shared_axes=False,
                hooks=[restyle], tools=["hover"], active_tools=["pan"], toolbar="above",
            )  # fmt: skip

        if (frame := (bounds, values.shape, labels, centred)) != self._frame:
            self._frame, self._pipe = frame, hv.streams.Pipe((values.values, title))
            self.panel[0].object = hv.DynamicMap(image, streams=[self._pipe])
        elif title != self._pipe.data[1] or not np.array_equal(values.values, self._pipe.data[0], equal_nan=True):
            self._pipe.send((values.values, title))
