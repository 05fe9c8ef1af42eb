"""Where the visitor is on the page, and the moves that lead elsewhere. The browser's Back button undoes these."""

from collections.abc import Mapping
from typing import Any

from .entries import Entry, stored_entry
from .form import Form
from .planner import Planner
from .scenarios import Scenario
from .workspace import Workspace


class Navigator:
    def __init__(self, workspace: Workspace, form: Form, planner: Planner) -> None:
        self._workspace = workspace
        self._form = form
        self._planner = planner
        self.tab = "live"
        self.chosen = ""  # the key of the result that the user asked to see
        self.picks: dict[str, str] = {}  # what the views show of it, by the names of their lists
        self.steps = 0  # the number of moves so far

    def go_to(self, tab: str) -> None:
        self.tab = tab
        self.steps += 1
        self._form.open_tab(tab)
        self._planner.plan(tab)

    def arrive(self, tab: str) -> None:
        """Go there with other settings, for which neither a chosen result nor a waiting restart was meant."""
        self.chosen = ""
        self._planner.restart_wanted = False
        self.go_to(tab)

    def load(self, typed: Mapping[str, Any], tab: str) -> None:
        """Replace the user's own settings."""
        self._form.load(typed)
        self.arrive(tab)

    def return_to(self, form: Form, tab: str) -> None:
        """Put the controls back as they once stood."""
        self._form.restore(form)
        self.arrive(tab)

    def enter_scenario(self, scenario: Scenario) -> None:
        self._form.enter_scenario(scenario)
        self.arrive(scenario.tab)

    def leave_scenario(self, tab: str) -> None:
        self._form.leave_scenario()
        self.go_to(tab)

    def show(self, entry: Entry) -> None:
        self._workspace.add(entry)
        self.chosen = entry.key
        self.leave_scenario(entry.home)

    def show_stored(self, name: str) -> None:
        """A run of the gallery joins the list once, however often it is opened."""
        self.show(self._workspace.find(name) or stored_entry(name))
