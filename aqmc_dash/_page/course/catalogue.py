"""The lessons, the example models and the presets by their names, as links give them."""

from collections.abc import Mapping
from typing import Any

from ..state.loans import Loan
from ..state.session import Session
from . import lessons, models
from .presets import PRESETS


def _loan_named(name: str) -> Loan | None:
    if name in lessons.LESSONS:
        return lessons.loan_of(name)
    if name in models.MODELS:
        return models.loan_of(name)
    return next((preset.loan(paper_size=False) for preset in PRESETS if preset.name == name), None)


def open_named(session: Session, name: str, typed: Mapping[str, Any] | None = None, tab: str | None = None) -> bool:
    """Whether there is one of this name. A link's own settings and tab replace those that it comes with."""
    loan = _loan_named(name)
    if loan is None:
        return False
    session.lend(loan._replace(settings=typed or loan.settings, tab=tab or loan.tab))
    return True
