"""The Dataset that holds a value with its error and its samples."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.jackknife import covariance_of, value_and_error
from ..._methods.stage import SAMPLE

_KEPT_ATTRS = ("format", "format_version", "versions", "parameters", "provenance", "scan")


def estimate_dataset(value: xr.DataArray, samples: np.ndarray, covariance: bool = False) -> xr.Dataset:
    dims = value.dims
    with np.errstate(invalid="ignore"):
        shifts = samples - samples[0]  # exactly zero for an exact value, whose mean over the samples would round
        _, error = value_and_error(shifts)
        variables: dict[str, Any] = {
            "value": (dims, samples[0], {"long_name": "value of the function"}),
            "value_err": (dims, error, {"long_name": "standard error of value"}),
            "samples": ((SAMPLE, *dims), samples[1:], {"long_name": "value with each bin left out in turn"}),
        }
        coords: dict[Any, Any] = {name: label.variable for name, label in value.coords.items()}
        if covariance:
            twins = {dim: f"{dim}_2" for dim in dims}
            coords |= {twin: (twin, value[dim].values) for dim, twin in twins.items() if dim in value.coords}
            about = {"long_name": "covariance between the entries of value"}
            variables["covariance"] = ((*dims, *twins.values()), covariance_of(shifts), about)
    return xr.Dataset(variables, coords)


def with_record(estimated: xr.Dataset, results: Sequence[xr.Dataset], notes: Iterable[str]) -> xr.Dataset:
    """With the warnings of all results, and the settings of the first, so that it can be saved."""
    first = results[0]
    texts = [*(str(result.attrs.get("warnings", "")) for result in results), *notes]
    lines = dict.fromkeys(line for text in texts for line in text.splitlines())
    attrs = {name: first.attrs[name] for name in _KEPT_ATTRS if name in first.attrs}
    given = {name: array.variable for name, array in first.items() if str(name).startswith("given_")}
    return estimated.assign(given).assign_attrs(attrs, kind="estimate", warnings="\n".join(lines))
