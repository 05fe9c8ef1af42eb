"""The whole page: header, sidebar, lesson banner and tabs."""

import importlib
import math
from typing import Any

import panel as pn
from markupsafe import Markup

from ..._studies.running import describe_progress
from ..controls.sidebar import WIDTH, Sidebar
from ..course.lessons import DEMO, LESSONS
from ..state.session import Session
from ..style.markup import tag
from ..style.theme import ACCENT, RULE, TABS_CSS, WIDGET_CSS
from ..style.widgets import Text, button, column, locked, row, text_card
from ..tabs import TABS
from ..views.base import View
from .address import write_address


def make_view(name: str, session: Session, changed: Any) -> View:
    module, _, kind = TABS[name].view.rpartition(".")
    view: View = getattr(importlib.import_module(f"..views.{module}", __package__), kind)(session, changed)
    return view


def status(session: Session) -> Markup:
    entry = session.current
    if entry is None:
        return tag("span", "Ready.", "muted")
    if entry.simulation is None:
        return tag("span", "Setting up the lattice.", "muted")
    progress = entry.simulation.progress()
    text = describe_progress(progress)
    done = 0 if math.isnan(progress.fraction) else round(100 * progress.fraction)
    bar = Markup('<div class="bar"><div style="width: {}%"></div></div>').format(done)
    return tag("span", f"{text[0].upper()}{text[1:]}.", "trouble" if progress.state == "failed" else "muted") + bar


class Page:
    def __init__(self, session: Session, owns_address: bool) -> None:
        self._session, self._owns_address, self._revision = session, owns_address, -1
        self._views: dict[str, View] = {}
        self._changed = locked(self.refresh)
        self._sidebar = Sidebar(session, self._changed)
        self._status = Text(css_classes=["status"], align="center", margin=(0, 24), max_width=620)
        self._lesson = text_card(
            styles={"background": "#eef4fb", "border-left": f"3px solid {ACCENT}", "padding": "8px 12px"}
        )
        self._tabs = pn.widgets.RadioButtonGroup(
            options={tab.title: name for name, tab in TABS.items()},
            value=session.tab,
            stylesheets=[WIDGET_CSS, TABS_CSS],
            sizing_mode="stretch_width",
            margin=(0, 4, 4, 4),
        )
        self._tabs.param.watch(self._choose_tab, "value")
        self._body = column()
        title = tag("h1", "aqmc-dash") + tag("span", "\u2003the fermion sign problem, live", "muted")
        header = row(
            Text(title, sizing_mode=None, width=330, align="center").pane,
            self._status.pane,
            pn.HSpacer(),
            button("Demo: DQMC against AQMC", self._demo, align="center"),
            min_height=48,
            styles={"background": "white", "border-bottom": f"1px solid {RULE}", "padding": "0 10px"},
        )
        main = column(self._tabs, self._lesson.pane, self._body, styles={"padding": "2px 6px", "min-width": "0"})
        tall = {"min-height": "calc(100vh - 49px)"} if owns_address else {}
        shades = f"linear-gradient(to right, white {WIDTH - 1}px, {RULE} {WIDTH - 1}px {WIDTH}px, #f5f7f9 {WIDTH}px)"
        self.panel = column(header, row(self._sidebar.panel, main, styles=tall | {"background": shades}))
        self.refresh()

    def _choose_tab(self, event: Any) -> None:
        if event.new != self._session.tab:
            self._session.go_to(event.new)
            self._changed()

    def _demo(self) -> None:
        self._session.load(LESSONS[DEMO].settings, LESSONS[DEMO].tab, DEMO)
        self._session.start()
        self._changed()

    def refresh(self) -> None:
        session = self._session
        if session.tab not in self._views:  # each is built when it is first opened
            self._views[session.tab] = make_view(session.tab, session, self._changed)
            self._views[session.tab].refresh()
            self._body.append(self._views[session.tab].panel)
        view = self._views[session.tab]
        if session.revision != self._revision:
            self._revision, self._tabs.value = session.revision, session.tab
            for other in self._views.values():
                other.panel.visible = other is view
            self._sidebar.refresh(view.controls is not None and view.controls.refresh())
            lesson = LESSONS.get(session.lesson)
            self._lesson.show(
                tag("b", f"{lesson.title}. ") + lesson.text + tag("div", lesson.equation, "equation")
                if lesson and lesson.tab == session.tab
                else ""
            )
            if self._owns_address:
                write_address(session)
        self._sidebar.refresh_buttons()
        self._status.show(status(session))
        view.refresh()
