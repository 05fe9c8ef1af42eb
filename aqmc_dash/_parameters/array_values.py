"""The value of an array parameter, from a file, from typed text, or from the objects that Python libraries use."""

import numbers
import os
from typing import Any

import numpy as np
from numpy import ndarray

from .._errors import ParameterError
from .._reading import Reading, parse_array, read_array
from .._reading.limits import MAX_SITES, too_large
from .._reading.typed import numbers_in, parse_typed

# The kind of array that the reader is asked for.
KIND_OF = {
    "hopping": "matrix",
    "trial_matrix": "matrix",
    "bonds": "bonds",
    "orbitals": "points",
    "positions": "points",
    "ramp_table": "curve",
    "u_scale": "list",
    "steps": "rows",
}
_ONE_COLUMN = ("curve", "list")


def array_and_readings(name: str, value: Any) -> tuple[ndarray, list[Reading]]:
    """A read-only array of finite numbers, and what was read from each file on the way."""
    readings: list[Reading] = []
    if KIND_OF[name] == "matrix" and _is_one_for_each_spin(value):
        up, down = (_array(name, part, readings) for part in value)
        if up.shape != down.shape:
            sizes = " and ".join(" x ".join(map(str, part.shape)) for part in (up, down))
            raise ParameterError(name, f"The two matrices of {name} are {sizes}. Give both spins the same sites.")
        array = np.stack([up, down])
    else:
        array = _array(name, value, readings)
    if array.size == 0 or not np.isfinite(array).all():
        raise ParameterError(name, f"{name} is empty or holds NaN or infinity. Give finite numbers.")
    if KIND_OF[name] in _ONE_COLUMN and array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    array = array if array.imag.any() else array.real.copy()
    array.flags.writeable = False
    return array, readings


def _is_one_for_each_spin(value: Any) -> bool:
    """Whether these are two whole matrices that NumPy cannot put together by itself."""
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    return is_pair and any(isinstance(part, os.PathLike) or hasattr(part, "toarray") for part in value)


def _array(name: str, value: Any, readings: list[Reading]) -> ndarray:
    kind = KIND_OF[name]
    if isinstance(value, os.PathLike):
        readings.append(read_array(value, kind))
        return readings[-1].values.astype(complex)
    if isinstance(value, str):
        return _typed(name, value)
    if too_large(shape := _shape(value)):
        size = " x ".join(f"{length:,}" for length in shape)
        raise ParameterError(name, f"{name} is too large: it is {size}, and the limit is {MAX_SITES} sites.")
    if kind != "matrix" and any(isinstance(column, str) for column in getattr(value, "columns", ())):
        readings.append(parse_array(value.to_csv(index=False).encode(), name, kind))  # a DataFrame, read by name
        return readings[-1].values.astype(complex)
    try:
        if "step_kind" in getattr(value, "dims", ()):  # a scan pads the steps of its shallower points with NaN
            value = value.transpose(..., "step_kind").dropna("layer", how="all")
        if kind == "list" and isinstance(value, numbers.Real):
            value = [value]
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        # TOML has no complex numbers or fractions, so they come as text.
        return np.array(numbers_in(array.tolist()) if array.dtype.kind == "U" else array, complex)
    except (TypeError, ValueError, OverflowError):
        message = f"{name} is unreadable. Give numbers in rows of equal length, or a pathlib.Path to a table."
        raise ParameterError(name, message) from None


def _shape(value: Any) -> tuple[int, ...]:
    """The shape of a sparse, lazy or nested value, found without building it."""
    lengths: list[int] = []
    while isinstance(value, list | tuple | range) and value and len(lengths) < 4:
        lengths.append(len(value))
        value = value[0]
    return (*lengths, *getattr(value, "shape", ()))


def _typed(name: str, text: str) -> ndarray:
    """Text is never taken for a path, because it also arrives from the visitors of a server."""
    advice = "Write rows like '0 0; 0 1/2', or give a pathlib.Path to a table"
    try:
        rows = parse_typed(text)
    except ValueError as error:
        raise ParameterError(name, f"{name} is unreadable: {error}. {advice}.") from None
    try:
        return np.array(rows, complex, ndmin=1 if KIND_OF[name] in _ONE_COLUMN else 2)
    except ValueError:
        raise ParameterError(name, f"{name} is unreadable: its rows differ in length. {advice}.") from None
