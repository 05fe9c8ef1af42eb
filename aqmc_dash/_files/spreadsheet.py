"""A result as CSV: a row for each point, then one for each setting that a search tried or frequency of a spectrum.

The single numbers come first, then the settings, and then each entry of the arrays in a column such as
`spin_zz[dx=1 dy=0]`. Variables are found by their shape, so a new one needs no change here.
An observable of the user's that has the name of another column, such as `state`, is written as `<state>`.
"""

import csv
import io
import itertools
import math
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.dynamics.spectrum import spectrum
from .._analysis.published import published_for
from .._analysis.record import POINT_NUMBER, point_numbers
from .._analysis.sign_cost import negative_share
from .._errors import FileError
from .._model.directions import along
from .._parameters import ARRAYS, NAMES, model_of, was_given
from .points import ListedPoint, entries

Row = dict[str, Any]
Arrays = dict[str, xr.DataArray]

_MOST_ARRAY_COLUMNS = 16_000  # spreadsheets end at column 16,384
_LONGEST_CELL = 32_767  # characters
_MOST_NUMBERS_IN_A_CELL = 500  # which stay within that

# Variables that are no results: the state from which a run goes on, and the record of its settings.
_INTERNAL = (
    "bins",
    "recent",
    "fields",
    "rounds",
    "round_length",
    "optimisation_state",
    "chosen_parameters",
    "compared_parameters",
)
_INTERNAL_PREFIXES = ("chain_", "sums_", "given_", POINT_NUMBER)
_TRIED = "tried_"  # the variables of a search that have rows of their own


def to_csv(result: xr.Dataset, label: str) -> str:
    """With dynamics, each point is continued to real frequencies as on the page, which can take seconds."""
    heading = {"label": label, "state": result.attrs.get("state", "finished")}
    scan_dims = set(result["sign"].dims)
    points = list(entries(result))
    own = _own_titles(points)
    variables = {
        name: result[name]
        for name in map(str, result.data_vars)
        if name in own or (name not in _INTERNAL and not name.startswith((*_INTERNAL_PREFIXES, _TRIED)))
    }
    singles = [name for name, one in variables.items() if scan_dims.issuperset(one.dims)]
    arrays = {name: one for name, one in variables.items() if name not in singles and "omega" not in one.dims}

    rows = []
    frequency_rows = []
    for entry in points:
        spectra = _spectra(entry.data)
        numbers = {own.get(name, name): entry.data[name].item() for name in singles}
        row = heading | entry.place | numbers | _derived(result, entry)
        row |= {name: spectra[name].item() for name in ("dos_chi2", "limits") if name in spectra}
        rows.append(row | {name: value for name, value in _settings(entry).items() if name not in row})
        frequency_rows += [heading | entry.place | cells for cells in _by_frequency(spectra)]

    room = _MOST_ARRAY_COLUMNS - len(set().union(*frequency_rows))
    arrays, left_out = _arrays_that_fit(arrays, scan_dims, room)
    if left_out:
        rows = [row | {"only_in_netcdf": " ".join(left_out)} for row in rows]
    for name, array in arrays.items():
        _add_columns(rows, name, array, result["sign"], [entry.number for entry in points])
    if "evaluation" in result.dims:
        rows = _search_rows(result, rows[0], heading | _settings(points[0]))
    rows += frequency_rows

    text = io.StringIO()
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text, columns)
    writer.writerow(_header(columns, own))
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def csv_bytes(result: xr.Dataset, label: str) -> bytes:
    return to_csv(result, label).encode("utf-8-sig")  # the mark tells spreadsheets the encoding


def _own_titles(points: list[ListedPoint]) -> dict[str, str]:
    """For each variable of the user's observables, a title that no other column can have."""
    names = {name for entry in points for name in entry.p.observables or ()}
    return {name + part: f"<{name}>{part}" for name in names for part in ("", "_err", "_imag", "_imag_err")}


def _header(columns: list[str], own: dict[str, str]) -> dict[str, str]:
    """An observable gets its plain name back, unless another column has that."""
    taken = {f"<{column}>" for column in columns}
    plain = {title: name for name, title in own.items() if "".join(title.partition(">")[:2]) not in taken}
    return {column: plain.get(column, column) for column in columns}


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    is_risky = isinstance(value, str) and (value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r")))
    return f"'{value}" if is_risky else value


def _derived(result: xr.Dataset, entry: ListedPoint) -> Row:
    """What the page works out from a point, or shows beside it."""
    row: Row = {}
    if "energy" in entry.data and "sign_imag" not in entry.data and not model_of(entry.p).ansatz.is_constrained:
        row["negative_share"] = negative_share(entry.data["sign"].item())
    if "sweeps_done" in entry.data:
        row["sweeps_measured"] = entry.data["sweeps_done"].sum().item()
    seconds = np.ravel(result.attrs.get("measuring_seconds", []))
    number = -1 if "evaluation" in result.dims else point_numbers(entry.data)[0]  # a search's winner is last
    if len(seconds) > max(number, 0):
        row["measuring_seconds"] = seconds[number].item()
    row["published"] = "; ".join(f"{known.source}: {known.energy:g}" for known in published_for(entry.p))
    return row


def _spectra(point: xr.Dataset) -> xr.Dataset:
    """A run of the gallery holds its spectra in place of its sums. Without dynamics the Dataset is empty."""
    try:
        return point if "dos" in point else spectrum(point)
    except FileError:
        return xr.Dataset()


def _by_frequency(spectra: xr.Dataset) -> list[Row]:
    """Frequencies run down the rows, because A(k, omega) alone could fill all the columns of a spreadsheet."""
    if "dos" not in spectra or spectra["dos"].isnull().all():
        return []
    rows = [{"omega": omega} for omega in spectra["omega"].values.tolist()]
    for name, array in spectra.data_vars.items():
        if "omega" in array.dims:
            _add_columns(rows, str(name), array, spectra["omega"], list(range(len(rows))))
    return rows


def _settings(entry: ListedPoint) -> Row:
    absent = set(entry.absent)
    values = {name: getattr(entry.p, name) for name in NAMES}
    if model_of(entry.p).optimises:  # so its trial state has not been chosen yet
        absent |= {name for name in values if name.startswith("trial") and not was_given(entry.p, name)}
    row = {name: None if name in absent else value for name, value in values.items() if name not in ARRAYS}
    row["target_density"] = row.pop("density")
    row["observables"] = _operator_text(str(row["observables"] or ""))
    return row | {name: _array_text(values[name]) for name in ARRAYS if values[name] is not None}


def _operator_text(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else "too long for a cell; they are in the NetCDF file"


def _array_text(array: np.ndarray) -> str:
    if array.size > _MOST_NUMBERS_IN_A_CELL:
        return f"an array of {' x '.join(map(str, array.shape))}, which is in the NetCDF file"
    return str(array.tolist())


def _arrays_that_fit(arrays: Arrays, scan_dims: set[Any], room: int) -> tuple[Arrays, list[str]]:
    """With the smallest first, and the names of those that are not there in full."""

    def width(array: xr.DataArray) -> int:
        return math.prod(size for dim, size in array.sizes.items() if dim not in scan_dims)

    kept: dict[str, xr.DataArray] = {}
    left_out = []
    for name in sorted((name for name in arrays if not name.endswith("_err")), key=lambda name: width(arrays[name])):
        parts = {part: arrays[part] for part in (name, f"{name}_err") if part in arrays}
        if sum(map(width, parts.values())) > room:
            left_out.append(name)
            if not {"tau", "dx", "dy"} <= set(arrays[name].dims):
                continue
            origin = {dim: [0] for dim in along("d") if dim in arrays[name].dims}
            parts = {part: array.sel(origin) for part, array in parts.items()}  # the page draws this cut
        needed = sum(map(width, parts.values()))
        if needed <= room:
            kept |= parts
            room -= needed
    return kept, left_out


def _add_columns(rows: list[Row], name: str, array: xr.DataArray, grid: xr.DataArray, numbers: list[int]) -> None:
    """`rows` are those with these `numbers` on the `grid` of a scan's points, or of frequencies."""
    own_dims = [dim for dim in array.dims if dim not in grid.dims]
    missing = {dim: size for dim, size in grid.sizes.items() if dim not in array.dims}
    by_point = array.expand_dims(missing).transpose(*grid.dims, *own_dims).values.reshape(grid.size, -1)[numbers]
    labels = [[f"{dim}={_label(value)}" for value in array[dim].values.tolist()] for dim in own_dims]
    for column, at in zip(by_point.T, itertools.product(*labels), strict=True):
        if column.dtype.kind == "f" and np.isnan(column).all():  # padding
            continue
        title = f"{name}[{' '.join(at)}]" if at else name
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
