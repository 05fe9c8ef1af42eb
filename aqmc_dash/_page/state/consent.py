"""A start that would end the run in hand waits here for the user's answer."""

from collections.abc import Callable

from .entries import Entry


class Consent:
    def __init__(self) -> None:
        self._asked: tuple[Entry, Callable[[], object]] | None = None

    @property
    def at_stake(self) -> Entry | None:
        """The run that the open question is about. The question lapses when that run ends."""
        return self._asked[0] if self._asked and self._asked[0].live else None

    def ask(self, running: Entry, start: Callable[[], object]) -> None:
        self._asked = running, start

    def give(self) -> None:
        if self._asked and self.at_stake:
            _, start = self._asked
            self._asked = None
            start()

    def refuse(self) -> None:
        self._asked = None
