"""A lattice before any run: its sketch, free bands and levels. This module is light, so that a worker can run it."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.bands import band_path, chern_number, filling
from .._model.cells import UnitCell
from .._model.model import Model
from .._parameters import Parameters, model_of
from .chart import Chart, Level, Series
from .look import FAINT, INK, TROUBLE
from .placement import Sketch, sketch_of

_STEPS = 40  # on each leg of the path
_ROUNDING = 1e-6  # of an occupation
_FEW_SITES = 200
_FEW_HOPS = 100


class FreeModel(NamedTuple):
    sketch: Sketch
    columns: ndarray  # [site]: the cell along x
    bands: Chart
    levels: Chart


def _level_chart(levels: ndarray, filled: ndarray, open_shell: bool) -> Chart:
    index = np.arange(1, len(levels) + 1)
    full = filled >= 1 - _ROUNDING
    vacant = filled <= _ROUNDING
    groups = (("filled", full, INK), ("open shell", ~full & ~vacant, TROUBLE), ("empty", vacant, FAINT))
    series = [Series(index[at], levels[at], None, hue, label, "circle", None) for label, at, hue in groups if at.any()]
    shell = "an open shell" if open_shell else "a closed shell"
    title = f"Free levels: {filled.sum():.4g} per spin, {shell}"
    return Chart(series, title=title, x_label="level", y_label="energy", whole_x=True)


def _band_chart(p: Parameters, has_chern_number: bool, fermi: float) -> Chart:
    corners, up = band_path(p, _STEPS)
    _, down = band_path(p, _STEPS, 1)
    path = np.arange(len(up))
    if np.allclose(up, down):
        series = [Series(path, band) for band in up.T]
    else:
        series = [Series(path, band, label="spin up") for band in up.T]
        series += [Series(path, band, None, FAINT, "spin down") for band in down.T]
    chern = chern_number(p) if has_chern_number else None
    title = f"Free bands: the lower has Chern number {chern:+d}" if chern else "Free bands"
    names: dict[float, str] = {_STEPS * leg: corner for leg, corner in enumerate(corners)}
    levels = [Level(fermi, "highest filled level")]
    if p.trap or p.potential is not None:  # the bands leave it out, and the levels do not
        title = "Free bands, without the potential"
        levels = []
    return Chart(series, levels, title, "wave vector", "energy", x_names=names)


def is_quick(model: Model) -> bool:
    """Whether `free_model` takes only some hundredths of a second."""
    cell = model.geometry.cell
    hops = len(cell.hops) if isinstance(cell, UnitCell) else 0
    return model.sites <= _FEW_SITES and hops + len(model.geometry.couplings) <= _FEW_HOPS


def free_model(p: Parameters) -> FreeModel:
    model = model_of(p)
    kind = model.geometry.kind
    free = filling(p)
    if kind.periodic:
        bands = _band_chart(p, kind.chern, free.fermi)
    else:
        bands = Chart(title="Free bands", note="A hopping matrix has levels, but no bands.")
    levels = _level_chart(free.levels[0], free.filled[0], free.open_shell)
    return FreeModel(sketch_of(model), model.lattice.cells[:, 0], bands, levels)


def column_means(point: xr.Dataset, name: str, columns: ndarray) -> tuple[ndarray, ndarray, ndarray | None]:
    """The columns along x, a site variable's mean over each, and its error.

    The sites' errors are correlated. Their mean is an upper bound on the error of their mean.
    """
    places, column, counts = np.unique(columns, return_inverse=True, return_counts=True)

    def mean(variable: str) -> ndarray:
        return np.bincount(column, point[variable].values[: len(columns)]) / counts

    return places, mean(name), mean(f"{name}_err") if f"{name}_err" in point else None
