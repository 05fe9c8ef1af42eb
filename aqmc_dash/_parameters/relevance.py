"""Which parameters have an effect, given the others. The functions take the values of all parameters."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._model.ansatz import ANSATZ_OF, OWN_STEPS, Ansatz
from .._model.cells import LATTICES
from .._model.directions import AXES, PLANE
from .._model.geometry import BOUNDARIES, crosses, is_too_short
from .._model.schedule import RAMPS
from .._model.trials import TRIALS
from .coercion import coerce, is_blank
from .declarations import DEFAULTS, declared

Values = Mapping[str, Any]
OF_THIRD_AXIS = ("nz", "boundary_z", "twist_z")


def _owners() -> dict[str, tuple[str, tuple[str, ...]]]:
    tables: dict[str, Mapping[str, Any]] = {"lattice": LATTICES, "ramp": RAMPS, "trial": TRIALS}
    owners = {
        setting: (chooser, tuple(name for name, other in table.items() if setting in other.settings))
        for chooser, table in tables.items()
        for entry in table.values()
        for setting in entry.settings
    }
    periodic = ("lattice", tuple(name for name, kind in LATTICES.items() if kind.periodic))
    solid = ("lattice", tuple(name for name, kind in LATTICES.items() if kind.takes_nz))
    owners |= dict.fromkeys(OF_THIRD_AXIS, solid)
    owners["V"] = ("lattice", tuple(name for name, kind in LATTICES.items() if not kind.selected_by))
    return owners | dict.fromkeys(("boundary_x", "boundary_y", "twist_x", "twist_y", "flux"), periodic)


# Settings of one lattice, ramp or trial, which are refused beside another: name -> (the chooser, its values).
BELONGS_TO = _owners()

_TRIAL = ("trial", *(name for name, (chooser, _) in BELONGS_TO.items() if chooser == "trial"))


def _ansatz(values: Values) -> Ansatz:
    return ANSATZ_OF[values["method"]]


def is_slater(values: Values) -> bool:
    return math.isinf(_ansatz(values).trial_time(values))


def shape_of(values: Values) -> tuple[int, ...]:
    """The number of unit cells along each of the lattice's two or three axes."""
    kind = LATTICES[values["lattice"]]
    nz = (values["nz"] or kind.usual_nz) if kind.takes_nz else None
    return (values["nx"], values["ny"], nz) if nz else (values["nx"], values["ny"])


def has_third_axis(given: Values) -> bool:
    """From settings as they were typed, before any file is read. A scan may have a list of lattices."""
    lattice = given.get("lattice", DEFAULTS["lattice"])
    always = not isinstance(lattice, list) and LATTICES[coerce(declared("lattice"), lattice)].usual_nz
    return bool(always) or not is_blank(given.get("nz"))


def _has_no_seed(values: Values) -> bool:
    return "trial_qx" in TRIALS[values["trial"]].settings and values["trial_qx"] is None


def _is_flat(values: Values, axis: str) -> bool:
    return values[f"n{axis}"] == 1 and not crosses(values[f"boundary_{axis}"], 1)


def _is_line(values: Values) -> bool:
    return sum(not _is_flat(values, axis) for axis in AXES[: len(shape_of(values))]) < PLANE


def _is_one_site(values: Values) -> bool:
    """Of a built-in lattice."""
    kind = LATTICES[values["lattice"]]
    if kind.selected_by or not all(_is_flat(values, axis) for axis in AXES[: len(shape_of(values))]):
        return False
    return len(kind.build(**kind.settings_in(values)).orbitals) == 1


def _has_lost_phase(values: Values, axis: str) -> bool:
    """Whether the boundary has a phase, but no bond to put it on."""
    boundary = values[f"boundary_{axis}"]
    length = values[f"n{axis}"]
    return bool(BOUNDARIES[boundary].angle and length) and is_too_short(boundary, length)


_TOO_SHORT = "a direction shorter than 3 is open, unless it is 'wrapped', where a twist of 1 makes it antiperiodic"
# Settings that are accepted and then ignored: their names, when that happens, and why.
_IGNORED: list[tuple[tuple[str, ...], Callable[[Values], Any], str]] = [
    (("density",), lambda v: v["mu"] is not None, "mu is given, which turns density tuning off"),
    (("nx", "ny"), lambda v: not LATTICES[v["lattice"]].periodic, "the hopping matrix sets the sites"),
    (("flux_spins", "flux_width", "flux_centre"), lambda v: not v["flux"], "there is no flux"),
    (("dtau",), lambda v: _ansatz(v).uses("steps") and not v["dynamics"], OWN_STEPS),
    (_TRIAL, lambda v: not is_slater(v) and v["beta_trial"] == 0, "the trial state has no effect at beta_trial = 0"),
    (("trial_qy", "trial_phase"), _has_no_seed, "a mean-field trial uses it only together with trial_qx"),
    (("spin_excess",), lambda v: not is_slater(v), "only a Slater trial (beta_trial=inf) fixes the spin"),
    (("min_sign",), lambda v: v["steps"] is not None, "nothing is optimised when steps are given"),
    (("tau_max",), lambda v: not v["dynamics"], "dynamics is off"),
    (("t_x",), lambda v: _is_flat(v, "x"), "the lattice is one cell long"),
    (("t_y",), lambda v: _is_flat(v, "y"), "the lattice is one cell wide"),
    (("t_perp",), lambda v: _is_flat(v, "z"), "the lattice is one cell high"),
    (("t_prime",), lambda v: _is_line(v) and _is_flat(v, "x"), "the lattice is one cell long"),
    (("t_prime",), lambda v: _is_line(v) and _is_flat(v, "y"), "the lattice is one cell wide"),
    (("V",), _is_one_site, "the lattice is one site, which has no neighbours"),
    (("boundary_z", "twist_z"), lambda v: len(shape_of(v)) == PLANE, "without nz the lattice has no third axis"),
    (("boundary_x",), lambda v: _has_lost_phase(v, "x"), _TOO_SHORT),
    (("boundary_y",), lambda v: _has_lost_phase(v, "y"), _TOO_SHORT),
    (("boundary_z",), lambda v: _has_lost_phase(v, "z"), _TOO_SHORT),
]


def ignored(values: Values) -> Iterator[tuple[str, str]]:
    """Each parameter that has no effect, with the reason. A name may come twice."""
    for unused, reason in _ansatz(values).unused.items():
        yield unused, reason
        yield from ((name, reason) for name, (chooser, _) in BELONGS_TO.items() if chooser == unused)
    for names, condition, reason in _IGNORED:
        if condition(values):
            yield from ((name, reason) for name in names)


def belongs(name: str, values: Values) -> bool:
    if name not in BELONGS_TO:
        return True
    chooser, owners = BELONGS_TO[name]
    return values[chooser] in owners


def applies(name: str, values: Values) -> bool:
    """Whether a parameter has an effect beside these valid values. Missing ones take their defaults."""
    values = DEFAULTS | dict(values)
    return belongs(name, values) and name not in dict(ignored(values))
