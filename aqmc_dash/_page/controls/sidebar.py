"""Run, Pause and Stop, what a run would cost, and the parameters. On a phone the parameters fold away."""

import asyncio
import functools
import math
from collections.abc import Callable
from typing import Any

import panel as pn
from markupsafe import Markup

from ..._model.cells import LATTICES
from ..._parameters import ARRAYS, GROUPS, remarks
from ..._studies.running import describe_progress
from ..course.models import MODELS, load_model
from ..state.session import Session
from ..state.tasks import NothingToRun
from ..style.labels import in_words
from ..style.markup import paragraphs, tag
from ..style.sheets import NOT_ON_PHONE_CSS, ONLY_ON_PHONE_CSS, PHONE
from ..style.theme import RULE
from ..style.widgets import Fold, Text, button, column, row, styled
from ..tabs import TABS
from .group import Controls, blamed
from .inputs import SLIDERS

WIDTH = 304
FIRST = ("method", "lattice", *SLIDERS, "follow")
_OWN_MODEL = "Your own model"
_MODEL_ARRAYS = (*(name for kind in LATTICES.values() for name in kind.settings if name in ARRAYS), "u_scale")
FOLDED = {_OWN_MODEL: _MODEL_ARRAYS} | {
    title: tuple(name for name in names if name not in (*FIRST, *_MODEL_ARRAYS)) for title, names in GROUPS.items()
}
_CSS = f"""
:host {{ width: {WIDTH}px; flex: none !important; padding: 10px 8px; border-right: 1px solid {RULE}; background: white;
  align-self: stretch !important; height: auto !important; }}
{PHONE} {{ :host {{ width: 100% !important; padding: 6px; border-right: 0; border-bottom: 1px solid {RULE}; }} }}
"""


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


class Sidebar:
    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        self._session, self._changed = session, changed
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._run = styled(pn.widgets.Button, label="Run", color="primary", **wide)
        self._run.on_click(self._start)
        self._pause = button("Pause", lambda: self._do(session.pause_or_resume), **wide)
        self._stop = button("Stop", lambda: self._do(session.stop), **wide)
        toggle = button("Settings", lambda: self._unfold(not self._settings.css_classes), **wide)
        toggle.stylesheets = [*toggle.stylesheets, ONLY_ON_PHONE_CSS]
        self._cost, self._remarks = Text(), Text()
        self._status = Text(css_classes=["status"], min_height=28)
        self._groups = {"": Controls(session, FIRST, changed, fixed=True)}
        self._folds = {title: Fold(title, functools.partial(self._contents, title)) for title in FOLDED}
        folds = column(*(fold.panel for fold in self._folds.values()), margin=(4, 0))
        self._settings = column(self._groups[""].panel, self._remarks.pane, folds, stylesheets=[NOT_ON_PHONE_CSS])
        buttons = row(self._run, self._pause, self._stop, toggle)
        self.panel = pn.Column(buttons, self._cost.pane, self._status.pane, self._settings, stylesheets=[_CSS])

    def _contents(self, title: str) -> Any:
        group = self._groups[title] = Controls(self._session, FOLDED[title], self._changed)
        group.refresh()
        return column(self._examples(), group.panel) if title == _OWN_MODEL else group.panel

    def _examples(self) -> Any:
        options = {"Choose…": "", **{model.title: name for name, model in MODELS.items()}}
        chooser = styled(pn.widgets.Select, label="Start from an example", options=options, sizing_mode="stretch_width")
        chooser.param.watch(self._load_example, "value")
        return chooser

    def _load_example(self, event: Any) -> None:
        if name := event.new:
            self._do(lambda: load_model(self._session, name))

    def _unfold(self, unfolded: bool) -> None:
        self._settings.css_classes = ["unfolded"] * unfolded

    async def _start(self, _: object) -> None:
        await asyncio.sleep(0.1)  # Panel delays an edit by 50 ms, and the click may have ended one
        self._session.start()

    def _do(self, action: Callable[[], object]) -> None:
        action()
        self._changed()

    def refresh(self, problem_is_shown: bool, invited: bool) -> None:
        """`invited` says that a lesson offers its own button to start, beside which Run steps back."""
        session, culprit = self._session, blamed(self._session)
        for title, names in FOLDED.items():
            if culprit in names or session.form.readings.keys() & names:
                self._folds[title].open()
            changed = sum(name in session.form.typed for name in names)
            self._folds[title].annotate(f"{changed} set" if changed else "")
        placed = [group.refresh() for group in list(self._groups.values())]
        if any(placed):
            self._unfold(True)
        runs = TABS[session.tab].task is not None
        self._run.param.update(disabled=not runs, color="default" if invited else "primary")
        self._cost.show(self._forecast(problem_is_shown or any(placed), runs))
        lines = [in_words(line) for line in remarks(session.request.p if session.request else session.form.p)]
        self._remarks.show(paragraphs("\n".join(lines), "muted small"))

    def _forecast(self, problem_is_shown: bool, runs: bool) -> Markup:
        problem, request = self._session.problem, self._session.request
        if isinstance(problem, NothingToRun):
            return tag("p", problem, "muted")
        if problem or request is None:
            return tag("p", "Correct the marked setting first." if problem_is_shown else problem, "trouble")
        if not runs:
            return tag("p", "This tab samples by itself, with the settings below.", "muted")
        return tag("p", f"{request.title}: {request.cost(self._session.scheduler.size)}.", "muted")

    def refresh_progress(self, with_status: bool = True) -> None:
        current = self._session.current
        live = current is not None and current.live
        self._pause.param.update(
            disabled=not live, label="Resume" if current and live and current.state == "paused" else "Pause"
        )
        self._stop.disabled = not live
        if with_status:
            self._status.show(status(self._session))
