"""The card in which the page shows a figure: its title, its plot, its key and a button for its SVG."""

import asyncio
import io
import pickle
import re
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import panel as pn
from bokeh.models import Column
from markupsafe import Markup

from ..._figures.chart import Chart
from ..._figures.planes import Planes
from ..style.markup import tag
from ..style.sheets import CARD, SVG_BUTTON_CSS
from ..style.widgets import Text, styled
from .drawing import Drawing
from .kept import KeptChart
from .plane_slider import PlaneSlider
from .zoom import Zoom

_LONGEST_STEM = 60
_ROOM = {"container-type": "size", "position": "relative"}  # a plot of fixed shape takes its size from this
_SPELLED = str.maketrans({"×": "x", "β": "beta", "τ": "tau", "μ": "mu", "ω": "omega", "ᶻ": "z", "₀": "0"})


def _file_stem(title: str) -> str:
    return re.sub(r"[^a-z0-9.]+", "_", title.lower().translate(_SPELLED))[:_LONGEST_STEM].strip("_.")


def _contents_of(figure: Any) -> bytes:
    """Views make their charts anew whenever anything changes. Equal ones need not be drawn again."""
    return pickle.dumps(figure) if isinstance(figure, Chart) else b""


def rendered(figure: Any) -> Drawing:
    from .rendered import Rendered  # HoloViews takes a second to load, which the first page need not wait for

    return Rendered(figure)


def svg_of(figure: Any) -> bytes:
    from ..._figures.curves import as_holoviews
    from ..._figures.files import to_bytes

    return to_bytes(as_holoviews(figure), "svg")


def heading_of(drawing: Drawing) -> Markup:
    title = tag("h3", drawing.title or "\u00a0")
    return title + tag("div", drawing.note, "empty") if drawing.note else title


def legend_of(drawing: Drawing) -> Markup:
    """An empty key keeps its line, because showing or hiding a pane makes the browser lay out every plot again."""
    return tag("div", drawing.key or "\u00a0", "entries")


class Card(pn.Column):
    """It holds a figure for its SVG and for the export.

    Cards belong in a `plot_row`. Within a FlexBox, which Bokeh does not lay out, a plot gets no size.
    """

    def __init__(self, *parts: Any, release: Callable[[], None] = lambda: None) -> None:
        """`release` lets go of its Bokeh models."""
        styles = CARD | {"padding": "4px", "flex": "1 1 0"}
        super().__init__(*parts, sizing_mode="stretch_both", margin=4, styles=styles, css_classes=["figure"])
        self.figure: Any = None
        self.draws = True  # otherwise it only holds the figure, for an export to draw
        self.release = release
        self._download = styled(
            pn.widgets.FileDownload, SVG_BUTTON_CSS, label="SVG", callback=self._svg, filename="figure.svg", margin=0
        )
        self.append(self._download)

    def hold(self, figure: Any, title: str) -> None:
        self.figure = figure
        name, _, _ = title.partition(":")
        filename = f"{_file_stem(name) or 'figure'}.svg"
        if filename != self._download.filename:
            self._download.filename = filename

    async def _svg(self) -> io.BytesIO:
        return io.BytesIO(await asyncio.to_thread(svg_of, self.figure))


class Plot:
    """Shows one figure after another: a `Chart`, or any HoloViews overlay of `_figures`.

    Only newer numbers of the same subject are patched into the plot. For anything else it is built anew, so that
    nothing stays behind from an earlier figure.

    HoloViews draws the figures. Only the charts of a `kept` plot feed Bokeh models directly, which is much faster.
    """

    def __init__(self, kept: bool = False) -> None:
        self._kept = kept
        self._drawing: Drawing | None = None
        self._subject: Hashable = None
        self._contents = b""  # of the chart on show
        self._waiting: Any = None  # a figure that needs a new plot, which would end the user's drag
        self._zoom = Zoom(self._draw_waiting)
        self._heading = Text(margin=0, css_classes=["title"], styles={"flex": "none", "position": "static"})
        self._canvas = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0)
        key_styles = {"flex": "none", "max-height": "35%", "overflow": "auto"}
        self._key = Text(margin=0, css_classes=["key"], styles=key_styles)
        self.panel = Card(self._heading.pane, self._canvas, self._key.pane, release=self._release)
        self._planes: PlaneSlider | None = None  # made when it is first needed

    def show(self, figure: Any, subject: Hashable = None) -> None:
        """The `subject` tells a result, and the quantity drawn of it. The user's zoom and plane stay while it does."""
        if subject != self._subject:
            self._subject = subject
            self._drawing = None
            self._zoom = Zoom(self._draw_waiting)
        if isinstance(figure, Planes):
            self._planes = self._planes or PlaneSlider(self._draw)
            figure = self._planes.choose_from(figure, subject)
            if self._planes.panel not in self.panel:
                self.panel.insert(self.panel.index(self._key.pane), self._planes.panel)
        elif self._planes:
            self._planes.hide()
        self._draw(figure)

    def clear(self, title: str, note: str) -> None:
        """An empty frame, which says why it is empty."""
        self.show(Chart(title=title, note=note))

    def _draw(self, figure: Any) -> None:
        if not self.panel.draws:
            self.panel.figure = figure
            return
        drawing = self._drawing
        self._waiting = None
        if drawing and self._is_on_show(figure):
            return
        if drawing and isinstance(drawing, KeptChart) == self._keeps(figure) and drawing.update(figure):
            self._zoom.apply_to(drawing)
        elif drawing and self._zoom.in_hand:
            self._waiting = figure
            return
        else:
            drawing = self._drawing = KeptChart(figure) if self._keeps(figure) else rendered(figure)
            self._zoom.move_to(drawing)
            self._place(drawing.plot)
        self._contents = _contents_of(figure)
        self.panel.hold(figure, drawing.title)
        self._heading.show(heading_of(drawing))
        self._show_key(legend_of(drawing))

    def _draw_waiting(self) -> None:
        if self._waiting is not None:
            self._draw(self._waiting)

    def _show_key(self, key: Markup) -> None:
        """Bokeh can miss that a longer key has taken room from the plot. Any change of a size makes it look again."""
        if key != self._key.pane.object:
            self._key.show(key)
            room = self._canvas.object
            room.min_height = 0 if room.min_height else 1

    def _place(self, plot: Any) -> None:
        """In a layout of Bokeh's own, since Panel searches the whole page whenever a pane gets another object."""
        if self._canvas.object is None:
            # In a notebook the browser would echo each change, and a late echo would bring an earlier plot back.
            self._canvas.object = Column(plot, sizing_mode="stretch_both", styles=_ROOM, margin=0, syncable=False)
        else:
            self._canvas.object.children = [plot]

    def _release(self) -> None:
        self._drawing = None
        self._canvas.object = None

    def _is_on_show(self, figure: Any) -> bool:
        if isinstance(figure, Chart):
            return _contents_of(figure) == self._contents
        return figure is self.panel.figure

    def _keeps(self, figure: Any) -> bool:
        return self._kept and isinstance(figure, Chart)


def visible_parts(panel: Any) -> Iterator[Any]:
    """The cards that hold a figure, and the panes outside them, in the order of the page."""
    if not panel.visible:
        return
    if getattr(panel, "figure", None) is not None or isinstance(panel, pn.pane.PaneBase):
        yield panel
        return
    for part in getattr(panel, "objects", ()):
        yield from visible_parts(part)
