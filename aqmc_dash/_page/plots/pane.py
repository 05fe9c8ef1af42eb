"""The card in which the page shows a figure: its title, its plot, its key and a button for its SVG."""

import asyncio
import dataclasses
import io
import re
from collections.abc import Hashable, Iterator
from typing import Any

import panel as pn
from markupsafe import Markup

from ..._figures.chart import Chart
from ..style.markup import tag
from ..style.sheets import SVG_BUTTON_CSS
from ..style.theme import CARD
from ..style.widgets import Text, styled
from .drawing import Drawing
from .kept import KeptChart

_LONGEST_STEM = 60
_SPELLED = str.maketrans({"×": "x", "β": "beta", "τ": "tau", "μ": "mu", "ω": "omega", "ᶻ": "z", "₀": "0"})


def file_stem(title: str) -> str:
    return re.sub(r"[^a-z0-9.]+", "_", title.lower().translate(_SPELLED))[:_LONGEST_STEM].strip("_.")


def drawing_for(figure: Any) -> type[Drawing]:
    if isinstance(figure, Chart):
        return KeptChart
    from .rendered import Rendered  # HoloViews takes a second to load, which the first page need not wait for

    return Rendered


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
    """It remembers its figure, for the export. Plots within a FlexBox get no size, so cards belong in a `plot_row`."""

    figure: Any = None

    def __init__(self, *parts: Any) -> None:
        styles = CARD | {"padding": "4px", "flex": "1 1 0"}
        super().__init__(*parts, sizing_mode="stretch_both", margin=4, styles=styles, css_classes=["figure"])


class Plot:
    """Shows one figure after another: a `Chart`, or any HoloViews overlay of `_figures`."""

    def __init__(self) -> None:
        self._drawing: Drawing | None = None
        self._form: Hashable = None
        self._subject: Hashable = None
        self._heading = Text(margin=0, css_classes=["title"], styles={"flex": "none", "position": "static"})
        self._canvas = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0)
        key_styles = {"flex": "none", "max-height": "35%", "overflow": "auto"}
        self._key = Text(margin=0, css_classes=["key"], styles=key_styles)
        self._download = styled(
            pn.widgets.FileDownload, SVG_BUTTON_CSS, label="SVG", callback=self._svg, filename="figure.svg", margin=0
        )
        self.panel = Card(self._heading.pane, self._canvas, self._key.pane, self._download)

    def show(self, figure: Any, subject: Hashable = None) -> None:
        """The user's zoom stays until the `subject` changes."""
        if figure is self.panel.figure:
            return
        kind: Any = drawing_for(figure)
        form = kind, kind.form_of(figure)
        if self._drawing is None or form != self._form:
            self._drawing = kind(figure)
            self._canvas.object = self._drawing.plot
        else:
            self._drawing.update(figure)
            if subject != self._subject:
                self._drawing.drop_zoom()
        self._form = form
        self._subject = subject
        self.panel.figure = figure
        self._heading.show(heading_of(self._drawing))
        self._key.show(legend_of(self._drawing))
        filename = f"{file_stem(self._drawing.title.partition(':')[0]) or 'figure'}.svg"
        if filename != self._download.filename:
            self._download.filename = filename

    def clear(self, title: str, note: str) -> None:
        """An empty frame, which says why it is empty."""
        if isinstance(self.panel.figure, Chart):  # its axes stay, which saves drawing the plot anew
            blank = dataclasses.replace(self.panel.figure, series=(), bars=(), picture=None)
        else:
            blank = Chart()
        self.show(dataclasses.replace(blank, title=title, note=note))

    async def _svg(self) -> io.BytesIO:
        return io.BytesIO(await asyncio.to_thread(svg_of, self.panel.figure))


def visible_parts(panel: Any) -> Iterator[Any]:
    """The cards that hold a figure, and the panes outside them, in the order of the page."""
    if not panel.visible:
        return
    if getattr(panel, "figure", None) is not None or isinstance(panel, pn.pane.PaneBase):
        yield panel
        return
    for part in getattr(panel, "objects", ()):
        yield from visible_parts(part)
