"""The tables of a few real columns, and the names that their headers may use."""

from typing import NamedTuple

SITE = "site"
ORBITAL = "orbital"
AXES = ("x", "y", "z")
SPINS = ("up", "down")
MISLEADING = "another quantity"  # never taken for the values, even if no other column could hold them

_NUMBER = "(index|idx|id|number|no)?"
_ENERGY = "v(i|x|xy|xyz|r)?|pot|potentials?|values?|energy|energies|e|eps|epsilon|onsite"
_KIND_OF_ENERGY = "(onsite|site|local|loc|external|ext|trap)?"
_POTENTIAL = f"{_KIND_OF_ENERGY}({_ENERGY}){_KIND_OF_ENERGY}(ev|mev)?"


def _axis(letter: str) -> str:
    words = "(r|i|pos|position|coord|coordinate|site|cell|frac)s?"
    return rf"({words})?{letter}({words}|a|(in)?(unit)?cells?)?"


def _spin(words: str) -> str:
    return f"({_POTENTIAL})?(spin)?({words})"


_COUNTERS = {SITE: rf"(site|atom|step|layer){_NUMBER}|i|n", ORBITAL: rf"(orbital|orb){_NUMBER}"}
COORDINATES = {axis: _axis(axis) for axis in AXES}


class Layout(NamedTuple):
    noun: str  # what one row is
    names: dict[str, str]  # the columns in order, each with a pattern of its usual names
    widths: tuple[int, ...]  # how many of them a file may give; a single column is the last
    others: dict[str, str]  # the patterns of further columns that it knows
    on_sites: bool = False  # coordinates may say to which site a row belongs
    by_spin: bool = False  # two columns are the spins, and become rows

    @property
    def patterns(self) -> dict[str, str]:
        return self.names | self.others | _COUNTERS


POINTS_IN_SPACE = Layout("point", COORDINATES, (3,), {})
ONE_POTENTIAL = Layout("site", {"potential": _POTENTIAL}, (1,), {}, on_sites=True)
LAYOUTS = {
    "points": Layout("point", {"x": _axis("x"), "y": _axis("y")}, (2,), {"z": _axis("z")}),
    "curve": Layout(
        "point",
        {"x": r"x|s|t|tau|τ|time|fraction|progress|lm", "u": r"u|uumax|uu|y|f|value|shape|ramp|height|interaction"},
        (1, 2),
        {MISLEADING: _axis("z")},
    ),
    "list": Layout("value", {"u_scale": r"s|u|u?scale|value|factor|weight"}, (1,), COORDINATES, on_sites=True),
    "rows": Layout("row", {"h": r"h|hl|hi", "t": r"t|tl|ti"}, (2,), {}),
    "potential": Layout(
        "site",
        {"up": _spin("up|u|↑"), "down": _spin("down|dn|dw|d|↓")},
        (1, 2),
        ONE_POTENTIAL.names | COORDINATES | {MISLEADING: "mu|μ|chemicalpotential|spin"},
        on_sites=True,
        by_spin=True,
    ),
}
