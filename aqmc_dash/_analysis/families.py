"""Families of quantities: a correlation with all that is derived from it. Warnings and marks name whole families."""

import numpy as np
import xarray as xr
from numpy import ndarray

from .._model.dynamics import TIME_CORRELATIONS
from .._model.meanings import is_taken
from .._model.meanings.of_dynamics import RESPONSE_FAMILIES
from .._sums.wick_table import CORRELATIONS

# The variables that list families, with a space between them.
DOUBTFUL = "doubtful"
UNCONVERGED = "unconverged"


def family_of(name: str) -> str:
    """The correlation that a variable is derived from, or else the variable itself."""
    if not is_taken(name.removesuffix("_imag")):  # one of the user's own operators
        return name.removesuffix("_imag")
    if family := RESPONSE_FAMILIES.get(name.removesuffix("_by_orbital")):
        return family
    name = name.removeprefix("staggered_").removesuffix("_at_target").replace("_imag", "")
    for key, timed in TIME_CORRELATIONS.items():
        if name.startswith(key) or name == timed.susceptibility:
            return key
    matches = (key for key, entry in CORRELATIONS.items() if name.startswith(key) or name == entry.transform)
    return max(matches, key=len, default=name)


def is_listed(result: xr.Dataset, listing: str, name: str) -> ndarray:
    """For each point of a result, whether the variable `listing` names this variable's family."""
    if listing not in result:
        return np.zeros(result["sign"].shape if "sign" in result else (), bool)
    names = np.char.add(np.char.add(" ", np.asarray(result[listing].values, str)), " ")
    return np.char.find(names, f" {family_of(name)} ") >= 0


def is_doubtful(result: xr.Dataset, name: str) -> ndarray:
    """For each point of a result, whether its warnings call this variable's error bar into doubt."""
    return is_listed(result, DOUBTFUL, name)


def is_marked(result: xr.Dataset, name: str) -> ndarray:
    """For each point of a result, whether any warning names this variable, so that figures and tables mark it."""
    return np.asarray(is_doubtful(result, name) | is_listed(result, UNCONVERGED, name))
