"""The value of an array parameter, from a file, from typed text, or from the objects that Python libraries use."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from .._errors import FileError, ParameterError
from .._reading import Reading, for_each_spin, parse_together, read_array
from .._reading.frames import has_own_index, is_labelled, read_labelled
from .._reading.pair_tables import with_every_j
from .._reading.size_limits import MAX_SITES, too_large
from .._reading.typed import numbers_in, parse_typed

# The kind of array that the reader is asked for.
KIND_OF = {
    "hopping": "matrix",
    "trial_matrix": "matrix",
    "bonds": "bonds",
    "orbitals": "points",
    "cell_vectors": "points",
    "positions": "points",
    "ramp_table": "curve",
    "u_scale": "list",
    "potential": "potential",
    "steps": "rows",
    "interactions": "pairs",
}
BY_SPIN = ("hopping", "trial_matrix", "bonds", "potential")  # these may be given once for each spin
OF_CELL = ("orbitals", "cell_vectors")  # these may come with a file of bonds
_ONE_COLUMN = ("curve", "list", "potential")
# So many numbers by themselves are one row.
_WIDTHS_OF = {"bonds": (5, 6), "pairs": (3, 4, 5, 6, 7), "points": (2, 3), "rows": (2,), "matrix": (1,)}


def cell_of(reading: Reading) -> dict[str, ndarray]:
    """The other parameters that came with a file of bonds."""
    found = {"orbitals": reading.orbitals, "cell_vectors": reading.vectors}
    return {name: value for name, value in found.items() if value is not None}


def with_cell(reading: Reading, cell: Mapping[str, ndarray]) -> Reading:
    """The reverse of `cell_of`."""
    return replace(reading, orbitals=cell.get("orbitals"), vectors=cell.get("cell_vectors"))


def parse_files(name: str, files: Sequence[tuple[str, bytes]], with_z: bool = False) -> Reading:
    """The value of this parameter from the names and contents of files that were uploaded together."""
    return _for_both_spins(name, parse_together(files, KIND_OF[name], with_z))


def read_files(name: str, value: Any, with_z: bool = False) -> Reading:
    """The value as a read-only array of finite numbers. The summary is empty if it did not come from a file.

    `with_z` says that the lattice has a third axis.
    """
    if name not in BY_SPIN or not _is_one_for_each_spin(name, value):
        return _for_both_spins(name, _reading(name, value, with_z))
    up, down = (_tidied(name, _reading(name, part, with_z)) for part in value)
    try:
        return _tidied(name, for_each_spin(up, down, KIND_OF[name], name))
    except FileError as error:
        raise ParameterError(name, str(error)) from None


def _for_both_spins(name: str, reading: Reading) -> Reading:
    if reading.spin:
        advice = "Give the other spin too, or call the column 'potential' if it is for both"
        raise ParameterError(name, f"{name} has a column for spin {reading.spin} only. {advice}.")
    return _tidied(name, reading)


def _tidied(name: str, reading: Reading) -> Reading:
    array = reading.values
    kind = KIND_OF[name]
    if array.size == 0 or not np.isfinite(array).all():
        raise ParameterError(name, f"{name} is empty or holds NaN or infinity. Give finite numbers.")
    if kind in _ONE_COLUMN and array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim < 2 and array.size in _WIDTHS_OF.get(kind, ()):
        array = array.reshape(1, -1)
    array = array.copy() if array.imag.any() else array.real.copy()
    array.flags.writeable = False
    return replace(reading, values=array)


def _is_one_for_each_spin(name: str, value: Any) -> bool:
    """Whether these are two whole tables that NumPy may be unable to put together by itself."""
    if not isinstance(value, list | tuple) or len(value) != 2:
        return False
    if any(isinstance(part, os.PathLike | Reading) or hasattr(part, "toarray") for part in value):
        return True
    if any(is_labelled(part) and part.ndim >= (1 if name == "potential" else 2) for part in value):
        return True
    return KIND_OF[name] == "bonds" and all(len(_shape(part)) == 2 for part in value)


def _reading(name: str, value: Any, with_z: bool) -> Reading:
    kind = KIND_OF[name]
    if isinstance(value, Reading):
        return value
    if isinstance(value, os.PathLike):
        return read_array(value, kind, with_z)
    if isinstance(value, str):
        return Reading(_typed(name, value, with_z), "")
    shape = _shape(value)
    is_long_list = kind in ("bonds", "pairs") and len(shape) > 1 and not too_large((math.prod(shape[:-1]), shape[-1]))
    if too_large(shape) and not is_long_list:
        size = " x ".join(f"{length:,}" for length in shape)
        raise ParameterError(name, f"{name} is too large: it is {size}, and the limit is {MAX_SITES} sites.")
    if {"layer", "step_kind"} == set(getattr(value, "dims", ())):  # a scan pads its shallower points with NaN
        value = value.transpose(..., "step_kind").dropna("layer", how="all")
    if is_labelled(value):
        return read_labelled(value, name, kind, with_z)
    if isinstance(value, list | tuple) and any(map(has_own_index, value)):
        advice = "Put them together in one DataFrame, or give their values alone"
        raise ParameterError(name, f"The rows of {name} each have an index of their own. {advice}.")
    return Reading(_from_object(name, _evened(name, value, with_z)), "")


def _evened(name: str, rows: Any, with_z: bool) -> Any:
    try:
        return with_every_j(rows, name, with_z) if KIND_OF[name] == "pairs" else rows
    except FileError as error:
        raise ParameterError(name, str(error)) from None


def _from_object(name: str, value: Any) -> ndarray:
    try:
        if KIND_OF[name] in ("list", "potential") and isinstance(value, numbers.Real):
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


def _typed(name: str, text: str, with_z: bool) -> ndarray:
    """Text is never taken for a path, because it also arrives from the visitors of a server."""
    example = "0 0 1 0 0.9; 0 0 2 0 0.4" if KIND_OF[name] == "pairs" else "0 0; 0 1/2"
    advice = f"Write rows like {example!r}, or give a pathlib.Path to a table"
    try:
        rows = parse_typed(text)
    except ValueError as error:
        raise ParameterError(name, f"{name} is unreadable: {error}. {advice}.") from None
    if name in BY_SPIN and _is_one_for_each_spin(name, rows):
        return read_files(name, rows).values
    rows = _evened(name, rows, with_z)
    try:
        return np.array(rows, complex, ndmin=1 if KIND_OF[name] in _ONE_COLUMN else 2)
    except ValueError:
        raise ParameterError(name, f"{name} is unreadable: its rows differ in length. {advice}.") from None
