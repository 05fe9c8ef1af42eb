"""Putting the rows of a table on the sites that its coordinates name."""

from collections.abc import Mapping

import numpy as np
from numpy import ndarray

from .._errors import ParameterError, conflict
from .._model.directions import AXES
from .._model.geometry import Geometry
from .._model.lattices import Sites, sites_of
from .._reading import Reading
from .._reading.layouts import ORBITAL, SITE

_NEAR = 0.02  # of a lattice constant; coordinates with two decimals lie this near to their sites


def placed(name: str, reading: Reading, geometry: Geometry, sizes: tuple[str, ...]) -> ndarray:
    """The values in the order of the sites. `sizes` are the parameters that decide where those are."""
    coordinates = reading.coordinates
    sites = sites_of(geometry)
    columns = ", ".join(coordinates)
    orders = _orders(coordinates, sites)
    if len(orders) != 1:
        cells = " x ".join(map(str, sites.cells.max(axis=0) + 1))
        spans = ", ".join(f"{len(np.unique(values))} of {axis}" for axis, values in coordinates.items() if axis != SITE)
        cause = "fit the sites in more than one way" if orders else "do not name each site of the lattice once"
        raise conflict(
            f"The columns {columns} of {name} {cause}. The table has {reading.values.shape[-1]} rows with distinct "
            f"values: {spans}. The lattice has {geometry.sites} sites in {cells} cells. Change the lattice, or number "
            "the rows in a column 'site' in place of the coordinates.",
            name,
            *sizes,
        )
    (order,) = orders
    if SITE in coordinates and (coordinates[SITE][order] != np.arange(geometry.sites)).any():
        cause = "Sites are numbered with the orbital fastest and x slowest. Keep the coordinates or the numbers"
        raise ParameterError(name, f"The columns {columns} of {name} disagree about which site a row is. {cause}.")
    return reading.values[..., order]


def _orders(coordinates: Mapping[str, ndarray], sites: Sites) -> list[list[int]]:
    """The row of each site, in every way that fits: by cells, along the lattice vectors, or in Cartesian axes."""
    count = len(sites.orbital)
    if any(len(values) != count for values in coordinates.values()):
        return []
    given = np.column_stack([coordinates.get(axis, np.zeros(count)) for axis in (*AXES, ORBITAL)])
    orbital = sites.orbital if ORBITAL in coordinates else np.zeros(count)
    orders = []
    for frame in (sites.cells, sites.places, sites.positions):
        wanted = np.column_stack([frame, np.zeros((count, len(AXES) - frame.shape[1])), orbital])
        if (order := _matched(given, wanted)) and order not in orders:
            orders.append(order)
    return orders


def _matched(given: ndarray, wanted: ndarray) -> list[int] | None:
    """The origin and the unit of each axis are the table's own."""
    from scipy.spatial import KDTree

    with np.errstate(over="ignore"):
        span = np.ptp(given, axis=0)
    extent = np.ptp(wanted, axis=0)
    if not np.isfinite(span).all() or ((span > 0) != (extent > 0)).any():
        return None
    scaled = (given - given.min(axis=0)) / np.where(span > 0, span, 1) * extent + wanted.min(axis=0)
    distances, rows = KDTree(scaled).query(wanted)
    return list(map(int, rows)) if distances.max() <= _NEAR and len(set(rows)) == len(rows) else None
