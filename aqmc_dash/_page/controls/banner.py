"""The lesson above a view: what to see, a button to compute it, and the way to the other lessons."""

from collections.abc import Callable
from typing import Any

from ..._figures.look import ACCENT
from ..course.lessons import LESSONS, NUMBERS, begin
from ..course.models import MODELS
from ..state.session import Session
from ..style.markup import tag
from ..style.native import LessonStepper
from ..style.sheets import STACKED_ON_PHONE_CSS
from ..style.widgets import Text, button, row
from ..tabs import TABS

_NAMES = dict(enumerate(LESSONS, 1))


class Banner:
    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        self._session = session
        self._changed = changed
        self._text = Text(align="center", css_classes=["lesson"])
        self._compute = button("Compute it live", self._start, primary=True, align="center", css_classes=["large"])
        self._stepper = LessonStepper(count=len(LESSONS), align="center")
        self._stepper.param.watch(self._go_to, "wanted")
        self.panel = row(
            self._text.pane,
            self._compute,
            self._stepper,
            margin=4,
            stylesheets=[STACKED_ON_PHONE_CSS],
            styles={"background": "#e8f0fa", "border-left": f"3px solid {ACCENT}", "padding": "6px 8px"},
        )

    def _start(self) -> None:
        if self._session.showing.invites:  # the second half of a double click would start it again
            self._session.runner.start()
        self._changed()

    def _go_to(self, event: Any) -> None:
        name = _NAMES.get(event.new.get("number"))
        if name and name != self._session.form.lesson:
            begin(self._session, name)
        self._changed()

    def refresh(self) -> bool:
        """Whether it invites the user to start a run."""
        session = self._session
        showing = session.showing
        self.panel.visible = showing.has_text
        if not showing.has_text:
            return False
        lesson = (LESSONS | MODELS)[session.form.lesson]
        # The first screen holds the text alone, and the equation comes with the run.
        invites = TABS[session.navigator.tab].task is not None and showing.invites
        equation = tag("div", lesson.equation, "equation") if lesson.equation and not invites else ""
        self._text.show(tag("div", tag("b", f"{lesson.title}. ") + lesson.text, "lead") + equation)
        self._compute.visible = invites
        self._stepper.param.update(visible=session.form.lesson in NUMBERS, number=NUMBERS.get(session.form.lesson, 1))
        return invites
