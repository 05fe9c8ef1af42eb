"""The lesson above a view: what to see, a button to compute it, and the way to the next lesson."""

from collections.abc import Callable

from ..course.lessons import LESSONS, begin, following
from ..course.models import MODELS
from ..state.session import Session
from ..style.markup import tag
from ..style.sheets import STACKED_ON_PHONE_CSS
from ..style.theme import ACCENT
from ..style.widgets import Text, button, row
from ..tabs import TABS


class Banner:
    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        self._session, self._changed = session, changed
        self._text = Text(align="center", css_classes=["lesson"])
        self._compute = button("Compute it live", self._start, primary=True, align="center", css_classes=["large"])
        self._next = button("Next lesson", self._go_on, align="center")
        self.panel = row(
            self._text.pane,
            self._compute,
            self._next,
            margin=4,
            stylesheets=[STACKED_ON_PHONE_CSS],
            styles={"background": "#e8f0fa", "border-left": f"3px solid {ACCENT}", "padding": "6px 8px"},
        )

    def _start(self) -> None:
        self._session.start()
        self._changed()

    def _go_on(self) -> None:
        if name := following(self._session.lesson):
            begin(self._session, name)
        self._changed()

    def refresh(self) -> bool:
        """Whether it invites the user to start a run."""
        session = self._session
        lesson = (LESSONS | MODELS).get(session.lesson)
        self.panel.visible = lesson is not None and lesson.tab == session.tab
        if lesson is None or not self.panel.visible:
            return False
        # The first screen holds one sentence, and the equation comes with the run.
        invites = session.request is not None and TABS[session.tab].task is not None and not session.lesson_begun
        equation = tag("div", lesson.equation, "equation") if lesson.equation and not invites else ""
        self._text.show(tag("div", tag("b", f"{lesson.title}. ") + lesson.text, "lead") + equation)
        self._compute.visible = invites
        self._next.visible = not invites and following(session.lesson) is not None
        return invites
