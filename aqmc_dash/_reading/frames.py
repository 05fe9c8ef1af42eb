"""The labelled arrays of pandas and xarray. Their indices and names count as those of a file do."""

from typing import Any

import numpy as np

from .._errors import FileError
from .bonds import bonds_from_table
from .columns import columns_from_table
from .headers import role_of
from .layouts import COORDINATES, LAYOUTS, SPINS
from .matrices import WIDEST_EDGE_LIST, named_edges
from .pair_tables import pairs_from_table
from .reading import Reading
from .row_labels import in_order_of_labels
from .splitting import Row
from .text_table import TextTable


def is_labelled(value: Any) -> bool:
    """Whether it has labels that say more than the places of its entries do."""
    has_name = hasattr(value, "iloc") and value.ndim == 1 and isinstance(value.name, str)
    return has_own_index(value) or has_name or _has_coordinates(_axes(value)) or bool(_places(value))


def has_own_index(value: Any) -> bool:
    return any(axis.tolist() != list(range(len(axis))) for axis in _axes(value))


def _axes(value: Any) -> list[Any]:
    if hasattr(value, "iloc"):
        return list(value.axes)
    return [_axis(value, str(dim)) for dim in value.dims] if hasattr(value, "get_index") else []


def _axis(array: Any, dim: str) -> Any:
    """The name of a dimension counts if it is a coordinate, or if someone has labelled it."""
    index = array.get_index(dim)
    is_meant = role_of(dim, COORDINATES) or (dim in array.indexes and not dim.startswith("dim_"))
    return index if index.nlevels > 1 else index.rename(dim if is_meant else None)


def _places(value: Any) -> dict[str, Any]:
    """The further coordinates of a DataArray of one dimension, such as the site_x of a result."""
    if not hasattr(value, "get_index") or value.ndim != 1:
        return {}
    others = {str(name): one for name, one in value.coords.items() if one.ndim and name not in value.indexes}
    return {name: one.values for name, one in others.items() if role_of(name, COORDINATES)}


def _has_coordinates(axes: list[Any]) -> bool:
    return any(role_of(str(axis.name), COORDINATES) for axis in axes)


def read_labelled(value: Any, name: str, kind: str, with_z: bool) -> Reading:
    """A Series, a DataFrame or a DataArray."""
    axes = _axes(value)
    places = _places(value)
    if hasattr(value, "get_index"):
        if len(axes) > 2 and not _has_coordinates(axes):
            return _in_order(value, axes, name)
        value = value.to_series() if len(axes) > 2 else value.to_pandas().set_axis(axes[0])
    if value.ndim == 2 and _has_coordinates(axes[1:]):  # a map, with one coordinate down and one across
        value = value.rename_axis(columns=axes[1].name).stack()
    frame = value.to_frame().assign(**places) if value.ndim == 1 else value
    if frame.empty:
        raise FileError(f"{name} is empty.")
    if kind == "matrix":
        return _matrix(frame, name)
    if kind == "pairs":  # whose J may be missing
        return pairs_from_table(_table(frame.astype(object).where(frame.notna(), ""), name), with_z)
    table = _table(frame, name)
    return bonds_from_table(table, with_z) if kind == "bonds" else columns_from_table(table, kind, with_z)


def _in_order(array: Any, axes: list[Any], name: str) -> Reading:
    for axis in axes:
        spins = tuple(role_of(str(label), LAYOUTS["potential"].names) for label in axis)
        if spins != SPINS and axis.tolist() != list(range(len(axis))):
            advice = "Sort it so that it counts from 0, or runs from up to down"
            raise FileError(f"{name} has an index {axis.name}, which cannot be used as it stands. {advice}.")
    return Reading(np.asarray(array), "")


def _table(frame: Any, name: str) -> TextTable:
    """Lines are counted as if the frame were a file, with its header in line 1."""
    index = frame.index.to_frame()
    names = ["" if level is None else str(level) for level in frame.index.names]
    names += [" ".join(map(str, column)) if isinstance(column, tuple) else str(column) for column in frame.columns]
    columns = [column for part in (index, frame) for _, column in part.items()]
    for label, column in zip(names, columns, strict=True):
        if column.isna().any() and not role_of(label, {"comment": "comments?"}):
            raise FileError(f"{name} has empty cells or NaN in its {f'column {label}' if label else 'index'}.")
    cells = zip(*([_cell(entry) for entry in column.tolist()] for column in columns), strict=True)
    return TextTable(name, [Row(line, list(row)) for line, row in enumerate(cells, 2)], [names], labelled=True)


def _cell(entry: Any) -> str:
    return str(int(entry) if isinstance(entry, bool) else entry)


def _matrix(frame: Any, name: str) -> Reading:
    could_be_edges = frame.shape[1] <= WIDEST_EDGE_LIST
    if could_be_edges and (edges := named_edges(_table(frame, name))):
        return edges
    labels, names = ([str(label) for label in axis] for axis in frame.axes)
    try:
        values = frame.to_numpy(complex)
    except (TypeError, ValueError):
        values = np.zeros((0, 1))
    if values.shape[0] != values.shape[1]:
        cause = f"is no square table of numbers, and its columns ({', '.join(names[:9])}) are not those of an edge list"
        raise FileError(f"{name} {cause}. Name them i, j and amplitude.")
    has_index = labels != list(map(str, range(len(labels)))) or sorted(labels) == sorted(names)
    values, notes = in_order_of_labels(values, labels if has_index else [], [names], name)
    return Reading(values, "", tuple(notes))
