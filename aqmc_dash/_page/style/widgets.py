"""Panel's components in the page's style."""

from collections.abc import Callable
from typing import Any

import panel as pn
from markupsafe import escape

from .theme import CARD, TEXT_CSS, WIDGET_CSS


class Text:
    """An HTML pane that escapes whatever is not markup."""

    def __init__(self, content: object = "", **layout: Any) -> None:
        layout = {"margin": (2, 4), "sizing_mode": "stretch_width"} | layout
        self.pane = pn.pane.HTML(stylesheets=[TEXT_CSS], disable_math=True, **layout)
        self.show(content)

    def show(self, content: object) -> None:
        self.pane.param.update(object=str(escape(content)), visible=bool(content))


def text_card(**layout: Any) -> Text:
    return Text(**{"styles": CARD | {"padding": "8px 12px", "overflow": "auto"}, "margin": 4} | layout)


def styled(kind: Any, **settings: Any) -> Any:
    return kind(**{"stylesheets": [WIDGET_CSS], "margin": (2, 4)} | settings)


def locked(redraw: Callable[[], None]) -> Callable[[], None]:
    """For handlers. Panel runs a click that ends an edit without the document's lock, which Bokeh's models need."""
    return lambda: pn.state.execute(redraw, schedule=True)


def button(label: str, action: Callable[[], Any], primary: bool = False, **layout: Any) -> Any:
    widget = styled(pn.widgets.Button, label=label, color="primary" if primary else "default", **layout)
    widget.on_click(lambda _: action())
    return widget


def select(label: str, options: Any, changed: Callable[[], None], **layout: Any) -> Any:
    widget = styled(pn.widgets.Select, label=label, options=options, **layout)
    widget.param.watch(lambda _: changed(), "value")
    return widget


def column(*parts: Any, **layout: Any) -> Any:
    return pn.Column(*parts, **{"sizing_mode": "stretch_width"} | layout)


def row(*parts: Any, **layout: Any) -> Any:
    return pn.Row(*parts, **{"sizing_mode": "stretch_width"} | layout)


def wrapping(*parts: Any, **layout: Any) -> Any:
    return pn.FlexBox(*parts, **{"sizing_mode": "stretch_width", "align_items": "flex-end"} | layout)


def plot_row(*parts: Any, share: int = 33) -> Any:
    """Equal plots, in so many percent of the window's height."""
    height = f"clamp(240px, {share}vh, 400px)"
    return row(*parts, height=240, styles={"height": height, "flex": "none"})
