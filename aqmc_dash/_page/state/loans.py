"""Settings that a lesson, an example or a preset lends to the form, and that never become the user's own unseen."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..._parameters import NAMES, SAMPLING
from .evidence import Evidence
from .options import OPTION_NAMES

# The controls that are always in sight. All others are folded away.
IN_SIGHT = ("method", "lattice", "U", "density", "beta", "nx", "ny", "nz", "follow")
ALL_BUT_THE_LATTICE = tuple(name for name in NAMES if name != "lattice")


class Loan(NamedTuple):
    name: str
    tab: str
    settings: Mapping[str, Any]
    invited: Collection[str] = ()  # the parameters that the user may vary without leaving it
    on_every_tab: bool = False  # otherwise the other tabs have the user's own settings
    evidence: Evidence | None = None

    def survives(self, edited: Collection[str]) -> bool:
        return set(edited) <= {*self.invited, *SAMPLING, *OPTION_NAMES}
