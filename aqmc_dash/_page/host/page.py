"""The whole page: the header with its tabs, the sidebar, the lesson and the chosen view."""

import importlib
from collections.abc import Callable, Hashable
from typing import Any

from ..._figures.look import RULE
from ..controls.banner import Banner
from ..controls.prompts import Prompts
from ..controls.sidebar import Sidebar
from ..controls.tab_bar import TabBar
from ..course.lessons import DEMO, begin
from ..plots import ramp_editor  # noqa: F401  (a browser learns of custom components only when the page loads)
from ..state.entries import Entry
from ..state.session import Session
from ..state.visitors import Visitor
from ..state.workspace import Workspace
from ..style.markup import tag
from ..style.sheets import NOT_ON_PHONE_CSS, STACKED_ON_PHONE_CSS
from ..style.widgets import Text, button, column, locked, row
from ..tabs import TABS
from ..views.base import View
from .connection import Connection

_NOTICE = {"background": "#fff4d6", "border-left": "3px solid #d99a00", "padding": "6px 8px"}


def make_view(name: str, session: Session, changed: Callable[[], None]) -> View:
    module, _, kind = TABS[name].view.rpartition(".")
    view: View = getattr(importlib.import_module(f"..views.{module}", __package__), kind)(session, changed)
    return view


class Page:
    def __init__(self, session: Session, owns_address: bool = False, visitor: Visitor | None = None) -> None:
        self._session = session
        self._drawn: Hashable = None
        session.workspace.publish()
        self.views: dict[str, View] = {}
        self._on_show: View | None = None
        self._changed = locked(self.refresh)
        self.connection = Connection(session, visitor, self._changed) if owns_address else None
        self._sidebar = Sidebar(session, self._changed)
        self._banner = Banner(session, self._changed)
        self._prompts = Prompts(session, self._changed)
        self._tab_bar = TabBar(self._choose_tab)
        self._notice = Text(css_classes=["notice"], margin=4, styles=_NOTICE)
        self._body = column()
        main = column(
            self._notice.pane, self._banner.panel, self._body, styles={"padding": "4px 6px", "min-width": "0"}
        )
        styles = {"background": "#f5f7f9"}
        if owns_address:
            styles["min-height"] = "calc(100vh - 54px)"  # the window below the header
        below = row(self._sidebar.panel, main, styles=styles, stylesheets=[STACKED_ON_PHONE_CSS])
        self.panel = column(self._header(), below, self._prompts.panel)
        if self.connection:
            self.panel.append(self.connection.panel)
        self.refresh()

    def _header(self) -> Any:
        title = tag("h1", "aqmc-dash") + tag("span", "the fermion sign problem, live", "muted small")
        demo = button("Demo: DQMC against AQMC", self._demo, align="center")
        demo.stylesheets = [*demo.stylesheets, NOT_ON_PHONE_CSS]
        return row(
            Text(title, sizing_mode=None, width=192, margin=(7, 4, 3, 4)).pane,
            self._tab_bar.panel,
            demo,
            stylesheets=[STACKED_ON_PHONE_CSS],
            styles={"background": "white", "border-bottom": f"1px solid {RULE}", "padding": "0 8px"},
        )

    def _choose_tab(self, tab: str) -> None:
        self._session.navigator.go_to(tab)
        self._changed()

    def _demo(self) -> None:
        begin(self._session, DEMO)
        self._changed()

    def refresh(self) -> None:
        session = self._session
        tab = session.navigator.tab
        if tab not in self.views:  # each is built when it is first opened
            self.views[tab] = make_view(tab, session, self._changed)
        view = self.views[tab]
        if view is not self._on_show:
            # A hidden view would stay in the browser's layout, and make every later change slower.
            view.refresh()
            self._body.objects = [view.panel]
            if self._on_show:
                self._on_show.leave()
            self._on_show = view
        current = session.workspace.current
        state = session.revision, current and current.state
        if state != self._drawn:
            self._drawn = state
            self._tab_bar.show(tab)
            self._sidebar.refresh(view.refresh_controls(), self._banner.refresh())
            self._notice.show(_notice(session.workspace))
            self._prompts.refresh()
            if self.connection:
                self.connection.show_address()
        self._sidebar.refresh_progress()
        view.refresh()


def _what_is_left(interrupted: Entry) -> str:
    if interrupted.can_continue:
        return "What it had measured is kept, and you can continue it under Results."
    if interrupted.result is None:
        return "It had saved nothing yet, and you can start it again under Results."
    return "What it had measured is kept. It cannot go on from there, but you can start it again under Results."


def _notice(workspace: Workspace) -> str:
    """What a visitor should know of their stored work, whichever tab they are on."""
    if workspace.archive and workspace.archive.trouble:
        return workspace.archive.trouble
    own = [entry for entry in workspace.entries if not entry.origin]
    if workspace.current is None and own and own[-1].interrupted:
        return f"Your last run was interrupted. {_what_is_left(own[-1])}"
    return ""
