"""Panel's components in the page's style."""

import contextlib
from collections.abc import Callable
from typing import Any

import panel as pn
from markupsafe import escape

from .markup import tag
from .sheets import CARD, FOLD_CSS, PLOT_ROW_CSS, TEXT_CSS, WIDGET_CSS

# Screen readers still read such a label.
_HIDDEN_LABEL_CSS = "label { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }"


class Text:
    """An HTML pane that escapes whatever is not markup."""

    def __init__(self, content: object = "", **layout: Any) -> None:
        layout = {"margin": (2, 4), "sizing_mode": "stretch_width"} | layout
        self.pane = pn.pane.HTML(stylesheets=[TEXT_CSS], disable_math=True, **layout)
        self.show(content)

    def show(self, content: object) -> None:
        html = str(escape(content))
        if html != self.pane.object or self.pane.visible != bool(content):
            self.pane.param.update(object=html, visible=bool(content))


def text_card(**layout: Any) -> Text:
    return Text(**{"styles": CARD | {"padding": "8px 12px", "overflow": "auto"}, "margin": 4} | layout)


def styled(kind: Any, *sheets: str, hide_label: bool = False, **settings: Any) -> Any:
    if hide_label:
        sheets = (*sheets, _HIDDEN_LABEL_CSS)
    return kind(**{"stylesheets": [WIDGET_CSS, *sheets], "margin": (2, 4)} | settings)


def is_served() -> bool:
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


def is_loading() -> bool:
    """Whether the browser has yet to report that it drew the page.

    Until then Panel discards the changes that it holds, although the browser may already have its copy of the page.
    """
    return is_served() and not pn.state.loaded


def at_once(redraw: Callable[[], None]) -> None:
    """Send all its changes in one message. Otherwise a change to a plot can overtake the message that adds the plot."""
    if is_loading():
        pn.state.onload(locked(redraw))
        return
    with pn.io.hold() if is_served() else contextlib.nullcontext():
        redraw()


def counted_once() -> contextlib.AbstractContextManager[Any]:
    """Bokeh lists all the models of a page again for each new plot. Within this, it does so only at the end.

    A component of Panel's must not be both added and changed meanwhile, or it fetches its style sheets from the web.
    """
    return pn.state.curdoc.models.freeze() if is_served() else contextlib.nullcontext()


def locked(redraw: Callable[[], None]) -> Callable[[], None]:
    """For handlers. Panel runs a click that ends an edit without the document's lock, which Bokeh's models need."""
    return lambda: pn.state.execute(lambda: at_once(redraw), schedule=True)


def button(label: str, action: Callable[[], Any], primary: bool = False, **layout: Any) -> Any:
    widget = styled(pn.widgets.Button, label=label, color="primary" if primary else "default", **layout)
    widget.on_click(lambda _: action())
    return widget


def confirming(widget: Any) -> Any:
    """A box or a list that ends up showing what the server holds.

    An edit can cross a value that the server has sent, as after a change of tab. Then each side would keep the other's.
    So the server repeats every value that it takes, in a property that the browser does not send back.
    """
    widget.param.watch(lambda event: setattr(widget, "tags", [event.new]), "value")
    widget.jscallback(tags='if (typeof source.tags[0] == "string") source.setv({value: source.tags[0]}, {sync: false})')
    return widget


def column(*parts: Any, **layout: Any) -> Any:
    return pn.Column(*parts, **{"sizing_mode": "stretch_width"} | layout)


def row(*parts: Any, **layout: Any) -> Any:
    return pn.Row(*parts, **{"sizing_mode": "stretch_width"} | layout)


def wrapping(*parts: Any, **layout: Any) -> Any:
    return pn.FlexBox(*parts, **{"sizing_mode": "stretch_width", "align_items": "flex-end"} | layout)


def plot_row(*parts: Any, share: int = 33) -> Any:
    """Equal plots, in so many percent of the window's height. On a phone they stand below one another."""
    height = f"clamp(240px, {share}vh, 520px)"
    return row(*parts, height=240, styles={"height": height, "flex": "none"}, stylesheets=[PLOT_ROW_CSS])


def card(text: object, *actions: Any) -> Any:
    """One of the cards of `card_grid`."""
    styles = CARD | {"padding": "6px", "height": "auto", "align-self": "stretch", "justify-content": "space-between"}
    return column(Text(text).pane, row(*actions), styles=styles, margin=4)


def card_grid(*cards: Any) -> Any:
    columns = "repeat(auto-fill, minmax(max(250px, 23%), 1fr))"
    return column(*cards, styles={"display": "grid", "grid-template-columns": columns})


class Fold:
    """A heading that opens on a click. Its contents are made when it first opens, so that the page loads sooner."""

    def __init__(self, title: str, contents: Callable[[], Any], bare: bool = False) -> None:
        self._title = title
        self._contents = contents
        self._heading = Text(margin=(2 if bare else 7, 0))
        self.panel = pn.Card(
            header=self._heading.pane, collapsed=True, sizing_mode="stretch_width", stylesheets=[FOLD_CSS], margin=0
        )
        self.panel.param.watch(lambda _: at_once(self._fill), "collapsed")
        self.panel.styles = {"border-top": "0"} if bare else {}
        self.annotate("")

    def _fill(self) -> None:
        if not self.panel.objects:
            self.panel.objects = [self._contents()]

    def open(self) -> None:
        self._fill()
        self.panel.collapsed = False

    def annotate(self, note: str) -> None:
        self._heading.show(tag("div", tag("b", self._title) + tag("span", note and f"\u2002{note}", "muted"), "left"))


class Opener:
    """Opens a fold while it holds something that the user must see, and closes it again afterwards."""

    def __init__(self, fold: Fold) -> None:
        self._fold = fold
        self._was_needed = False
        self._has_opened = False  # a fold that the user opened is theirs to close

    def update(self, is_needed: bool, is_in_use: bool = False) -> None:
        """A fold that `is_in_use` holds the box that was edited last, and must not close under the user's hands."""
        panel = self._fold.panel
        if is_needed and not self._was_needed and panel.collapsed:
            self._fold.open()
            self._has_opened = True
        elif panel.collapsed or (self._has_opened and not is_needed and not is_in_use):
            panel.collapsed = True
            self._has_opened = False
        self._was_needed = is_needed
