"""Named arrays on their way to a Dataset. Building one Dataset at the end is far cheaper than merging many."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .variables import describe


class Table:
    def __init__(self) -> None:
        self.variables: dict[str, tuple[tuple[str, ...], ndarray]] = {}
        self.labels: dict[str, ndarray] = {}  # of the dimensions that are not simply counted
        self.meanings: dict[str, str] = {}  # of the variables that the user has named
        self.samples: dict[str, ndarray] = {}  # of the few estimates from which a scan derives others; not stored
        self.rates: dict[str, Sequence[ndarray]] = {}  # of decay, from which each gap was read; not stored either

    def put(self, name: str, value: Any, *dims: str) -> None:
        self.variables[name] = dims, np.asarray(value)

    def put_estimate(self, name: str, estimate: tuple[Any, Any], *dims: str) -> None:
        value, error = estimate
        self.put(name, value, *dims)
        self.put(f"{name}_err", error, *dims)

    def add_warning(self, line: str) -> None:
        self.put("warnings", f"{self['warnings']}\n{line}".strip())

    def __getitem__(self, name: str) -> Any:
        _, value = self.variables[name]
        return value[()]

    def dataset(self, attrs: Mapping[str, Any]) -> xr.Dataset:
        # Copies, because the caller may change a Dataset while its run goes on.
        variables = {
            name: (dims, value.copy(), describe(name, self.meanings))
            for name, (dims, value) in self.variables.items()
            if name not in self.labels
        }
        coords = {name: (name, labels, describe(name)) for name, labels in self.labels.items()}
        return xr.Dataset(variables, coords, dict(attrs))


def stacked(tables: Sequence[Table], axes: Mapping[str, ndarray]) -> Table:
    """Tables in C order along new axes. Where sizes differ, floats are padded with NaN and the rest with 0."""
    result = Table()
    shape = tuple(len(labels) for labels in axes.values())
    for dim in dict.fromkeys(dim for table in tables for dim in table.labels):
        found = [table.labels[dim] for table in tables if dim in table.labels]
        same = all(np.array_equal(labels, found[0]) for labels in found)
        result.labels[dim] = found[0] if same else np.unique(np.concatenate(found))
    sizes = {dim: len(labels) for dim, labels in result.labels.items()}
    for table in tables:
        for dims, value in table.variables.values():
            for dim, size in zip(dims, value.shape, strict=True):
                sizes[dim] = max(sizes.get(dim, 0), size)

    def places(table: Table, dim: str, size: int) -> ndarray:
        labelled = dim in table.labels and size != sizes[dim]
        return np.searchsorted(result.labels[dim], table.labels[dim]) if labelled else np.arange(size)

    for name in dict.fromkeys(name for table in tables for name in table.variables):
        parts = {at: table.variables[name] for at, table in enumerate(tables) if name in table.variables}
        dims, _ = next(iter(parts.values()))
        dtype = np.result_type(*(value for _, value in parts.values()))
        whole = np.zeros((len(tables), *(sizes[dim] for dim in dims)), dtype)
        if whole.dtype.kind == "f":
            whole[:] = np.nan
        for at, (_, value) in parts.items():
            if value.shape == whole.shape[1:]:
                whole[at] = value
            else:
                indices = [places(tables[at], dim, size) for dim, size in zip(dims, value.shape, strict=True)]
                whole[at][np.ix_(*indices)] = value
        result.put(name, whole.reshape(shape + whole.shape[1:]), *axes, *dims)
    result.labels |= axes
    result.meanings = {name: meaning for table in tables for name, meaning in table.meanings.items()}
    return result
