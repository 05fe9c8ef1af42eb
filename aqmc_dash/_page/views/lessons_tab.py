"""The lessons, the example models and the paper's systems."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from ..._errors import ParameterError
from ..._figures.labels import model_name
from ..course.glossary import folded_glossary
from ..course.lessons import NUMBERS, begin, lesson_card
from ..course.models import MODELS, load_model
from ..course.presets import PRESETS, Preset, open_preset
from ..state.parsing import parse
from ..state.session import Session
from ..state.tasks import request_for
from ..style.markup import tag
from ..style.widgets import Text, button, card, card_grid
from .base import View


def _heading(title: str, text: str) -> Any:
    return Text(tag("h1", title) + tag("p", text, "muted"), margin=(12, 8, 2, 8)).pane


class LessonsView(View):
    def build(self) -> Sequence[Any]:
        lessons = [
            card(
                lesson_card(name),
                button(f"Start lesson {number}", functools.partial(self._do, begin, name), primary=True),
            )
            for name, number in NUMBERS.items()
        ]
        models = [
            card(
                tag("h2", model.title) + tag("p", model.text, "muted"),
                button("See its bonds and bands", functools.partial(self._do, load_model, name)),
            )
            for name, model in MODELS.items()
        ]
        sizes = "The small size starts at once. The paper's size only sets the controls, and waits for Run."
        return (
            _heading("Lessons", "Each starts at once, and ends when its evidence is in: about a minute on two cores."),
            Text(folded_glossary(), margin=(2, 8)).pane,
            card_grid(*lessons),
            _heading("Other models", "Each opens on its lattice, and waits for Run."),
            card_grid(*models),
            _heading("The paper's systems", sizes),
            card_grid(*map(self._preset_card, PRESETS)),
        )

    def _do(self, action: Callable[[Session, str], None], name: str) -> None:
        action(self.session, name)
        self.changed()

    def _preset_card(self, preset: Preset) -> Any:
        text = tag("h2", preset.title)
        actions = []
        for paper_size, label in ((False, "Small"), (True, "Paper's size")):
            settings = preset.settings(paper_size)
            try:
                # The check of a Slater trial diagonalises the lattice, and the cost hardly depends on the trial.
                request = request_for(preset.tab, *parse(settings | {"beta_trial": "20"}))
                about = f"{model_name(request.p, request.axes)}; {request.cost(self.session.workspace.scheduler.size)}"
            except ParameterError as error:
                about = str(error)
            text += tag("p", tag("b", f"{label}: ") + about, "muted")
            actions.append(button(label, functools.partial(self._load, preset, paper_size)))
        return card(text, *actions)

    def _load(self, preset: Preset, paper_size: bool) -> None:
        open_preset(self.session, preset, paper_size)
        if not paper_size:
            self.session.runner.start()
        self.changed()

    def state(self) -> Hashable:
        return None
