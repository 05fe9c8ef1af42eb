"""Run, Pause and Stop, what a run would cost, and the parameters. On a phone the parameters fold away."""

import asyncio
import functools
import math
from collections.abc import Callable
from typing import Any

import panel as pn
from markupsafe import Markup

from ..._figures.look import RULE
from ..._model.cells import LATTICES
from ..._parameters import ARRAYS, GROUPS, NAMES, declared, remarks
from ..._studies.running import describe_progress, duration
from ..course.lessons import LESSONS
from ..course.models import MODELS, load_model
from ..state.form import Form
from ..state.parsing import OPERATORS, PAIRS
from ..state.scenarios import IN_SIGHT
from ..state.session import Session
from ..state.tasks import NothingToRun
from ..style.markup import paragraphs, tag
from ..style.sheets import NOT_ON_PHONE_CSS, ONLY_ON_PHONE_CSS, PHONE
from ..style.widgets import Fold, Opener, Text, button, column, row, styled
from ..tabs import TABS
from .group import Controls, blamed

WIDTH = 304
_EDIT_DELAY = 0.1  # seconds; Panel delays an edit by half of that, and a click on Run may have ended one
_OWN_MODEL = "Your own model"
_OF_LATTICES = (name for kind in LATTICES.values() for name in kind.settings if name in ARRAYS)
_MODEL_ARRAYS = (*_OF_LATTICES, "u_scale", PAIRS)
_ELSEWHERE = (*IN_SIGHT, *_MODEL_ARRAYS, OPERATORS)
FOLDED = {_OWN_MODEL: _MODEL_ARRAYS, "Your own operators": (OPERATORS,)} | {
    title: tuple(name for name in names if name not in _ELSEWHERE) for title, names in GROUPS.items()
}
_CSS = f"""
:host {{ width: {WIDTH}px; flex: none !important; padding: 10px 8px; border-right: 1px solid {RULE}; background: white;
  align-self: stretch !important; height: auto !important; }}
{PHONE} {{ :host {{ width: 100% !important; padding: 6px; border-right: 0; border-bottom: 1px solid {RULE}; }} }}
"""


def _progress_bar(fraction: float) -> Markup:
    percent = 0 if math.isnan(fraction) else round(100 * fraction)
    return Markup('<div class="bar"><div style="width: {}%"></div></div>').format(percent)


def status(session: Session) -> Markup:
    entry = session.workspace.current
    if entry is None or entry.simulation is None:
        return tag("span", "Setting up the lattice." if entry and entry.live else "Ready.", "muted")
    progress = entry.simulation.progress()
    text = describe_progress(progress)
    fraction = progress.fraction
    if entry.concluded:
        text = f"the evidence is in, after {duration(progress.seconds)}"
        fraction = 1.0
    elif entry.live and entry.evidence:  # the time that is left to its cap on the sweeps would mislead
        text = describe_progress(progress._replace(seconds_left=math.inf))
        fraction = entry.evidence.share_in(entry.result) if entry.result else 0.0
    style = "trouble" if progress.state == "failed" else "muted"
    return tag("span", f"{text[0].upper()}{text[1:]}.", style) + _progress_bar(fraction)


def _other_run(session: Session) -> Markup:
    """Names the run in hand, where the controls are those of another."""
    running = session.workspace.current
    if running is None or not running.live or running.followed:
        return Markup()
    if session.planner.request and session.planner.request.is_like(running.request):
        return Markup()
    return tag("p", f"In hand: {running.request.label}", "muted")


def _scenario_note(form: Form) -> Markup:
    """Whose settings these are, and which of them are folded away."""
    if form.scenario is None:
        return Markup()
    if not form.lesson:
        return tag("p", "These settings began as those of a lesson or an example. Your own are kept.", "muted small")
    owner = "lesson" if form.lesson in LESSONS else "example"
    folded = [declared(name).label for name in NAMES if name in form.scenario.settings and name not in IN_SIGHT]
    more = f", which also sets: {', '.join(folded)}" if folded else ""
    return tag("p", f"These are the settings of the {owner}{more}. Your own are kept.", "muted small")


class Sidebar:
    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        self._session = session
        self._changed = changed
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._run = styled(pn.widgets.Button, label="Run", color="primary", **wide)
        self._run.on_click(self._start)
        self._pause = button("Pause", lambda: self._do(session.workspace.pause_or_resume), **wide)
        self._stop = button("Stop", lambda: self._do(session.runner.stop), **wide)
        toggle = button("Settings", lambda: self._unfold(not self._settings.css_classes), **wide)
        toggle.stylesheets = [*toggle.stylesheets, ONLY_ON_PHONE_CSS]
        self._cost = Text()
        self._status = Text(css_classes=["status"], min_height=28)
        self._remarks = Text()
        self._whose = Text()
        self._back_to_own = button("Back to my settings", lambda: self._do(self._leave_scenario))
        self._example: Any = None  # made with its fold
        self._groups = {"": Controls(session, IN_SIGHT, changed, fixed=True)}
        self._folds = {title: Fold(title, functools.partial(self._contents, title)) for title in FOLDED}
        self._openers = {title: Opener(fold) for title, fold in self._folds.items()}
        self._settings = column(
            self._groups[""].panel,
            self._remarks.pane,
            column(*(fold.panel for fold in self._folds.values()), margin=(4, 0)),
            self._whose.pane,
            self._back_to_own,
            stylesheets=[NOT_ON_PHONE_CSS],
        )
        buttons = row(self._run, self._pause, self._stop, toggle)
        self.panel = pn.Column(buttons, self._cost.pane, self._status.pane, self._settings, stylesheets=[_CSS])

    def _contents(self, title: str) -> Any:
        group = self._groups[title] = Controls(self._session, FOLDED[title], self._changed)
        group.refresh()
        if title != _OWN_MODEL:
            return group.panel
        options = {"Choose…": "", **{model.title: name for name, model in MODELS.items()}}
        self._example = styled(
            pn.widgets.Select,
            label="Start from an example",
            options=options,
            value=self._example_in_force(),
            sizing_mode="stretch_width",
        )
        self._example.param.watch(lambda event: self._choose_example(event.new), "value")
        return column(self._example, group.panel)

    def _example_in_force(self) -> str:
        return self._session.form.lesson if self._session.form.lesson in MODELS else ""

    def _choose_example(self, name: str) -> None:
        if name != self._example_in_force():
            self._do(functools.partial(load_model, self._session, name) if name else self._leave_scenario)

    def _leave_scenario(self) -> None:
        self._session.navigator.leave_scenario(self._session.navigator.tab)

    def _unfold(self, unfolded: bool) -> None:
        self._settings.css_classes = ["unfolded"] if unfolded else []

    async def _start(self, _: object) -> None:
        await asyncio.sleep(_EDIT_DELAY)
        self._session.runner.start()

    def _do(self, action: Callable[[], object]) -> None:
        action()
        self._changed()

    def refresh(self, problem_is_shown: bool, invited: bool) -> None:
        """`invited` says that a lesson offers its own button to start, beside which Run steps back."""
        session = self._session
        form = session.form
        culprit = blamed(session)
        for title, names in FOLDED.items():
            is_needed = culprit in names or bool(form.readings.keys() & names)
            self._openers[title].update(is_needed, is_in_use=form.last_edited in names)
            changed = sum(name in form.typed for name in names)
            self._folds[title].annotate(f"{changed} set" if changed else "")
        placed = [group.refresh() for group in list(self._groups.values())]
        if any(placed):
            self._unfold(True)
        if self._example is not None:
            self._example.value = self._example_in_force()
        self._whose.show(_scenario_note(form))
        self._back_to_own.visible = form.scenario is not None
        runs = TABS[session.navigator.tab].task is not None
        self._run.param.update(disabled=not runs, color="default" if invited else "primary")
        self._cost.show(self._forecast(problem_is_shown or any(placed), runs))
        self._remarks.show(paragraphs("\n".join(self._remark_lines()), "muted small"))

    def _remark_lines(self) -> list[str]:
        """Without the notes on a file, which stand under its box."""
        session = self._session
        on_files = [note for reading in session.form.readings.values() for note in reading.notes]
        request = session.planner.request
        lines = dict.fromkeys(request.remarks if request else remarks(session.form.p))
        return [line for line in lines if not any(note in line for note in on_files)]

    def _forecast(self, problem_is_shown: bool, runs: bool) -> Markup:
        problem = self._session.planner.problem
        request = self._session.planner.request
        if isinstance(problem, NothingToRun):
            return tag("p", problem, "muted")
        if problem:
            return tag("p", "Correct the marked setting first." if problem_is_shown else problem, "trouble")
        if not runs or request is None:
            return tag("p", "This tab samples by itself, with the settings below.", "muted")
        if self._session.form.evidence:
            return tag("p", f"{request.title}: until the lesson's evidence is in.", "muted")
        return tag("p", f"{request.title}: {request.cost(self._session.workspace.scheduler.size)}.", "muted")

    def refresh_progress(self) -> None:
        current = self._session.workspace.current
        live = current is not None and current.live
        paused = current is not None and live and current.state == "paused"
        self._pause.param.update(disabled=not live, label="Resume" if paused else "Pause")
        self._stop.disabled = not live
        self._status.show(_other_run(self._session) + status(self._session))
