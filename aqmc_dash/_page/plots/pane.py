"""The card in which the page shows a figure: its title, its plot, its key and a button for its SVG."""

import asyncio
import dataclasses
import io
import pickle
import re
from collections.abc import Hashable, Iterator
from typing import Any

import panel as pn
from markupsafe import Markup

from ..._figures.chart import Chart
from ..._figures.planes import Planes
from ..style import native
from ..style.markup import tag
from ..style.sheets import CARD, SVG_BUTTON_CSS
from ..style.widgets import Text, styled
from .drawing import Drawing
from .kept import KeptChart

_LONGEST_STEM = 60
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
    from ..._figures.files import to_bytes

    return to_bytes(figure.holoviews() if isinstance(figure, Chart) else figure, "svg")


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

    def __init__(self, *parts: Any) -> None:
        styles = CARD | {"padding": "4px", "flex": "1 1 0"}
        super().__init__(*parts, sizing_mode="stretch_both", margin=4, styles=styles, css_classes=["figure"])
        self.figure: Any = None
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

    A figure of several `Planes` gets a slider.
    HoloViews draws them. Only the charts of a `kept` plot feed Bokeh models directly, which is much faster.
    """

    def __init__(self, kept: bool = False) -> None:
        self._kept = kept
        self._drawing: Drawing | None = None
        self._subject: Hashable = None
        self._contents = b""  # of the chart on show
        self._heading = Text(margin=0, css_classes=["title"], styles={"flex": "none", "position": "static"})
        self._canvas = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0)
        key_styles = {"flex": "none", "max-height": "35%", "overflow": "auto"}
        self._key = Text(margin=0, css_classes=["key"], styles=key_styles)
        self.panel = Card(self._heading.pane, self._canvas, self._key.pane)
        self._planes: Planes | None = None
        self._slider: native.Slider | None = None  # made when it is first needed

    def show(self, figure: Any, subject: Hashable = None) -> None:
        """The user's zoom and plane stay until the `subject` changes."""
        if isinstance(figure, Planes):
            figure = figure.draw(self._plane_of(figure, subject))
        elif self._slider:
            self._planes = None
            self._slider.visible = False
        self._draw(figure, subject)

    def _plane_of(self, planes: Planes, subject: Hashable) -> int:
        if self._slider is None:
            self._slider = native.Slider(label="Plane along z", sizing_mode="stretch_width", margin=(0, 12))
            self._slider.param.watch(self._move_to_plane, "value")
            self.panel.insert(self.panel.index(self._key.pane), self._slider)
        earlier = self._planes
        same = earlier and subject == self._subject and (earlier.dim, earlier.places) == (planes.dim, planes.places)
        index = int(self._slider.value) if same else planes.first
        self._planes = None  # so that moving the slider here draws nothing
        self._slider.param.update(end=len(planes.places) - 1, value=index, visible=True)
        self._planes = planes
        return index

    def _move_to_plane(self, event: Any) -> None:
        if self._planes and event.new < len(self._planes.places):
            self._draw(self._planes.draw(int(event.new)), self._subject)

    def _draw(self, figure: Any, subject: Hashable) -> None:
        if self._is_on_show(figure) and subject == self._subject:
            return
        earlier = self._drawing
        if earlier is not None and self._suits(earlier, figure) and earlier.update(figure):
            self._drawing = earlier
            if subject != self._subject:
                earlier.drop_zoom()
        else:
            self._drawing = KeptChart(figure) if self._keeps(figure) else rendered(figure)
            if earlier is not None and subject == self._subject:
                self._drawing.take_zoom(earlier)
            self._canvas.object = self._drawing.plot
        self._subject = subject
        self._contents = _contents_of(figure)
        self.panel.hold(figure, self._drawing.title)
        self._heading.show(heading_of(self._drawing))
        self._key.show(legend_of(self._drawing))

    def _is_on_show(self, figure: Any) -> bool:
        if isinstance(figure, Chart):
            return _contents_of(figure) == self._contents
        return figure is self.panel.figure

    def _keeps(self, figure: Any) -> bool:
        return self._kept and isinstance(figure, Chart)

    def _suits(self, drawing: Drawing, figure: Any) -> bool:
        return isinstance(drawing, KeptChart) == self._keeps(figure)

    def clear(self, title: str, note: str) -> None:
        """An empty frame, which says why it is empty."""
        if isinstance(self.panel.figure, Chart):  # its axes stay, which saves drawing the plot anew
            blank = dataclasses.replace(self.panel.figure, series=(), bars=(), picture=None)
        else:
            blank = Chart()
        self.show(dataclasses.replace(blank, title=title, note=note))


def visible_parts(panel: Any) -> Iterator[Any]:
    """The cards that hold a figure, and the panes outside them, in the order of the page."""
    if not panel.visible:
        return
    if getattr(panel, "figure", None) is not None or isinstance(panel, pn.pane.PaneBase):
        yield panel
        return
    for part in getattr(panel, "objects", ()):
        yield from visible_parts(part)
