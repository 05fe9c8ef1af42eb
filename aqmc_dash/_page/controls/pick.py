"""A list that chooses what a view shows of a result. The choice is the session's, so a link or a reload keeps it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import panel as pn

from ..state.session import Session
from ..style.widgets import confirming, styled


class Pick:
    def __init__(self, session: Session, name: str, label: str, changed: Callable[[], None], **layout: Any) -> None:
        """Links know it by its `name`."""
        self._session = session
        self._name = name
        self._changed = changed
        self._offering = False
        self.options: Mapping[str, str] = {}  # names by their labels
        # It is as wide as its longest option, since that width depends on the fonts that the browser has.
        fitted: dict[str, Any] = {"width": None, "styles": {"max-width": "calc(100% - 8px)"}}
        self.widget = confirming(styled(pn.widgets.Select, label=label, visible=False, **fitted, **layout))
        self.widget.param.watch(self._hear, "value")

    def _hear(self, event: Any) -> None:
        if not self._offering and event.new in self.options:
            self.choose(self.options[event.new])

    def choose(self, option: str) -> None:
        self._session.navigator.picks = self._session.navigator.picks | {self._name: option}
        self._session.touch()
        self._changed()

    @property
    def label(self) -> str:
        """Of the chosen option."""
        return str(self.widget.value or "")

    def offer(self, options: Mapping[str, str], preferred: Sequence[str] = ()) -> str:
        """`options` are names by their labels. It gives the chosen name, or else the first preferred or offered."""
        labels = {name: label for label, name in options.items()}
        wanted = (self._session.navigator.picks.get(self._name, ""), *preferred, *labels)
        name = next((name for name in wanted if name in labels), "")
        self.options = options
        self._offering = True
        try:
            self.widget.param.update(options=list(options), value=labels.get(name), visible=len(options) > 1)
        finally:
            self._offering = False
        return name

    def offer_labels(self, labels: Iterable[str]) -> str:
        """For options that have no other name."""
        return self.offer({label: label for label in labels})
