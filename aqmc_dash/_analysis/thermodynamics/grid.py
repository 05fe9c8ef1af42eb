"""The entropy and the specific heat on the whole grid of a scan."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._model.model import Model
from ..jackknife import errors_of, stretched
from ..table import Table
from .line import INPUTS, NAMES, along_beta

LIMITS = "thermodynamics_limits"


class Cell(NamedTuple):
    model: Model
    samples: Mapping[str, ndarray]  # of those `INPUTS` that it has; empty if it has no estimates


class Thermodynamics(NamedTuple):
    samples: dict[str, ndarray]  # [sample, *grid]
    spacing_errors: dict[str, ndarray]
    limits: ndarray  # on the grid without its axis of beta


def on_grid(cells: Sequence[Cell], shape: tuple[int, ...], axis: int, bins: int) -> Thermodynamics:
    """`cells` are in C order, and beta changes along `axis`. Only lines of DQMC get numbers."""
    lines = np.moveaxis(np.arange(len(cells)).reshape(shape), axis, -1)
    samples = np.full((bins + 1, len(NAMES), len(cells)), np.nan)
    spacing_errors = samples[0].copy()
    limits = []
    for line in lines.reshape(-1, shape[axis]):
        model = cells[line[0]].model
        if not model.thermal:
            limits.append("")
            continue
        known = sorted((k for k in line if cells[k].samples), key=lambda k: cells[k].model.beta)
        inputs = {
            name: np.reshape([stretched(cells[k].samples[name], bins) for k in known], (len(known), bins + 1)).T
            for name in INPUTS
            if all(name in cells[k].samples for k in known)
        }
        found = along_beta(model, np.array([cells[k].model.beta for k in known]), inputs)
        samples[..., known] = found.samples
        spacing_errors[..., known] = found.spacing_error
        limits.append(found.limits)
    return Thermodynamics(
        {name: samples[:, k].reshape(-1, *shape) for k, name in enumerate(NAMES)},
        {name: spacing_errors[k].reshape(shape) for k, name in enumerate(NAMES)},
        np.reshape(limits, lines.shape[:-1]),
    )


def put_thermodynamics(table: Table, dims: Sequence[str], cells: Sequence[Cell]) -> None:
    """Into the table of a scan, if it runs over beta and has some points of DQMC."""
    if "beta" not in dims or not any(cell.model.thermal for cell in cells):
        return
    bins = max((len(samples) - 1 for cell in cells for samples in cell.samples.values()), default=0)
    found = on_grid(cells, table["sign"].shape, dims.index("beta"), bins)
    for name, samples in found.samples.items():
        error = np.hypot(errors_of(samples), found.spacing_errors[name])
        table.put_estimate(name, (samples[0], np.where(np.isnan(samples[0]), np.nan, error)), *dims)
    table.put(LIMITS, found.limits, *(dim for dim in dims if dim != "beta"))
