"""The settings of a lesson, an example or a preset. The user's own wait beside them, unchanged."""

import contextlib
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..._errors import ParameterError
from ..._parameters import ARRAYS, LENGTH, NAMES, SAMPLING, same_value
from ..._parameters.relevance import belongs
from .evidence import Evidence
from .options import OPTION_NAMES
from .parsing import OF_ORBITALS, SELECTS, choices_of, with_changes

# The controls that are always in sight. All others are folded away.
IN_SIGHT = ("method", "lattice", "U", "V", "hund", "density", "beta", "nx", "ny", "nz", "follow")
ALL_BUT_THE_LATTICE = tuple(name for name in NAMES if name != "lattice")


class Scenario(NamedTuple):
    name: str  # empty for a draft
    tab: str
    settings: Mapping[str, Any]
    invited: Collection[str] = ()  # the parameters that the user may vary without leaving it
    on_every_tab: bool = False  # otherwise the other tabs have the user's own settings
    evidence: Evidence | None = None
    text_tab: str = ""  # the tab on which a text about it stands above the plots
    brief_settings: Mapping[str, Any] | None = None  # with these, its run takes a minute or two

    def survives(self, edited: Collection[str]) -> bool:
        return set(edited) <= {*self.invited, *SAMPLING, *OPTION_NAMES}

    @property
    def is_brief(self) -> bool:
        """Whether its run is a short demonstration, and not work that the user has set up."""
        brief = self.brief_settings
        if brief is None:
            return False
        compared = LENGTH if self.text_tab else NAMES  # a lesson invites only edits that keep it short
        return all(same_value(self.settings.get(name), brief.get(name)) for name in compared)


def draft(settings: Mapping[str, Any]) -> Scenario:
    """What is left of a scenario after an edit that it does not invite: its settings, without its name and its text."""
    return Scenario("", "", settings, NAMES, on_every_tab=True)


def _with_idle_arrays(given: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's settings, beside the user's arrays that have no effect on them, so that those stay in sight."""
    try:
        chosen = choices_of(given)
    except ParameterError:
        return dict(given)
    idle = {name: value for name, value in own.items() if name in ARRAYS and not belongs(name, chosen)}
    choosers = [SELECTS[name][0] for name in idle if name in SELECTS]
    return idle | {chooser: chosen[chooser] for chooser in choosers} | dict(given)


def _with_what_is_in_sight(own: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The user's settings, with a scenario's values for the controls that they can see."""
    in_sight = {*IN_SIGHT, *OPTION_NAMES}
    dropped = in_sight | {"mu"}  # it would overrule the density that is shown
    taken = {name: value for name, value in given.items() if name in in_sight}
    with contextlib.suppress(ParameterError):
        lattice = choices_of(given)["lattice"]
        if lattice != choices_of(own)["lattice"]:
            dropped |= set(OF_ORBITALS)
            taken["lattice"] = lattice
    return {name: value for name, value in own.items() if name not in dropped} | taken


class SettingSets(NamedTuple):
    """The user's own settings and those of a scenario, and which of them are in force."""

    own: dict[str, Any]
    scenario: Scenario | None = None  # the one in force
    suspended: Scenario | None = None  # one whose tab the user has left for the moment

    def in_force(self) -> dict[str, Any]:
        return _with_idle_arrays(self.scenario.settings, self.own) if self.scenario else self.own

    def holds(self, name: str, value: Any) -> bool:
        """Whether any of the sets has this very value."""
        scenarios = [scenario.settings for scenario in (self.scenario, self.suspended) if scenario]
        return any(settings.get(name) is value for settings in (self.own, *scenarios))

    def detached(self) -> "SettingSets":
        """Without the scenario. The controls in sight stay, and become the user's own if that overwrites nothing."""
        settings = _with_what_is_in_sight(self.own, self.in_force())
        return SettingSets(self.own, draft(settings)) if self.own else SettingSets(settings)

    def edited(self, changes: Mapping[str, Any]) -> "SettingSets":
        own, scenario, _ = self.detached() if self.scenario and not self.scenario.survives(changes) else self
        if scenario:
            return SettingSets(own, scenario._replace(settings=with_changes(scenario.settings, changes)))
        return SettingSets(with_changes(own, changes))
