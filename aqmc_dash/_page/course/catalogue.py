"""The lessons, the example models and the presets by their names, as links give them."""

from collections.abc import Mapping
from typing import Any

from ..state.scenarios import Scenario
from ..state.session import Session
from . import lessons, models
from .presets import PRESETS


def _scenario_named(name: str) -> Scenario | None:
    if name in lessons.LESSONS:
        return lessons.scenario_of(name)
    if name in models.MODELS:
        return models.scenario_of(name)
    return next((preset.scenario(paper_size=False) for preset in PRESETS if preset.name == name), None)


def open_named(session: Session, name: str, typed: Mapping[str, Any] | None = None, tab: str | None = None) -> bool:
    """Whether there is one of this name. A link's own settings and tab replace those that it comes with."""
    scenario = _scenario_named(name)
    if scenario is None:
        return False
    session.navigator.enter_scenario(scenario._replace(settings=typed or scenario.settings, tab=tab or scenario.tab))
    return True
