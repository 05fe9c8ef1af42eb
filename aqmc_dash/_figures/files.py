"""A figure as a file, with no browser. matplotlib draws PDF, SVG and PNG, and Bokeh draws HTML."""

import contextlib
import html
import io
import math
import textwrap
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import holoviews as hv
import matplotlib as mpl
import matplotlib.figure
from bokeh.embed import components
from bokeh.resources import Resources
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.legend import Legend
from matplotlib.patches import Patch

from .backends import Figure
from .look import COLUMN_INCHES, MOST_INSIDE, PRINT_POINTS, SCREEN_PIXELS

FORMATS = ("pdf", "svg", "png", "html")
_SHAPE = 0.76  # the height of a panel over its width
_DPI = 300
_LETTERS_PER_INCH = 14  # of a title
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
_lock = threading.Lock()  # matplotlib's settings belong to the whole process


@contextlib.contextmanager
def _print_style() -> Iterator[None]:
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


def _legend(plot: Any, axis: Any, inches: float) -> None:
    """HoloViews shows only the first layer that has a label. This shows a curve's line with its marker."""
    if axis.get_legend():
        axis.get_legend().remove()
    handles: dict[str, list[Any]] = {}
    for layer in plot.traverse(specs=[lambda layer: "artist" in layer.handles]):
        element = layer.current_frame
        artist = layer.handles["artist"]
        if isinstance(element, hv.Rectangles | hv.Spread):  # matplotlib has no legend entry for these collections
            artist = Patch(facecolor=artist.get_facecolor()[0])
        if element.label and layer.show_legend and Legend.get_legend_handler(Legend.get_default_handler_map(), artist):
            handles.setdefault(element.label, []).append(artist)
    if not handles or not plot.show_legend:
        return
    letters = int(inches * _LETTERS_PER_INCH)
    labels = [textwrap.fill(label, letters) for label in handles]
    place: dict[str, Any] = {"loc": "best"}
    if len(labels) > MOST_INSIDE or axis.get_aspect() != "auto" or axis.images:
        columns = max(1, min(len(labels), letters // (max(map(len, labels)) + 4)))
        drop = 0.45 if axis.get_xlabel() else 0.05  # inches, past the ticks and the label
        below = mpl.transforms.offset_copy(axis.transAxes, axis.figure, y=-drop + 0.1)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below, "ncols": columns}
    entries = [tuple(artists[:2]) for artists in handles.values()]
    legend = axis.legend(entries, labels, edgecolor="none", framealpha=0.7, columnspacing=1, handlelength=1.8, **place)
    legend.set_zorder(1000)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _draw_panel(panel: Figure, axis: Any, inches: float) -> None:
    renderer = hv.Store.renderers["matplotlib"].instance(size=100)
    renderer.notebook_context = True  # otherwise HoloViews turns off the user's interactive mode
    plot = renderer.get_plot(panel, fig=axis.figure, axis=axis)
    _legend(plot, axis, inches)
    axis.title.set_text(textwrap.fill(axis.get_title(), int(inches * _LETTERS_PER_INCH) - 4))
    for text in axis.texts:
        text.set_parse_math(False)


def _arranged(figure: Figure) -> tuple[list[Figure], int]:
    """The panels, and the number of columns that they stand in."""
    if not isinstance(figure, hv.Layout):
        return [figure], 1
    _, columns = figure.shape
    return figure.values(), columns


def _trim_height(sheet: Any) -> None:
    """Maps with square cells leave room above and below them, and a legend under the axes needs more."""
    for _ in range(2):  # each change of size moves the layout a little
        sheet.draw_without_rendering()
        wanted = []
        for axis in sheet.axes:
            room = axis.get_position(original=True)
            shape = _SHAPE if axis.get_aspect() == "auto" else axis.get_aspect() * axis.get_data_ratio()
            height = min(shape, 1.2) * room.width * sheet.get_figwidth()
            wanted.append(height - room.height * sheet.get_figheight())
        rows = sheet.axes[0].get_gridspec().nrows
        sheet.set_figheight(sheet.get_figheight() + rows * max(wanted))


def to_matplotlib(figure: Figure, inches: float | None = None) -> Any:
    """A matplotlib figure that pyplot does not know of. Call it under `_print_style`."""
    panels, columns = _arranged(figure)
    rows = math.ceil(len(panels) / columns)
    inches = inches or COLUMN_INCHES * min(columns, 2)
    width = inches / columns
    sheet = matplotlib.figure.Figure((inches, rows * width * 1.2), layout="constrained")
    FigureCanvasAgg(sheet)
    for index, panel in enumerate(panels):
        _draw_panel(panel, sheet.add_subplot(rows, columns, index + 1), width)
    _trim_height(sheet)
    return sheet


def sized(figure: Figure) -> Figure:
    """With the size that it has in a notebook. A page gives its figures the size of their cards."""
    width, height = SCREEN_PIXELS
    size = {"width": width, "height": height}
    return figure.opts({"Overlay": size, "Path.Frame": size}, backend="bokeh")


def _to_html(figure: Figure, title: str) -> str:
    """Bokeh's own template would also link to the scripts of Panel, which are not in the file."""
    script, holder = components(hv.Store.renderers["bokeh"].get_plot(figure).state)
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
    with _print_style():
        to_matplotlib(figure, inches).savefig(buffer, format=kind, dpi=_DPI, metadata=_UNDATED[kind])
    return buffer.getvalue()
