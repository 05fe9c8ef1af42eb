"""The structure factors and n_k of format 1, computed again from its sums.

That format left out the pairs of unlike orbitals, and mixed `spin_xx` into the spin's structure factor.
"""

import warnings

import numpy as np
import xarray as xr

from .._analysis.jackknife import value_and_error
from .._analysis.observables import Observables
from .._analysis.record import asked_parameters
from .._analysis.slow_modes import slow_mode
from .._errors import FileError
from .._parameters import model_of
from .migrations import in_reported_cells, migrated
from .tallies import of_chain, stored_tally

_TRANSFORMS = ("spin_structure", "charge_structure", "n_k")
_VARIABLES = (*_TRANSFORMS, *(f"{name}_err" for name in _TRANSFORMS))
_ROUNDING = 1e-9  # format 1 gave its wave vectors 10 digits


def with_right_transforms(result: xr.Dataset, name: str) -> xr.Dataset:
    """Any other format is returned as it is. `name` is that of the file."""
    stored = [variable for variable in _VARIABLES if variable in result]
    if int(result.attrs["format_version"]) > 1 or not stored:
        return result
    try:
        found = _at_every_point(migrated(in_reported_cells(result)), stored)
    except (FileError, KeyError, IndexError, ValueError):  # such as a part of a result, saved without its bins
        if _has_one_orbital(result):
            return result
        message = f"{name} has wrong structure factors and n_k, and no sums to mend them with. They are left out."
        warnings.warn(message, UserWarning, stacklevel=4)
        return result.drop_vars(stored)
    return result.assign({variable: result[variable].copy(data=found[variable]) for variable in stored})


def _has_one_orbital(result: xr.Dataset) -> bool:
    return '"lattice"' not in result.attrs.get("scan", "") and result.attrs.get("lattice") in ("square", "triangular")


def _at_every_point(result: xr.Dataset, variables: list[str]) -> dict[str, np.ndarray]:
    found = {variable: result[variable].copy() for variable in variables}
    for at in np.ndindex(result["sign"].shape):
        place = dict(zip(result["sign"].dims, at, strict=True))
        point = result.isel(place)
        if point["sign_lost"]:
            continue
        transforms = _transforms(point)
        for variable, whole in found.items():
            own = transforms.get(variable)
            whole[place] = np.nan if own is None else _at_waves(own, point[variable])
    return {variable: whole.values for variable, whole in found.items()}


def _at_waves(own: xr.DataArray, stored: xr.DataArray) -> np.ndarray:
    """A scan over sizes has more wave vectors than one point, and a slice has fewer."""
    waves = {dim: np.atleast_1d(stored[dim]) for dim in own.dims}
    chosen = own.reindex(waves, method="nearest", tolerance=_ROUNDING)
    return chosen.squeeze([dim for dim in own.dims if dim not in stored.dims]).transpose(*stored.dims).values


def _transforms(point: xr.Dataset) -> dict[str, xr.DataArray]:
    model = model_of(asked_parameters(point))
    observables = Observables(model)
    chains = (of_chain(point, chain) for chain in range(point.sizes["chain"]))
    tallies = [stored_tally(chain, observables.layout) for chain in chains]
    sums = observables.sums(tallies, int(point["bin_sweeps"]))
    correlations = observables.correlations
    found = {}
    with np.errstate(all="ignore"):
        for name, samples, dims in correlations.samples(sums, float(point["mu"])):
            if name in _TRANSFORMS:
                value, error = value_and_error(samples)
                error = error * slow_mode(samples).growth
                waves = [(dim, correlations.labels[dim]) for dim in dims]
                found[name] = xr.DataArray(value, waves)
                found[f"{name}_err"] = xr.DataArray(0 * value if model.free else error, waves)
    return found
