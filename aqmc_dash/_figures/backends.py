"""HoloViews with both of its backends: Bokeh draws on the screen, and matplotlib writes files.

A figure carries options for both. Those that HoloViews lacks are set by hooks, which `framed` installs.
"""

import dataclasses
import functools
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # first, so that it is the default backend unless the user has chosen one
import holoviews.plotting.mpl
from matplotlib import ticker

from .chart import Axes, Extent, log_ticks
from .look import FONT, MUTED, PRINT_POINTS
from .screen import Shape, bokeh_ticks, for_bokeh, style_bokeh

hv.Store.set_current_backend(hv.Store.current_backend)  # fills in `hv.opts`, as `hv.extension` would

Figure = Any  # any HoloViews object
Options = Mapping[str, Any]
Hook = Callable[[Any, Any], None]

_MOST_LAYERS = 1000  # HoloViews drops the legend past 25 layers, and one curve with error bars is three
_MOST_STYLES = 512
_ASPECTS = (0.75, 2.5)  # a drawing's frame on a screen is widened to lie between these, so that a colour bar fits
_FOLLOW_THE_DATA = ("hooks", "title", "clim", "legend_position")  # options that an update of a plot may change
_styles: dict[str, Any] = {}  # an object that holds each set of options, the least recently used first
_styles_lock = threading.Lock()


def styled(element: Any, bokeh: Options, matplotlib: Options) -> Any:
    """Give a new element or overlay these options. Setting them takes 5 ms, so equal ones are set only once."""
    key = repr((type(element), bokeh, matplotlib))
    with _styles_lock:
        holder = _styles.pop(key, None)
        if holder is None:
            holder = hv.Overlay([]) if isinstance(element, hv.Overlay) else element.clone(label="")
            holder.opts(backend="bokeh", **bokeh).opts(backend="matplotlib", **matplotlib)
        _styles[key] = holder
        if len(_styles) > _MOST_STYLES:
            del _styles[next(iter(_styles))]
        element.id = holder.id
    return element


def dimensions(axes: Axes) -> tuple[Any, Any]:
    return hv.Dimension("x", label=axes.x_label or "x"), hv.Dimension("y", label=axes.y_label or "y")


def for_matplotlib(text: str) -> str:
    """matplotlib reads TeX between dollar signs."""
    return text.replace("$", r"\$")


def _texts(axes: Axes, plain: Callable[[str], str]) -> dict[str, str]:
    title = axes.title.replace("{", "{{").replace("}", "}}")  # HoloViews fills in a title's braces
    return {"title": plain(title), "xlabel": plain(axes.x_label), "ylabel": plain(axes.y_label)}


def _matplotlib_ticks(axis: Any, whole: bool, names: Mapping[float, str] | None, powers: Sequence[float]) -> None:
    if names is not None:
        axis.set_major_locator(ticker.FixedLocator(list(names)))
        axis.set_major_formatter(ticker.FixedFormatter([for_matplotlib(name) for name in names.values()]))
    elif powers:
        if max(powers) / min(powers) < 1e7:  # over a wider range, matplotlib's powers of ten read better
            axis.set_major_locator(ticker.FixedLocator(powers))
            axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}".replace("e-0", "e−")))
        axis.set_minor_formatter(ticker.NullFormatter())
    elif whole:
        axis.set_major_locator(ticker.MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 4, 5, 10]))


def _finish(axes: Axes, x_powers: Sequence[float], y_powers: Sequence[float], plot: Any, _: Any) -> None:
    """The hook that both backends call after each drawing."""
    if plot.renderer.backend == "matplotlib":
        set_ticks = _matplotlib_ticks
        x_axis = plot.handles["axis"].xaxis
        y_axis = plot.handles["axis"].yaxis
    else:
        set_ticks = bokeh_ticks
        x_axis = plot.state.xaxis[0]
        y_axis = plot.state.yaxis[0]
        if plot.state.toolbar.logo:  # only the first time, as each change is sent to the browser
            style_bokeh(plot.state)
    if not plot.xticks:  # the user's own ticks stay
        set_ticks(x_axis, axes.whole_x, axes.x_names, x_powers)
    if not plot.yticks:
        set_ticks(y_axis, axes.whole_y, axes.y_names, y_powers)
    if plot.renderer.backend == "bokeh":
        plot.state.xgrid.ticker = x_axis.ticker
        plot.state.ygrid.ticker = y_axis.ticker


def framed(
    layers: Sequence[Any],
    axes: Axes,
    extent: Extent,
    bokeh: Options | None = None,
    matplotlib: Options | None = None,
    hooks: Sequence[Hook] = (),
) -> Figure:
    """These layers in one frame, which holds `extent`. The options and the `hooks` for Bokeh are the frame's.

    An overlay loses its options when a user multiplies it, so they also go on an invisible first layer.
    """
    x_powers = log_ticks(extent.left, extent.right) if axes.log_x else []
    y_powers = log_ticks(extent.bottom, extent.top) if axes.log_y else []
    finish = functools.partial(_finish, axes, x_powers, y_powers)
    shared = {"logx": axes.log_x, "logy": axes.log_y, "padding": 0, "axiswise": True}
    on_screen = shared | _texts(axes, for_bokeh) | {"shared_axes": False, "toolbar": "above", "active_tools": ["pan"]}
    on_screen |= {"hooks": [finish, *hooks], **(bokeh or {})}
    on_paper = shared | _texts(axes, for_matplotlib) | {"aspect": "auto", "hooks": [finish], **(matplotlib or {})}
    corners = {"x": [extent.left, extent.right], "y": [extent.bottom, extent.top]}
    diagonal = hv.Path([corners], list(dimensions(axes)), group="Frame")
    styled(diagonal, on_screen | {"alpha": 0}, on_paper | {"alpha": 0})
    legend: dict[str, Any] = {
        "label_text_font": FONT,
        "label_text_font_size": "11px",
        "border_line_color": None,
        "spacing": 0,
    }
    legend |= {"background_fill_alpha": 0.7, "glyph_height": 16, "label_height": 16, "padding": 4, "margin": 4}
    unlimited = {"legend_limit": _MOST_LAYERS}
    return styled(
        hv.Overlay([diagonal, *layers]), on_screen | unlimited | {"legend_opts": legend}, on_paper | unlimited
    )


def keep_shape(shape: Shape, plot: Any, _: Any) -> None:
    """A hook for Bokeh. A plot that stretches has no size yet, and whoever places it finds `shape` in its handles."""
    plot.handles["shape"] = shape
    if plot.state.width and plot.state.height:
        shape.fill_with_borders(plot.state)


def in_true_shape(layers: Sequence[Any], axes: Axes, extent: Extent) -> Figure:
    """A frame with equal scales. It shows its axes only if they have labels."""
    bare = {} if axes.x_label else {"xaxis": None, "yaxis": None}
    on_paper = bare | {"data_aspect": 1, "show_frame": False}
    wide = extent.widened(*_ASPECTS)
    on_screen = bare | {"legend_position": "right", "xlim": wide[::2], "ylim": wide[1::2]}
    has_legend = any(layer.label for layer in layers)
    has_colour_bar = any(_options(layer, "plot").get("colorbar") for layer in layers)
    shape = Shape(wide.aspect, has_axes=not bare, keys=has_legend + has_colour_bar)
    return framed(layers, axes, extent, on_screen, on_paper, [functools.partial(keep_shape, shape)])


def caption(x: float, y: float, text: str, colour: str = MUTED, halign: str = "left", valign: str = "bottom") -> Any:
    """Text at a place in the data."""
    label = hv.Text(x, y, text, fontsize=PRINT_POINTS - 1, halign=halign, valign=valign)
    on_screen = {"text_color": colour, "text_font_size": "11px", "apply_ranges": False}
    return styled(label, on_screen, {"color": colour, "apply_ranges": False})


def empty(axes: Axes, note: str) -> Figure:
    """A frame without ticks, which says why it is empty."""
    bare = Axes(axes.title, axes.x_label, axes.y_label, x_names={}, y_names={})
    return framed([caption(0.5, 0.5, note, halign="center", valign="center")], bare, Extent(0, 0, 1, 1))


def _options(element: Any, group: str) -> dict[str, Any]:
    return dict(hv.Store.lookup_options("bokeh", element, group).kwargs)


def title_of(figure: Figure) -> str:
    """As plain text."""
    return str(_options(figure, "plot").get("title", "")).format().replace("\u2060", "")


def extent_on_screen(figure: Figure) -> Extent:
    """Where the axes of a `framed` figure start and end."""
    options = _options(figure, "plot")
    diagonal = next(iter(figure))
    left, right = options.get("xlim") or diagonal.dimension_values("x")
    bottom, top = options.get("ylim") or diagonal.dimension_values("y")
    return Extent(*map(float, (left, bottom, right, top)))


def form_of(figure: Figure) -> str:
    """All of a `framed` figure but its numbers. HoloViews can update a plot only to a figure of the same form."""
    finish, *hooks = _options(figure, "plot")["hooks"]
    parts: list[Any] = [dataclasses.replace(finish.args[0], title=""), [hook.args for hook in hooks]]
    for part in (figure, *figure):
        options = _options(part, "plot") | _options(part, "style")
        parts.append({name: value for name, value in options.items() if name not in _FOLLOW_THE_DATA})
    for layer in figure:
        cells = layer.data.shape if isinstance(layer, hv.Image) else None
        parts.append((type(layer), layer.label, [dimension.label for dimension in layer.dimensions()], cells))
    return repr(parts)
