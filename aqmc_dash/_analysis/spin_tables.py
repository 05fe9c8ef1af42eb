"""The spin of an odd electron in the axes of a scan. This is part of the file format.

An entry of an axis changes each parameter to one value. But the best `spin_excess` can depend on several axes, such as
the number of electrons and the field. An entry of each of those then holds {"dims": [...], "values": [...]}: a table
over the others.
"""

from collections.abc import Mapping
from typing import Any

import xarray as xr

SPIN = "spin_excess"


def is_table(name: str, value: Any) -> bool:
    return name == SPIN and isinstance(value, Mapping)


def as_change(spins: xr.DataArray) -> dict[str, Any]:
    return {SPIN: {"dims": list(spins.dims), "values": spins.values.tolist()} if spins.ndim else spins.item()}


def taken_at(changes: Mapping[str, Any], places: Mapping[str, int | list[int]]) -> dict[str, Any]:
    """The changes at these indices along the other axes. One that is not named counts at its first."""
    if not is_table(SPIN, table := changes.get(SPIN)):
        return dict(changes)
    assert table is not None
    spins = xr.DataArray(table["values"], dims=table["dims"])
    return {**changes, **as_change(spins.isel({dim: places.get(dim, 0) for dim in table["dims"]}))}
