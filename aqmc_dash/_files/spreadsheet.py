"""A result as CSV, with one row for each point and one more for each setting that a search tried.

The single numbers come first, then the settings, and then each entry of the arrays in a column such as
`spin_zz[dx=1 dy=0]`. Variables are found by their shape, so a new one needs no change here.
"""

import csv
import io
import math
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.forecast import negative_share
from .._analysis.published import published_for
from .._analysis.record import POINT_NUMBER, point_numbers
from .._parameters import ARRAYS, model_of, values_of, was_given
from .points import Entry, entries

Row = dict[str, Any]

_MOST_ARRAY_COLUMNS = 16_000  # spreadsheets end at column 16,384
_MOST_NUMBERS_IN_A_CELL = 500  # and their cells at 32,767 characters

# Variables that are no results: the state from which a run goes on, and the record of its settings.
_INTERNAL = ("bins", "recent", "fields", "rounds", "round_length", "optimisation_state", "chosen_parameters")
_INTERNAL_PREFIXES = ("chain_", "sums_", "given_", POINT_NUMBER)
_TRIED = "tried_"  # the variables of a search that have rows of their own


def to_csv(result: xr.Dataset, label: str) -> str:
    scan_dims = set(result["sign"].dims)
    names = [
        name
        for name in map(str, result.data_vars)
        if name not in _INTERNAL and not name.startswith((*_INTERNAL_PREFIXES, _TRIED))
    ]
    singles = [name for name in names if scan_dims.issuperset(result[name].dims)]
    arrays, left_out = _arrays_that_fit({name: result[name] for name in names if name not in singles}, scan_dims)
    heading = {"label": label, "state": result.attrs.get("state", "finished")}

    points = list(entries(result))
    rows = []
    for entry in points:
        row = heading | entry.place | {name: entry.data[name].item() for name in singles} | _derived(result, entry)
        row |= {name: value for name, value in _settings(entry).items() if name not in row}
        rows.append(row | {"only_in_netcdf": " ".join(left_out)} if left_out else row)
    for name, array in arrays.items():
        _add_columns(rows, name, array, result["sign"], [entry.number for entry in points])
    if "evaluation" in result.dims:
        rows = _search_rows(result, rows[0], heading | _settings(points[0]))

    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    is_risky = isinstance(value, str) and (value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r")))
    return f"'{value}" if is_risky else value


def _derived(result: xr.Dataset, entry: Entry) -> Row:
    """What the page works out from a point, or shows beside it."""
    row: Row = {}
    if "energy" in entry.data and "sign_imag" not in entry.data:
        row["negative_share"] = negative_share(entry.data["sign"].item())
    if "sweeps_done" in entry.data:
        row["sweeps_measured"] = entry.data["sweeps_done"].sum().item()
    seconds = np.ravel(result.attrs.get("measuring_seconds", []))
    number = -1 if "evaluation" in result.dims else point_numbers(result)[entry.number]  # a search's winner is last
    if len(seconds) > max(number, 0):
        row["measuring_seconds"] = seconds[number].item()
    row["published"] = "; ".join(f"{known.source}: {known.energy:g}" for known in published_for(entry.p))
    return row


def _settings(entry: Entry) -> Row:
    absent = set(entry.absent)
    values = values_of(entry.p)
    if model_of(entry.p).optimises:  # so its trial state has not been chosen yet
        absent |= {name for name in values if name.startswith("trial") and not was_given(entry.p, name)}
    row = {name: None if name in absent else value for name, value in values.items() if name not in ARRAYS}
    row["target_density"] = row.pop("density")
    return row | {name: _array_text(values[name]) for name in ARRAYS if values[name] is not None}


def _array_text(array: np.ndarray) -> str:
    if array.size > _MOST_NUMBERS_IN_A_CELL:
        return f"an array of {' x '.join(map(str, array.shape))}, which is in the NetCDF file"
    return str(array.tolist())


def _arrays_that_fit(arrays: dict[str, xr.DataArray], scan_dims: set[Any]) -> tuple[dict[str, xr.DataArray], list[str]]:
    """With the smallest first, and the names of those that are not there in full."""

    def width(array: xr.DataArray) -> int:
        return math.prod(size for dim, size in array.sizes.items() if dim not in scan_dims)

    kept = {}
    left_out = []
    room = _MOST_ARRAY_COLUMNS
    for name in sorted((name for name in arrays if not name.endswith("_err")), key=lambda name: width(arrays[name])):
        parts = {part: arrays[part] for part in (name, f"{name}_err") if part in arrays}
        if sum(map(width, parts.values())) > room:
            left_out.append(name)
            if not {"tau", "dx", "dy"} <= set(arrays[name].dims):
                continue
            parts = {part: array.sel(dx=[0], dy=[0]) for part, array in parts.items()}  # the page draws this cut
        needed = sum(map(width, parts.values()))
        if needed <= room:
            kept |= parts
            room -= needed
    return kept, left_out


def _add_columns(rows: list[Row], name: str, array: xr.DataArray, grid: xr.DataArray, numbers: list[int]) -> None:
    """`rows` are those of the points with these `numbers` on the scan's `grid`."""
    own_dims = [dim for dim in array.dims if dim not in grid.dims]
    missing = {dim: size for dim, size in grid.sizes.items() if dim not in array.dims}
    by_point = array.expand_dims(missing).transpose(*grid.dims, *own_dims).values.reshape(grid.size, -1)[numbers]
    labels = [[f"{dim}={_label(value)}" for value in array[dim].values.tolist()] for dim in own_dims]
    for column, at in zip(by_point.T, np.ndindex(*map(len, labels)), strict=True):
        if column.dtype.kind == "f" and np.isnan(column).all():  # padding
            continue
        title = f"{name}[{' '.join(along[index] for along, index in zip(labels, at, strict=True))}]"
        for row, value in zip(rows, column.tolist(), strict=True):
            row[title] = value


def _label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _search_rows(result: xr.Dataset, winner: Row, shared: Row) -> list[Row]:
    """The winner's fresh run, and then every setting that was tried. Each of those had its own seed and length."""
    min_sign = {"min_sign": result.attrs["min_sign"]}
    rows = [{"label": winner["label"], "state": winner["state"], "evaluation": "winner"} | winner | min_sign]
    tried = {
        name.removeprefix(_TRIED).replace("energy", "energy_at_target"): result[name].values.tolist()
        for name in map(str, result.data_vars)
        if name.startswith(_TRIED)
    }
    for index in range(result.sizes["evaluation"]):
        own = {name: values[index] for name, values in tried.items()}
        rows.append(shared | min_sign | {"evaluation": index + 1, "seed": None, "sweeps": None} | own)
    return rows
