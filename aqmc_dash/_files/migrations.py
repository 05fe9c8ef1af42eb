"""Bringing a result of an older format up to the present one, so that it can be continued or merged.

A new format adds one function to `_STEPS`, which turns the format before it into the new one.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from .._analysis.record import FORMAT_VERSION, from_json, recorded_parameters, to_json
from .._errors import FileError
from .._parameters import model_of


def _keep_neel_pattern(result: xr.Dataset) -> xr.Dataset:
    """On a custom lattice, format 1 staggered the Néel trial by rounded positions, and now the bonds decide.

    Where the two patterns differ, the trial that was sampled becomes a matrix, so that new sweeps sample it too.
    """
    p = recorded_parameters(result)
    if p.hopping is None or p.trial != "neel":
        return result
    lattice = model_of(p).lattice
    pattern = (-1.0) ** (lattice.cells.sum(axis=1) + lattice.orbital)
    if np.array_equal(pattern, lattice.stagger):
        return result
    scanned = {name for axis in from_json(result.attrs.get("scan", "{}")).values() for _, one in axis for name in one}
    if scanned & {"trial", "trial_spin"}:
        raise FileError("This scan varies a Néel trial whose pattern has since been corrected. Start it again.")
    field = np.diag(p.trial_spin * pattern)
    matrix = lattice.hopping - np.stack([field, -field])
    values = from_json(result.attrs["parameters"]) | {"trial": "custom"}
    del values["trial_spin"]
    dims = (*(f"trial_matrix_axis{axis}" for axis in range(3)), "real_imag")
    given = dims, np.stack([matrix.real, matrix.imag], axis=-1)
    return result.assign(given_trial_matrix=given).assign_attrs(parameters=to_json(values), trial="custom")


def _from_1_to_2(result: xr.Dataset) -> xr.Dataset:
    """Format 2 adds the variables `sums_<name>` beside `bins`. A missing one means "not measured", so none is added."""
    return _keep_neel_pattern(result)


_STEPS: dict[int, Callable[[xr.Dataset], xr.Dataset]] = {1: _from_1_to_2}


def migrated(result: xr.Dataset) -> xr.Dataset:
    """The result in the present format. The Dataset that is given stays as it is."""
    version = int(result.attrs.get("format_version", FORMAT_VERSION))
    if version != FORMAT_VERSION and version not in _STEPS:
        raise FileError(f"This result has format version {version}, which is unknown here. Upgrade aqmc-dash.")
    for older in range(version, FORMAT_VERSION):
        result = _STEPS[older](result).assign_attrs(format_version=older + 1)
    return result
