"""A start that would end the run in hand waits here for the user's answer."""

from collections.abc import Callable

from .entries import Entry


class Consent:
    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._asked: tuple[Entry, Callable[[], object]] | None = None

    @property
    def at_stake(self) -> Entry | None:
        """The run that the open question is about. The question lapses when that run ends."""
        return self._asked[0] if self._asked and self._asked[0].live else None

    def holds_back(self, start: Callable[[], object], in_hand: Entry | None) -> bool:
        """Whether `start` must wait for an answer, since it would end a run that the user has set up."""
        if in_hand is None or not in_hand.live or in_hand.brief:
            return False
        self._asked = in_hand, start
        self._changed()
        return True

    def give(self) -> None:
        if self._asked and self.at_stake:
            _, start = self._asked
            self._asked = None
            start()

    def refuse(self) -> None:
        self._asked = None
