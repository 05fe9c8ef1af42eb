"""The bars that ask before a run is ended, and that offer to undo a removal."""

import functools
from collections.abc import Callable, Mapping

from ..._figures.look import ACCENT
from ..state.entries import Entry
from ..state.removals import Removal
from ..state.session import Session
from ..style.markup import tag
from ..style.native import single_click
from ..style.sheets import CARD
from ..style.widgets import Text, column, wrapping

# At the foot of the window, since the button that was pressed may be far down a long tab.
_FLOATING = {
    "position": "fixed",
    "inset": "auto 0 12px 0",
    "margin": "0 auto",
    "width": "min(680px, calc(100% - 16px))",
    "z-index": "1000",
}
_BAR = CARD | {"border": f"2px solid {ACCENT}", "padding": "8px", "box-shadow": "0 4px 16px #00000040"}


class _Bar:
    def __init__(self, answers: Mapping[str, Callable[[], None]]) -> None:
        self._text = Text(sizing_mode=None, styles={"flex": "1 1 260px", "min-width": "0"}, css_classes=["prompt"])
        buttons = [single_click(label, answer) for label, answer in answers.items()]
        self.panel = wrapping(self._text.pane, *buttons, align_items="center", styles=_BAR, visible=False)

    def show(self, text: str) -> None:
        self._text.show(text and tag("div", text, "caption"))
        self.panel.visible = bool(text)


def _question(running: Entry) -> str:
    return f"This would stop your run “{running.label}”. What it has measured would stay under Results."


def _account(removal: Removal) -> str:
    first, *others = removal.things
    if others:
        return f"You removed {len(removal.things)} results."
    return f"You removed “{first.label if isinstance(first, Entry) else first.file}”."


class Prompts:
    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        self._session = session
        self._changed = changed
        consent = session.consent
        workspace = session.workspace
        self._question = self._bar({"Stop it and start": consent.give, "Keep my run": consent.refuse})
        self._undo = self._bar({"Undo": workspace.undo_removal, "Close": workspace.forget_removals})
        self.panel = column(self._question.panel, self._undo.panel, styles=_FLOATING)

    def _bar(self, answers: Mapping[str, Callable[[], None]]) -> _Bar:
        return _Bar({label: functools.partial(self._do, answer) for label, answer in answers.items()})

    def _do(self, answer: Callable[[], None]) -> None:
        answer()
        self._session.touch()
        self._changed()

    def refresh(self) -> None:
        session = self._session
        running = session.consent.at_stake
        removal = session.workspace.removals.latest if session.navigator.tab == "results" else None
        self._question.show(_question(running) if running else "")
        self._undo.show(_account(removal) if removal else "")
