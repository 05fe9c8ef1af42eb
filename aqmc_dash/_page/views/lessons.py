"""The lessons, and the paper's systems."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any

from ..._errors import ParameterError
from ..course.lessons import LESSONS
from ..course.presets import PRESETS, Preset
from ..state.form import parse
from ..state.requests import request_for
from ..state.session import task_on
from ..style.markup import model_name, tag
from ..style.theme import CARD
from ..style.widgets import Text, button, column, row, wrapping
from .base import View


def card(text: object, *actions: Any) -> Any:
    styles = CARD | {
        "padding": "6px",
        "flex": "0 1 calc(33.3% - 8px)",
        "align-self": "stretch",
        "height": "auto",
        "justify-content": "space-between",
    }
    return column(Text(text).pane, row(*actions), styles=styles, margin=4)


class LessonsView(View):
    def build(self) -> Sequence[Any]:
        lessons = [
            card(
                tag("h2", f"{number}. {lesson.title}") + tag("p", lesson.text, "muted"),
                button(
                    f"Start lesson {number}", functools.partial(self._load, lesson.settings, lesson.tab, name), True
                ),
            )
            for number, (name, lesson) in enumerate(LESSONS.items(), 1)
        ]
        heading = tag("h1", "The paper's systems") + tag(
            "p", "The small size starts at once. The paper's size only sets the controls, and waits for Run.", "muted"
        )
        return (
            wrapping(*lessons, align_items="stretch"),
            Text(heading, margin=(14, 8, 0, 8)).pane,
            wrapping(*map(self._preset_card, PRESETS), align_items="stretch"),
        )

    def _preset_card(self, preset: Preset) -> Any:
        text, actions = tag("h2", preset.title), []
        for paper_size, label in ((False, "Small"), (True, "Paper's size")):
            settings = preset.settings(paper_size)
            try:
                # A Slater trial's check diagonalises the lattice, and the cost does not depend on it.
                request = request_for(task_on(preset.tab), *parse(settings | {"beta_trial": "20"}))
                about = f"{model_name(request.p, request.axes)}; {request.cost(self.session.scheduler.size)}"
            except ParameterError as error:
                about = str(error)
            text += tag("p", tag("b", f"{label}: ") + about, "muted")
            actions.append(button(label, functools.partial(self._load, settings, preset.tab, "", not paper_size)))
        return card(text, *actions)

    def _load(self, settings: dict[str, str], tab: str, lesson: str, start: bool = True) -> None:
        self.session.load(settings, tab, lesson)
        if start:
            self.session.start()
        self.changed()

    def state(self) -> Hashable:
        return None
