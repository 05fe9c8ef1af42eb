"""How a Dataset records the parameters and versions that made it. This is part of the file format."""

import functools
import itertools
import json
import math
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._errors import FileError, ParameterError
from .._model.model import Model
from .._model.operators import OperatorSums
from .._parameters import (
    ARRAYS,
    FLUX_CENTRE,
    Parameters,
    changed_values,
    from_values,
    model_of,
    provenance,
    quietly_replaced,
    values_of,
)
from .._parameters.operator_values import stored_sums
from .._parameters.relevance import OF_THIRD_AXIS
from .._sums.layout import SCALARS
from . import contradictions
from .charge_gap import FILLINGS
from .spin_tables import SPIN, taken_at
from .table import Table

FORMAT = "aqmc-dash"
FORMAT_VERSION = 4
POINT_NUMBER = "scan_point"  # a variable that counts a scan's points, and so tells where a slice was taken
TWIST = "twist"  # the dimension that counts quasi-random twists
OWN_SAMPLING = f"{POINT_NUMBER}_sampling"  # where a merged point has another seed, length or chains than its scan
_CHOSEN = "chosen_parameters"
_COPY = "given_parameters"  # attrs["parameters"] as a variable, which stays with its piece when results are joined
CHANNEL_USED = "channel_used"
BIN_COLUMNS = f"{', '.join(SCALARS)}; n_up, then n_dn, by site"
_REMEMBERED_SCANS = 4  # a figure may take turns between a few results

# For each dimension of a scan, its labels, each with the changes that it makes to the parameters.
Axes = dict[str, list[tuple[Any, dict[str, Any]]]]


def _plain(value: Any) -> Any:
    if isinstance(value, ndarray):
        parts = {"real": value.real, "imag": value.imag} if np.iscomplexobj(value) else {"real": value}
        return {"array": {name: part.tolist() for name, part in parts.items()}}
    if isinstance(value, OperatorSums):
        return str(value)
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and value == math.inf:
        return "inf"
    return value.item() if isinstance(value, np.generic) else value


def _with_arrays(found: dict[str, Any]) -> Any:
    parts = found.get("array")
    if not isinstance(parts, dict) or "real" not in parts:
        return found
    return np.array(parts["real"]) + 1j * np.array(parts["imag"]) if "imag" in parts else np.array(parts["real"])


def to_json(value: Any) -> str:
    """Strict JSON. Infinity is the text "inf", and an array is {"array": {"real": [...], "imag": [...]}}."""
    return json.dumps(_plain(value), allow_nan=False)


def from_json(text: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(text, object_hook=_with_arrays))
    except (ValueError, TypeError, RecursionError):
        raise FileError("This result is damaged: its record of the settings is not readable.") from None


@functools.cache
def _versions() -> str:
    return ", ".join(f"{name} {metadata.version(name)}" for name in ("aqmc-dash", "numpy", "scipy", "numba", "xarray"))


def _attribute(value: Any) -> Any:
    """NetCDF has attributes of numbers and of text only."""
    if isinstance(value, OperatorSums):
        return str(value)
    return int(value) if isinstance(value, bool) else value


def record(table: Table, p: Parameters) -> dict[str, Any]:
    """Put the matrices that the user gave into the table, and return the attributes for everything else."""
    unused = set(OF_THIRD_AXIS) - changed_values(p).keys() if p.nz is None else set()
    values = {name: value for name, value in values_of(p).items() if name not in (*ARRAYS, *unused)}
    for name in ARRAYS:
        if (array := getattr(p, name)) is not None:
            dims = [f"{name}_axis{axis}" for axis in range(array.ndim)]
            table.put(f"given_{name}", np.stack([array.real, array.imag], axis=-1), *dims, "real_imag")
    table.put(_COPY, to_json(values))
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": _versions(),
        "parameters": table[_COPY].item(),
        "provenance": to_json(provenance(p)),
        **{name: _attribute(value) for name, value in values.items() if value is not None},
        "bin_columns": BIN_COLUMNS,
    }


def put_chosen(table: Table, changes: Mapping[str, Any]) -> None:
    """Record the parameters that a point found for itself, such as optimised steps."""
    table.put(_CHOSEN, to_json(changes))


def chosen_in(result: xr.Dataset) -> dict[str, Any]:
    """What `put_chosen` recorded, if the result is of one point."""
    return _changes_in(result, _CHOSEN)


def _changes_in(result: xr.Dataset, name: str) -> dict[str, Any]:
    variable = result.variables.get(name)
    text = variable.values.item() if variable is not None and variable.ndim == 0 else ""
    return from_json(text) if text else {}


def changed_by(axes: Axes) -> set[str]:
    """The names of the parameters that the axes change."""
    return {name for entries in axes.values() for _, changes in entries for name in changes}


def cell_changes(axes: Axes) -> list[dict[str, Any]]:
    """All that the axes change at each cell of their grid, in C order."""
    places = (dict(zip(axes, at, strict=True)) for at in np.ndindex(*map(len, axes.values())))
    return [_changes_at(axes, place, place) for place in places]


def _changes_at(axes: Axes, dims: Iterable[str], place: Mapping[str, int]) -> dict[str, Any]:
    return {name: value for dim in dims for name, value in taken_at(axes[dim][place[dim]][1], place).items()}


def in_stored_channel(model: Model, point: xr.Dataset) -> Model:
    """In the channel that was sampled. For an older result, which does not record it, the parameters tell it."""
    return model.in_channel(point[CHANNEL_USED].item() if CHANNEL_USED in point.variables else model.channel)


@functools.lru_cache(maxsize=_REMEMBERED_SCANS)
def recorded_axes(text: str) -> Axes:
    """From `to_json`. Every point of a scan asks for them, so callers share them and must not change them."""
    try:
        return {
            dim: [
                (math.inf if label == "inf" and dim != "contender" else label, dict(changes)) for label, changes in axis
            ]
            for dim, axis in from_json(text).items()
        }
    except (TypeError, ValueError):
        raise FileError("This result is damaged: its record of the scan is not readable.") from None


def _whole_axes(result: xr.Dataset) -> Axes:
    """The axes of the scan that a result is, or is a slice of."""
    return recorded_axes(str(result.attrs.get("scan", "{}")))


def _places(result: xr.Dataset) -> dict[str, list[int]]:
    """For each axis of the whole scan, the indices that the result holds. An axis that was averaged is left out."""
    axes = _whole_axes(result)
    places = {}
    numbers = result.variables.get(POINT_NUMBER)
    for axis, (dim, entries) in enumerate(axes.items()):
        labels = {label: index for index, (label, _) in enumerate(entries)}
        if dim in result.coords and result[dim].dims in ((), (dim,)):
            held = np.ravel(result[dim]).tolist()
            if not all(label in labels for label in held):
                raise FileError(f"This result has values of {dim} that its scan did not have. Use the original result.")
            places[dim] = [labels[label] for label in held]
        elif numbers is not None and numbers.dtype.kind == "i" and dim not in result.dims:  # sliced with drop=True
            found = np.unique(np.unravel_index(numbers.values, tuple(map(len, axes.values())))[axis])
            if len(found) == 1:
                places[dim] = found.tolist()
    return places


def remaining_axes(result: xr.Dataset) -> Axes:
    """The axes that are still dimensions of a result, with the labels that are left."""
    axes = _whole_axes(result)
    places = _places(result)
    kept: dict[str, int | list[int]] = {dim: held if dim in result.dims else held[0] for dim, held in places.items()}
    return {
        dim: [(axes[dim][k][0], taken_at(axes[dim][k][1], kept)) for k in held]
        for dim, held in places.items()
        if dim in result.dims
    }


def point_numbers(result: xr.Dataset) -> ndarray:
    """Where each point of a result, in C order, stood in the whole scan. `attrs["measuring_seconds"]` counts so."""
    axes = _whole_axes(result)
    places = _places(result)
    whole = np.arange(math.prod(map(len, axes.values()))).reshape(tuple(map(len, axes.values())))
    return np.ravel(whole[np.ix_(*(places.get(dim, [0]) for dim in axes))])


@contextmanager
def _validating() -> Iterator[None]:
    try:
        yield
    except ParameterError as error:
        raise FileError(f"This result's parameters are not valid here: {error}") from None


def _changed(p: Parameters, changes: Mapping[str, Any]) -> Parameters:
    with _validating():
        return quietly_replaced(p, **changes) if changes else p


def _provenance(result: xr.Dataset) -> dict[str, Any]:
    """What `provenance` stored, as arguments of `from_values`."""
    stored = from_json(result.attrs.get("provenance", "{}"))
    try:
        names = {key: list(map(str, stored.get(key, ()))) for key in ("given", "with_bonds")}
        return {**names, "notes": {name: list(map(str, lines)) for name, lines in stored.get("notes", {}).items()}}
    except (TypeError, AttributeError):
        raise FileError("This result is damaged: its record of the settings is not readable.") from None


def _has_flux(result: xr.Dataset, values: Mapping[str, Any]) -> bool:
    scanned = (changes for axis in _whole_axes(result).values() for _, changes in axis)
    return any(settings.get("flux") for settings in (values, *scanned))


def _with_observables(values: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(values.get("observables"), str):
        return values
    with _validating():
        return values | {"observables": stored_sums(values["observables"])}


def recorded_parameters(result: xr.Dataset) -> Parameters:
    """The parameters that the whole run or scan was started with."""
    if "parameters" not in result.attrs:
        raise FileError("This Dataset is not a result of aqmc-dash, or has lost its attributes.")
    values = _with_observables(from_json(result.attrs["parameters"]))
    for name in ARRAYS:
        if f"given_{name}" in result.variables:
            values[name] = contradictions.given_arrays(result, name)[0] @ np.array([1, 1j])
    if _has_flux(result, values):
        values.setdefault(FLUX_CENTRE, "halves")  # what a record means if it names no centre
    with _validating():
        return from_values(values, **_provenance(result))


def _check_record(
    result: xr.Dataset, p: Parameters, axes: Axes, fixed: Collection[str], ignored: Collection[str]
) -> None:
    """`p` are the parameters at the `fixed` axes of the scan."""
    set_by = {dim: {name for _, changes in entries for name in changes} for dim, entries in axes.items()}
    varying = {name for dim, names in set_by.items() if dim not in fixed for name in names}
    texts = np.unique(result.variables[_COPY]).tolist() if _COPY in result.variables else []
    copies = [from_json(text) for text in texts if text != result.attrs["parameters"]]
    is_point = len(fixed) == len(axes) and result.attrs.get("kind") in ("run", "scan")
    for cause in itertools.chain(
        contradictions.in_coordinates(result, p, {*axes, *varying, *ignored}),
        contradictions.in_copies(from_json(result.attrs["parameters"]), copies, set(ignored).union(*set_by.values())),
        contradictions.in_arrays(result),
        contradictions.in_contents(result, p) if is_point else (),
    ):
        raise FileError(
            f"This result contradicts its parameters: {cause}. Results that are joined, as by xr.concat, keep only "
            "the record of the first. Use the original results, or run them as one scan."
        )


def asked_parameters(result: xr.Dataset, ignored: Collection[str] = ()) -> Parameters:
    """Like `parameters_of`, but without what an optimisation chose. Running them repeats the whole calculation.

    The `ignored` ones are of no use to the caller, so the result may contradict them.
    """
    p = recorded_parameters(result)
    axes = _whole_axes(result)
    places = _places(result)
    for dim in axes.keys() - places.keys():
        message = f"This result no longer says which {dim} it is for, so its parameters are those before the scan."
        warnings.warn(message, UserWarning, stacklevel=3)
    first = {dim: held[0] for dim, held in places.items() if held}
    fixed = [dim for dim in places if dim not in result.dims]
    changes = _changes_at(axes, fixed, first)
    if any(SPIN in axes[dim][0][1] for dim in FILLINGS if dim in axes and dim not in fixed):
        changes.pop(SPIN, None)  # it goes with the density, which is still that before the scan
    p = _changed(p, changes | _changes_in(result, OWN_SAMPLING))
    _check_record(result, p, axes, fixed, ignored)
    return p


def parameters_at(result: xr.Dataset, place: Mapping[str, Any]) -> Parameters:
    """Those at these labels of the scan's axes, without any check of the data. Any other axis counts at its last."""
    axes = _whole_axes(result)
    labels = {dim: [label for label, _ in entries] for dim, entries in axes.items()}
    indices = {dim: known.index(place[dim]) if place.get(dim) in known else -1 for dim, known in labels.items()}
    return _changed(recorded_parameters(result), _changes_at(axes, axes, indices))


def parameters_of(result: xr.Dataset) -> Parameters:
    """The parameters that made a result.

    Parameters
    ----------
    result : xarray.Dataset
        A result, or a slice of a scan such as `result.sel(U=4)`.

    Returns
    -------
    Parameters
        A slice has the values at which it was taken. A parameter that is still scanned has the value that it had
        before the scan. An optimised variational result has the steps and the trial state that were chosen.

    Raises
    ------
    FileError
        If the Dataset is no result, or its record of the settings is damaged or contradicts its coordinates or
        contents, as it does after `xr.concat` of different runs.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> result = aq.scan(aq.Parameters(U=0, mu=0), beta=[1, 2], progress=False)
    >>> aq.parameters_of(result.isel(beta=1)).beta
    2.0
    """
    return _changed(asked_parameters(result), chosen_in(result))


def sampled_model(point: xr.Dataset) -> Model:
    """The model whose sums one point of a result holds."""
    return in_stored_channel(model_of(parameters_of(point)), point)
