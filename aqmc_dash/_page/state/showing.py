"""Which result a page shows. That follows from its address and the visitor's results, and from no earlier click."""

from collections.abc import Callable

from ..tabs import TABS
from .entries import FROM_GALLERY, Entry, stored_entry
from .form import Form
from .navigator import Navigator
from .planner import Planner
from .workspace import Workspace


class Showing:
    def __init__(self, workspace: Workspace, form: Form, planner: Planner, navigator: Navigator) -> None:
        self._workspace = workspace
        self._form = form
        self._planner = planner
        self._navigator = navigator
        self._examples: dict[str, Entry] = {}
        self.shows_examples = True  # a tab without a result shows a stored one

    @property
    def has_text(self) -> bool:
        """Whether the text of a lesson or an example stands above the plots."""
        return self._form.scenario is not None and self._form.scenario.text_tab == self._navigator.tab

    @property
    def invites(self) -> bool:
        """Whether that text has yet to get its run. One that was cut short has not made its point."""
        if not self.has_text or self._planner.request is None:
            return False
        own = [entry for entry in self._workspace.entries if entry.origin != FROM_GALLERY and self._fits_text(entry)]
        return not any(entry.state != "stopped" or entry.concluded for entry in own)

    def example(self) -> Entry | None:
        """The stored run of the present tab."""
        name = TABS[self._navigator.tab].example if self.shows_examples else ""
        if name and name not in self._examples:
            self._examples[name] = stored_entry(name, "stored example")
        return self._examples.get(name)

    def latest(self, suits: Callable[[Entry], bool]) -> Entry | None:
        """Of those that suit a view. Until a new run has data, the one before it stays, or else the stored example."""
        empty = None
        for entry in sorted(self._workspace.entries, key=self._precedence, reverse=True):
            if suits(entry) and self._fits_text(entry):
                if entry.has_data or entry.failure:
                    return entry
                if entry.live or entry.result:
                    empty = empty or entry
        example = self.example()
        return example if example and suits(example) and self._fits_text(example) else empty

    def ghosts(self, entry: Entry) -> list[Entry]:
        """The results of the same kind that follow mode showed before this one, oldest first."""
        if not self._form.follows:
            return []
        alike = [ghost for ghost in entry.ghosts if ghost.home == entry.home]
        return [ghost for ghost in alike if not self.has_text or self._is_invited(ghost)]

    def _precedence(self, entry: Entry) -> tuple[bool, bool, bool, float]:
        is_chosen = entry.key == self._navigator.chosen
        return is_chosen, entry is self._workspace.current, entry.origin != FROM_GALLERY, entry.created

    def _fits_text(self, entry: Entry) -> bool:
        """It is of the settings in the controls. While Follow catches up with a slider, the run before will do."""
        request = self._planner.request
        if not self.has_text or (request and request.is_like(entry.request)):
            return True
        current = self._workspace.current
        is_catching_up = self._form.follows and current and current.live and self._is_invited(current)
        return bool(is_catching_up) and self._is_invited(entry)

    def _is_invited(self, entry: Entry) -> bool:
        """It differs from the controls only in what the text asks the user to vary."""
        scenario = self._form.scenario
        request = self._planner.request
        return bool(scenario and request and request.is_like(entry.request, scenario.invited))
