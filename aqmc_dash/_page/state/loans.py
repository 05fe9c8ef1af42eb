"""Settings that a lesson, an example or a preset lends to the form. The user's own wait beside them, unchanged."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..._parameters import LENGTH, NAMES, SAMPLING, same_value
from .evidence import Evidence
from .options import OPTION_NAMES

# The controls that are always in sight. All others are folded away.
IN_SIGHT = ("method", "lattice", "U", "density", "beta", "nx", "ny", "nz", "follow")
ALL_BUT_THE_LATTICE = tuple(name for name in NAMES if name != "lattice")


class Loan(NamedTuple):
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


def draft(settings: Mapping[str, Any]) -> Loan:
    """What is left of a loan after an edit that it does not invite: its settings, without its name and its text."""
    return Loan("", "", settings, NAMES, on_every_tab=True)
