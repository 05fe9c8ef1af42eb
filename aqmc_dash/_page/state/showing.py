"""Which result a page shows. That follows from its address and the visitor's results, and from no earlier click."""

from collections.abc import Callable
from dataclasses import dataclass

from .entries import FROM_GALLERY, Entry
from .form import Form
from .requests import Request
from .workspace import Workspace


@dataclass(frozen=True)
class Showing:
    workspace: Workspace
    form: Form
    request: Request | None
    tab: str
    chosen: str

    @property
    def has_text(self) -> bool:
        """Whether the text of a lesson or an example stands above the plots."""
        return self.form.loan is not None and self.form.loan.text_tab == self.tab

    @property
    def invites(self) -> bool:
        """Whether that text has yet to get its run. One that was cut short has not made its point."""
        if not self.has_text or self.request is None:
            return False
        own = [entry for entry in self.workspace.entries if entry.origin != FROM_GALLERY and self._fits_text(entry)]
        return not any(entry.state != "stopped" or entry.concluded for entry in own)

    def latest(self, suits: Callable[[Entry], bool], example: Entry | None) -> Entry | None:
        """Until a new run has data, the one before it stays, or else the stored example."""
        empty = None
        for entry in sorted(self.workspace.entries, key=self._precedence, reverse=True):
            if suits(entry) and self._fits_text(entry):
                if entry.has_data or entry.failure:
                    return entry
                if entry.live or entry.result:
                    empty = empty or entry
        return example if example and suits(example) and self._fits_text(example) else empty

    def ghosts(self, entry: Entry) -> list[Entry]:
        if not self.form.options.follow:
            return []
        alike = [ghost for ghost in entry.ghosts if ghost.home == entry.home]
        return [ghost for ghost in alike if not self.has_text or self._is_invited(ghost)]

    def _precedence(self, entry: Entry) -> tuple[bool, bool, bool, float]:
        return entry.key == self.chosen, entry is self.workspace.current, entry.origin != FROM_GALLERY, entry.created

    def _fits_text(self, entry: Entry) -> bool:
        """It is of the settings in the controls. While Follow catches up with a slider, the run before will do."""
        if not self.has_text or (self.request and self.request.is_like(entry.request)):
            return True
        current = self.workspace.current
        is_catching_up = self.form.options.follow and current and current.live and self._is_invited(current)
        return bool(is_catching_up) and self._is_invited(entry)

    def _is_invited(self, entry: Entry) -> bool:
        """It differs from the controls only in what the text asks the user to vary."""
        loan = self.form.loan
        return bool(loan and self.request and self.request.is_like(entry.request, loan.invited))
