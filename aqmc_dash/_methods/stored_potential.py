"""A solved mean field as variables of a result, and back. These names are part of the file format."""

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.table import Table
from .._model.model import Model


def put_potential(table: Table, name: str, model: Model, potential: ndarray | None) -> None:
    """It is NaN while it is not known."""
    if potential is None:
        potential = np.full((2, model.lattice.mean_field_columns if model.has_pairs else model.sites), np.nan)
    table.put(name, potential[:, : model.sites], "spin", "site")
    if model.has_pairs:
        table.put(f"{name}_fock", potential[:, model.sites :], "spin", "fock_term")


def stored_potential(saved: xr.Dataset, name: str, model: Model) -> ndarray | None:
    if name not in saved:
        return None
    potential = saved[name].values[:, : model.sites]
    if model.has_pairs:
        potential = np.hstack([potential, saved[f"{name}_fock"].values])[:, : model.lattice.mean_field_columns]
    return potential if np.isfinite(potential).all() else None
