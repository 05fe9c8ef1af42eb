"""A figure as a file, with no browser. matplotlib draws PDF, SVG and PNG, and Bokeh draws HTML."""

import contextlib
import html
import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import holoviews as hv
import matplotlib as mpl
import matplotlib.figure
from bokeh.embed import components
from bokeh.layouts import column
from bokeh.models import CustomJS, Slider
from bokeh.resources import Resources
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.legend import Legend
from matplotlib.patches import Patch

from .backends import Figure
from .look import COLUMN_INCHES, MOST_INSIDE, PRINT_POINTS, SCREEN_PIXELS
from .sheet import Panel, arrange

FORMATS = ("pdf", "svg", "png", "html")
_DPI = 300
_LETTERS_PER_INCH = 15  # of a title or a legend
_HANDLE_LETTERS = 5  # the room that a legend's symbol takes, and that a title leaves free
_STYLE = {
    "backend": "agg",  # HoloViews reads this setting, which would otherwise make matplotlib look for a window system
    "pdf.fonttype": 42,  # text stays text, in the embedded TrueType fonts that journals ask for
    "svg.fonttype": "none",
    "svg.hashsalt": "aqmc-dash",  # the same figure gives the same file
    "font.size": PRINT_POINTS,
    "axes.titlesize": PRINT_POINTS,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "legend.fontsize": PRINT_POINTS - 1,
    **{f"{axis}tick.labelsize": PRINT_POINTS - 1 for axis in "xy"},
    **{f"{axis}tick.major.{name}": value for axis in "xy" for name, value in (("width", 0.6), ("size", 2.5))},
}
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_SHOW_ONE_PLANE = "planes.forEach((plane, index) => plane.visible = index == cb_obj.value)"
_lock = threading.Lock()  # matplotlib's settings belong to the whole process


@contextlib.contextmanager
def print_style() -> Iterator[None]:
    with _lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN|Glyph .* missing")
        before = mpl.rcParams.copy()
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        try:
            yield
        finally:
            mpl.rcParams.clear()  # `rc_context` would not put the backend back
            mpl.rcParams.update(before)


def _legend_entries(plot: Any) -> dict[str, list[Any]]:
    """HoloViews shows only the first layer that has a label. These show a curve's line with its marker."""
    entries: dict[str, list[Any]] = {}
    for layer in plot.traverse(specs=[lambda layer: "artist" in layer.handles]):
        element = layer.current_frame
        artist = layer.handles["artist"]
        if isinstance(element, hv.Rectangles | hv.Spread):  # matplotlib has no legend entry for these collections
            artist = Patch(facecolor=artist.get_facecolor()[0])
        if element.label and layer.show_legend and Legend.get_legend_handler(Legend.get_default_handler_map(), artist):
            entries.setdefault(element.label, []).append(artist)
    return entries


def _add_legend(plot: Any, axis: Any, inches: float) -> Legend | None:
    """A short legend goes inside the axes. One that is to stand under them is returned."""
    if axis.get_legend():
        axis.get_legend().remove()
    entries = _legend_entries(plot)
    entries.pop(axis.get_title(), None)
    repeats_title = len(entries) == 1 and next(iter(entries)) in axis.get_title()
    if not entries or repeats_title or not plot.show_legend:
        return None
    letters = int(inches * _LETTERS_PER_INCH)
    labels = [textwrap.fill(label, letters) for label in entries]
    handles = [tuple(artists[:2]) for artists in entries.values()]
    style = {"edgecolor": "none", "framealpha": 0.7, "columnspacing": 1, "handlelength": 1.8}
    is_under = len(labels) > MOST_INSIDE or axis.get_aspect() != "auto" or bool(axis.images)
    if is_under:
        columns = max(1, letters // (max(map(len, labels)) + _HANDLE_LETTERS))
        legend = axis.figure.legend(handles, labels, loc="lower center", ncols=columns, borderaxespad=0, **style)
    else:
        legend = axis.legend(handles, labels, loc="best", **style)
    legend.set_zorder(1000)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return legend if is_under else None


def draw_on(axis: Any, figure: Figure) -> Any:
    """HoloViews' plot of one panel, on these matplotlib axes. Call it under `print_style`."""
    renderer = hv.Store.renderers["matplotlib"].instance(size=100)
    renderer.notebook_context = True  # otherwise HoloViews turns off the user's interactive mode
    return renderer.get_plot(figure, fig=axis.figure, axis=axis)


def _panel(figure: Figure, axis: Any, inches: float) -> Panel:
    legend = _add_legend(draw_on(axis, figure), axis, inches)
    axis.title.set_text(textwrap.fill(axis.get_title(), int(inches * _LETTERS_PER_INCH) - _HANDLE_LETTERS))
    for text in axis.texts:
        text.set_parse_math(False)
    return Panel(axis, legend)


def new_sheet() -> Any:
    """A matplotlib figure that pyplot does not know of."""
    sheet = matplotlib.figure.Figure()
    FigureCanvasAgg(sheet)
    return sheet


def _parts(figure: Figure) -> list[Figure]:
    return list(figure.values()) if isinstance(figure, hv.Layout) else [figure]


def to_matplotlib(figure: Figure, inches: float | None = None) -> Any:
    """Call it under `print_style`. Paper has no slider, so it shows every plane of a HoloMap."""
    parts = [plane for part in _parts(figure) for plane in (part.values() if isinstance(part, hv.HoloMap) else [part])]
    columns = figure.shape[1] if isinstance(figure, hv.Layout) else min(len(parts), 2)
    inches = inches or COLUMN_INCHES * min(columns, 2)
    sheet = new_sheet()
    panels = [_panel(part, sheet.add_axes((0, 0, 1, 1)), inches / columns) for part in parts]
    arrange(sheet, panels, columns, inches)
    return sheet


def sized(figure: Figure) -> Figure:
    """With the size that it has in a notebook. A page gives its figures the size of their cards."""
    width, height = SCREEN_PIXELS
    size = {"width": width, "height": height}
    return figure.opts({"Overlay": size, "Path.Frame": size}, backend="bokeh")


def _in_browser(figure: Figure) -> Any:
    """Bokeh's own models, which need no server."""
    if not any(isinstance(part, hv.HoloMap) for part in _parts(figure)):
        return hv.Store.renderers["bokeh"].get_plot(figure).state
    if isinstance(figure, hv.Layout):
        return column(*map(_in_browser, _parts(figure)))
    heights = list(figure.keys())
    first = heights.index(figure.kdims[0].default) if figure.kdims[0].default in heights else 0
    planes = [_in_browser(plane) for plane in figure.values()]
    for index, plane in enumerate(planes):
        plane.visible = index == first
    slider = Slider(start=0, end=max(len(planes) - 1, 1), value=first, title="Plane", show_value=False)
    slider.js_on_change("value", CustomJS(args={"planes": planes}, code=_SHOW_ONE_PLANE))
    return column(slider, *planes)


def _to_html(figure: Figure, title: str) -> str:
    """Bokeh's own template would also link to the scripts of Panel, which are not in the file."""
    script, holder = components(_in_browser(figure))
    library = Resources(mode="inline", components=["bokeh", "bokeh-widgets"])
    scripts = "".join(f"<script>{code}</script>" for code in library.js_raw)
    head = f'<meta charset="utf-8"><title>{html.escape(title)}</title>{scripts}'
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{holder}{script}</body></html>\n'


def to_bytes(figure: Figure, kind: str, title: str = "aqmc-dash", inches: float | None = None) -> bytes:
    """The file of a figure, in one of `FORMATS`. Any thread may call this, and it leaves no setting changed.

    A panel is one column wide, and panels side by side fill two, unless `inches` says otherwise. HTML can be zoomed,
    needs no network, and has this `title`.
    """
    if kind == "html":
        return _to_html(figure, title).encode()
    buffer = io.BytesIO()
    with print_style():
        to_matplotlib(figure, inches).savefig(buffer, format=kind, dpi=_DPI, metadata=_UNDATED[kind])
    return buffer.getvalue()
