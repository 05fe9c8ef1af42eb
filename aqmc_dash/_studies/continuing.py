"""Results back into studies: to resume or extend one, and to merge several."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.record import asked_parameters, point_numbers, to_json
from .._errors import FileError, ParameterError
from .._files.migrations import migrated
from .._methods.point import Point
from .._methods.stored_state import reading_state
from .._model.schedule import ramp_height
from .._parameters import (
    COMPOUND,
    LENGTH,
    SAMPLING,
    Parameters,
    applies,
    model_of,
    quietly_replaced,
    same_value,
    values_of,
)
from .._parameters.building import largest_step
from .axes import axes_of, grid
from .chern import BerryScan
from .scan import Scan


def _in_effect(p: Parameters) -> dict[str, Any]:
    """The values, in a form that is the same whether a default was typed or left blank."""
    values = values_of(p)
    geometry = model_of(p).geometry
    ramped = values | {"U": model_of(p).u}
    if ramp_height(ramped) == ramp_height(ramped | {"u_max": None}):
        values["u_max"] = None
    if largest_step(values, geometry) == largest_step(values | {"dtau": None}, geometry):
        values["dtau"] = None
    return values


def differences(first: Parameters, second: Parameters, ignored: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each setting that differs and has an effect, with words for the difference."""
    both = [_in_effect(first), _in_effect(second)]
    for name in both[0]:
        one, other = (values[name] for values in both)
        if name not in ignored and not same_value(one, other) and any(applies(name, values) for values in both):
            yield name, f"{name} differs" if name in COMPOUND else f"{name} is {one} in one and {other} in the other"


def restored(result: xr.Dataset, **length: Any) -> Scan:
    """The study that made a result, as it stood, with a new end if one is given."""
    if result.attrs.get("kind") not in ("run", "scan", "berry"):
        raise FileError("Only a run or a scan can be continued or merged.")
    result = migrated(result)
    p = asked_parameters(result)
    axes = axes_of(result)
    if joined := [dim for dim in result.get("sign", xr.DataArray()).dims if dim not in axes]:
        raise FileError(f"This result is several that were joined along {joined[0]}. Give each of them by itself.")
    if length:
        p = quietly_replaced(p, **dict.fromkeys(LENGTH) | length)
    scan = BerryScan(p, result.attrs["berry_grid"]) if "berry_grid" in result.attrs else Scan(p, axes)
    for dim, labels in scan.labels.items():
        if dim not in result.dims or not np.array_equal(result[dim], labels):
            raise FileError(f"This result holds only part of its scan over {dim}. Use the whole result.")
    shape = tuple(map(len, axes.values()))
    numbers = point_numbers(result)
    seconds = np.ravel(result.attrs.get("measuring_seconds", 0.0))
    for point, cell in zip(scan.points, scan.first_cells, strict=True):
        saved = result.isel(dict(zip(axes, np.unravel_index(cell, shape), strict=True)))
        if axes:
            asked_parameters(saved)  # which refuses a point that holds another's data
        with reading_state():
            point.restore(saved)
        if stage := point.sampling:
            stage.restore_seconds(float(seconds[numbers[cell] % len(seconds)]))
    scan.earlier_seconds = float(result.attrs.get("seconds", 0))
    scan.earlier_core_seconds = float(result.attrs.get("core_seconds", 0))
    scan.tuning_seconds = float(result.attrs.get("tuning_seconds", 0))
    return scan


def check_same_settings(result: xr.Dataset, scan: Scan) -> None:
    """A run resumes only with the settings that it began with, apart from its length."""
    stored = asked_parameters(result)
    same_axes = to_json(axes_of(result)) == to_json(scan.axes)
    pairs = zip(grid(stored, scan.axes), grid(scan.p, scan.axes), strict=True) if same_axes else [(stored, scan.p)]
    for saved, given in pairs:
        for name, contrast in differences(saved, given, LENGTH):
            raise ParameterError(name, f"The settings do not match the saved run's: {contrast}.")
    if not same_axes:
        raise ParameterError("scan", "The scan does not match the saved run's. Use the same axes and values.")


def _pool(point: Point, twin: Point) -> None:
    ours = point.measurement
    theirs = twin.measurement
    if ours is None or theirs is None:
        unready = twin if ours else point
        doing = "optimising" if unready.stage.phase == "optimising" else "warming up"
        raise FileError(f"One of these runs ended while it was {doing}. Resume it before merging.")
    for name, contrast in differences(point.p, twin.p, SAMPLING):
        if point.target.chosen or twin.target.chosen:
            remedy = "To add statistics, run parameters_of(result).replace(seed=...), and merge that"
            raise ParameterError(name, f"These runs were optimised to different states: {contrast}. {remedy}.")
        raise ParameterError(name, f"These runs are of different models: {contrast}.")
    for seed in ours.seeds & theirs.seeds:
        raise ParameterError("seed", f"Seed {seed} appears twice, so these runs are not independent.")
    ours.join(theirs)


def merged(results: Sequence[xr.Dataset]) -> xr.Dataset:
    if len(results) < 2:
        raise FileError("Merging needs two or more results.")
    first, *others = scans = [restored(result) for result in results]
    if any("chains" in changes for entries in first.axes.values() for _, changes in entries):
        raise ParameterError("chains", "Scans over chains cannot be merged.")
    for scan in others:
        if to_json(scan.axes) != to_json(first.axes) or scan.cells != first.cells:
            raise ParameterError("scan", "These scans have different axes or values, so they cannot be merged.")
        for point, twin in zip(first.points, scan.points, strict=True):
            _pool(point, twin)
    first.p = quietly_replaced(first.p, chains=sum(scan.p.chains for scan in scans))
    first.earlier_core_seconds = sum(scan.earlier_core_seconds for scan in scans)
    seconds = sum(scan.earlier_seconds for scan in scans)
    return first.result([point.table() for point in first.points], first.final_state, seconds)
