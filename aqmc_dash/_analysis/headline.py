"""A result's warnings as one short line, and the details that concern one quantity.

A warning is a line of text, in new results as in stored ones. Its kind is known by a phrase that it contains.
"""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from .families import DOUBTFUL, UNCONVERGED, family_of, is_listed

TAIL_WARNING = "A few rare samples dominate"
SLOW_WARNING = "A slow mode dominates"
COARSE_STEP = "The time step is coarse"
NOT_CONVERGED = "This state has not converged"
NOT_MEASURED = "Nothing has been measured yet."
TRIAL_WARNING = "Another trial state moves"
ORDER_WARNING = "The order of the trial state remains in"
NODE_WARNING = "The dropped walkers would have moved"
SMALL_POPULATION = "The population is small"
TRIAL_UNTESTED = "No other trial state has been compared"
_LONGEST = 120  # characters of a headline, before it says where the details are
_LONGEST_WHOLE = 160  # a lone warning of up to this length is given whole, since it includes its remedy
_MOST_NAMED = 2  # families in a headline
_PLACE = re.compile(r"At (?:every point|[^:]* = [^:]*): ")  # how a scan says which points have a warning
_FIRST_CLAUSE = re.compile(r"[.:;,] |\.$")


class WarningKind(NamedTuple):
    phrase: str
    gist: str  # {} stands for the families
    listing: str = ""  # the variable that names the families, if the warning concerns only some


# The gravest first. A line of no kind, such as a failure, comes before them all.
_KINDS = (
    WarningKind("before anything was measured", "nothing was measured"),
    WarningKind("measurements in imaginary time", "too few measurements in imaginary time"),
    WarningKind("The chains are frozen", "the chains are frozen"),
    WarningKind("cannot be told from zero", "the sign is lost"),
    WarningKind("The chains are trapped", "the chains are trapped"),
    WarningKind("A chain is stuck", "a chain is stuck"),
    WarningKind(NOT_CONVERGED, "the state has not converged", UNCONVERGED),
    WarningKind("The projection has not converged", "the projection has not converged"),
    WarningKind(COARSE_STEP, "dtau is coarse"),
    WarningKind(SMALL_POPULATION, "too few walkers"),
    *(
        WarningKind(phrase, "the constraint biases {}", DOUBTFUL)
        for phrase in (TRIAL_WARNING, NODE_WARNING, ORDER_WARNING)
    ),
    WarningKind(TRIAL_UNTESTED, "the trial state is untested"),
    WarningKind("The run is too short", "too few sweeps"),
    WarningKind("Sweeps stay correlated", "too few sweeps"),
    WarningKind("The chains disagree", "the chains disagree"),
    WarningKind("The chains may be trapped", "the chains may be trapped"),
    WarningKind("the warm-up was too short", "the warm-up was too short"),
    WarningKind("Tuning did not reach", "the density is off target"),
    WarningKind("The energy's error is", "target_error was not reached"),
    WarningKind("The scan is too coarse", "too few values of beta for thermodynamics"),
    WarningKind(SLOW_WARNING, "doubtful error bars on {}", DOUBTFUL),
    WarningKind(TAIL_WARNING, "doubtful error bars on {}", DOUBTFUL),
)


def _kind_of(line: str) -> WarningKind:
    for kind in _KINDS:
        if kind.phrase in line:
            return kind
    clause = _FIRST_CLAUSE.split(_PLACE.sub("", line, count=1))[0]
    return WarningKind("", clause[:1].lower() + clause[1:] if clause.split(" ")[0].istitle() else clause)


def _named(line: str) -> list[str]:
    """The families in a warning about error bars, which lists them after its phrase."""
    _, _, rest = line.partition(_kind_of(line).phrase)
    return rest.split(".")[0].replace(",", " ").split()


def is_narrow(line: str) -> bool:
    """Whether a warning concerns only some error bars, and not the energy's."""
    return _kind_of(line).listing == DOUBTFUL and "energy" not in _named(line)


def is_general(line: str) -> bool:
    """Whether a warning concerns every estimate, and not only those that it names."""
    return not _kind_of(line).listing


def _some(names: list[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} more"
    return ", ".join(names)


def gist(text: str) -> str:
    """Any number of warnings in a few words each, as far as one line holds them."""
    lines = text.splitlines()
    kinds = sorted(map(_kind_of, lines), key=lambda kind: _KINDS.index(kind) if kind.phrase else -1)

    def families(kind: WarningKind) -> str:
        named = dict.fromkeys(name for line in lines if _kind_of(line).gist == kind.gist for name in _named(line))
        return _some(sorted(named, key=lambda name: name != "energy"))

    gists = (kind.gist.format(families(kind)) if kind.listing == DOUBTFUL else kind.gist for kind in kinds)
    parts = list(dict.fromkeys(gists))
    shown = len(parts)
    while shown > 1 and len("; ".join(parts[:shown])) > _LONGEST:
        shown -= 1
    return "; ".join(parts[:shown]) + (f"; and {len(parts) - shown} more" if shown < len(parts) else "")


def is_brief(text: str) -> bool:
    return "\n" not in text and len(text) <= _LONGEST_WHOLE


def headline(result: xr.Dataset, details: str) -> str:
    """The one line that a run or a scan prints, or nothing. `details` says where to find the rest."""
    text = str(result.attrs.get("warnings", ""))
    if not text:
        return ""
    if is_brief(text):
        return f"Warning: {text}"
    warned = np.ravel(result["warnings"]) != "" if "warnings" in result else np.zeros(0)
    where = f" at {warned.sum()} of {warned.size} points" if warned.size > 1 and warned.any() else ""
    return f"Warning{where}: {gist(text)}. {details}"


def concerning(result: xr.Dataset, name: str, text: str) -> str:
    """Those of these warnings that single out this variable."""

    def concerns(line: str) -> bool:
        listing = _kind_of(line).listing
        if listing == DOUBTFUL:
            return family_of(name) in _named(line)
        return bool(listing and is_listed(result, listing, name).any())

    return "\n".join(filter(concerns, text.splitlines()))


def attach_warnings(result: xr.Dataset) -> None:
    """Give each estimate that a warning singles out that warning, as `attrs["warning"]`."""
    text = "\n".join(line for line in result.attrs["warnings"].splitlines() if _kind_of(line).listing)
    if not text:
        return
    for name, variable in result.variables.items():
        if f"{name}_err" in result.variables and (detail := concerning(result, str(name), text)):
            variable.attrs["warning"] = detail
