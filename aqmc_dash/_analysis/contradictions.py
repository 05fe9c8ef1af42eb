"""Where a Dataset contradicts its recorded parameters.

`xr.concat` keeps the attributes of its first piece, so the record then says nothing true of the others.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._errors import ParameterError
from .._parameters import ARRAYS, COMPOUND, NAMES, Parameters, declared, model_of, same_value, values_of
from .._parameters.coercion import coerce

_SAME = 1e-6  # relative; a coordinate may have single precision
_MISSED_DENSITY = 0.05  # `density` may be the one that was measured, which tuning brings at least so close


def in_copies(recorded: Mapping[str, Any], copies: list[dict[str, Any]], ignored: Collection[str]) -> Iterator[str]:
    """`copies` are the records that the pieces brought along in a variable."""
    for copy in copies:
        for name, value in copy.items():
            if name not in ignored and name in recorded and not same_value(value, recorded[name]):
                yield f"it holds data for {name} = {value}, but records {name} = {recorded[name]}"


def in_arrays(result: xr.Dataset) -> Iterator[str]:
    for name in ARRAYS:
        if f"given_{name}" in result.variables:
            first, *others = given_arrays(result, name)
            if not all(np.array_equal(first, other, equal_nan=True) for other in others):
                yield f"its pieces differ in {name}"


def given_arrays(result: xr.Dataset, name: str) -> np.ndarray:
    """[piece, ..., (real, imaginary)] of an array that the user gave. Only a joined result has several pieces."""
    array = result.variables[f"given_{name}"]
    own = [dim for dim in array.dims if dim == "real_imag" or str(dim).startswith(f"{name}_axis")]
    return array.transpose(..., *own).values.reshape(-1, *(array.sizes[dim] for dim in own))


def in_coordinates(result: xr.Dataset, p: Parameters, ignored: Collection[str]) -> Iterator[str]:
    """`ignored` are the axes of its scan, and the parameters that change along them."""
    coordinates = set(result.coords) - set(ignored)
    settings = {name: value for name, value in values_of(p).items() if name not in COMPOUND}
    if "nx" not in ignored and "size" in coordinates:
        settings["size"] = p.nx if p.nx == p.ny else f"{p.nx} x {p.ny}"
    if "density" not in ignored and p.mu is None:
        settings["target_density"] = p.density
        if "nx" not in ignored and "electrons" in coordinates:
            settings["electrons"] = p.density * model_of(p).sites
    if p.mu is not None:
        del settings["density"]
    for name, value in settings.items():
        if name in coordinates and value is not None:  # a blank setting is filled in by the run
            for label in np.ravel(result[name]).tolist():
                if not _is_same(name, label, value):
                    yield f"it has the coordinate {name} = {label}, but records {name} = {value}"


def _is_same(name: str, label: Any, value: Any) -> bool:
    if isinstance(label, str) and name in NAMES:
        try:
            label = coerce(declared(name), label)
        except ParameterError:
            return False
    if isinstance(label, int | float) and isinstance(value, int | float):
        return bool(np.isclose(label, value, rtol=_SAME, atol=_MISSED_DENSITY * (name == "density")))
    return bool(label == value)


def in_contents(result: xr.Dataset, p: Parameters) -> Iterator[str]:
    """Of one point. These tell on swapped labels, and on the pieces of formats that kept no copy of their record."""
    model = model_of(p)
    expected = {} if p.mu is None else {"mu": p.mu}
    if not (model.optimises or model.ansatz.is_constrained):  # these may have chosen other steps
        expected |= {"dtau_used": model.schedule.dtau, "integrated_u": model.schedule.u @ model.schedule.times}
    if model.ansatz.uses("steps"):
        expected["schedule"] = model.u
    for name, value in expected.items():
        if name in result.variables:
            stored = np.ravel(result.variables[name])
            is_idle = np.isnan(stored) | ((stored == 0) & (name == "schedule"))
            for other in stored[~is_idle & ~np.isclose(stored, value, rtol=_SAME, atol=0)]:
                yield f"its {name} is {other:g}, but what it records, with U = {p.U:g}, gives {value:g}"
