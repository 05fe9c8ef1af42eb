"""How a Dataset records the parameters and versions that made it. This is part of the file format."""

import functools
import json
import math
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from .._engine.arrays import CORRELATIONS, SCALARS
from .._errors import FileError, ParameterError
from .._parameters import (
    ARRAYS,
    Parameters,
    from_values,
    values_of,
)
from .table import Table

FORMAT = "aqmc-dash"
FORMAT_VERSION = 1


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return "inf" if value == math.inf else value


def to_json(value: Any) -> str:
    """Strict JSON, in which infinity is the text "inf"."""
    return json.dumps(_plain(value), allow_nan=False)


def from_json(text: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError, RecursionError):
        raise FileError("This result is damaged: its record of the settings is not readable.") from None


@functools.cache
def _versions() -> str:
    return ", ".join(f"{name} {metadata.version(name)}" for name in ("aqmc-dash", "numpy", "scipy", "numba", "xarray"))


def record(table: Table, p: Parameters) -> dict[str, Any]:
    """Put the matrices that the user gave into the table, and return the attributes for everything else."""
    values = {name: value for name, value in values_of(p).items() if name not in ARRAYS}
    for name in ARRAYS:
        if (array := getattr(p, name)) is not None:
            dims = [f"{name}_axis{axis}" for axis in range(array.ndim)]
            table.put(f"given_{name}", np.stack([array.real, array.imag], axis=-1), *dims, "real_imag")
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": _versions(),
        "parameters": to_json(values),
        # NetCDF has no attributes of type bool.
        **{name: int(v) if isinstance(v, bool) else v for name, v in values.items() if v is not None},
        "bin_columns": f"{', '.join(SCALARS)}; n_up, then n_dn, by site; by class of pairs: {', '.join(CORRELATIONS)}",
    }


def parameters_of(result: xr.Dataset) -> Parameters:
    """The parameters that made a result; for a scan, those before its axes changed them."""
    if "parameters" not in result.attrs:
        raise FileError("This Dataset is not a result of aqmc-dash, or has lost its attributes.")
    values = from_json(result.attrs["parameters"])
    for name in ARRAYS:
        if f"given_{name}" in result.variables:
            values[name] = result[f"given_{name}"].values @ np.array([1, 1j])
    try:
        return from_values(values)
    except ParameterError as error:
        raise FileError(f"This result's parameters are not valid here: {error}") from None
