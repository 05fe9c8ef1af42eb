"""Results back into programs: to resume or extend one, and to merge several."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.record import parameters_of
from .._errors import FileError, ParameterError
from .._parameters import (
    LENGTH,
    NAMES,
    SAMPLING,
    Parameters,
    quietly_replaced,
)
from .._work.scheduler import Share, scheduler_for
from .chern import BerryScan
from .run import Run
from .scan import Scan, axes_from_attrs
from .state import restore


def _differences(first: Parameters, second: Parameters, ignored: Sequence[str]) -> list[str]:
    def value(p: Parameters, name: str) -> Any:
        unused = (name == "density" and p.mu is not None) or name in ignored
        return None if unused else p.U if name == "u_max" and p.u_max is None else getattr(p, name)

    return [name for name in NAMES if not np.array_equal(value(first, name), value(second, name))]


def _contrast(name: str, first: Parameters, second: Parameters) -> str:
    one, other = getattr(first, name), getattr(second, name)
    return f"{name} differs" if np.ndim(one) + np.ndim(other) else f"{name} is {one} in one and {other} in the other"


def restored(result: xr.Dataset, **length: Any) -> Scan:
    """The program that made a result, as it stood, with a new end if one is given."""
    if result.attrs.get("kind") not in ("run", "scan", "berry"):
        raise FileError("Only a run or a scan can be continued or merged.")
    p, axes = parameters_of(result), axes_from_attrs(result.attrs)
    if length:
        p = quietly_replaced(p, **dict.fromkeys(LENGTH) | length)
    scan = BerryScan(p, result.attrs["berry_grid"]) if "berry_grid" in result.attrs else Scan(p, axes)
    for dim, labels in scan.labels.items():
        if dim not in result.dims or not np.array_equal(result[dim], labels):
            raise FileError(f"This result holds only part of its scan over {dim}. Use the whole result.")
    shape = tuple(map(len, axes.values()))
    seconds = np.resize(result.attrs.get("measuring_seconds", 0.0), len(scan.points))
    for point, at, spent in zip(scan.points, np.ndindex(shape), seconds, strict=True):
        restore(point, result.isel(dict(zip(axes, at, strict=True))))
        point.measuring_seconds = float(spent)
    scan.earlier_seconds = float(result.attrs.get("seconds", 0))
    scan.earlier_core_seconds = float(result.attrs.get("core_seconds", 0))
    return scan


def check_same_course(result: xr.Dataset, scan: Scan) -> None:
    """A run resumes only with the settings that it began with, apart from its length."""
    stored, p = parameters_of(result), scan.p
    for name in _differences(stored, p, LENGTH):
        raise ParameterError(name, f"The settings do not match the saved run's: {_contrast(name, stored, p)}.")
    if list(axes_from_attrs(result.attrs).items()) != list(scan.axes.items()):
        raise ParameterError("scan", "The scan does not match the saved run's. Use the same axes and values.")


def merged(results: Sequence[xr.Dataset]) -> xr.Dataset:
    if len(results) < 2:
        raise FileError("Merging needs two or more results.")
    first, *others = scans = [restored(result) for result in results]
    for scan in others:
        for name in _differences(first.p, scan.p, SAMPLING):
            raise ParameterError(name, f"These runs are of different models: {_contrast(name, first.p, scan.p)}.")
        if list(scan.axes.items()) != list(first.axes.items()):
            raise ParameterError("scan", "These scans have different axes or values, so they cannot be merged.")
    if any("chains" in changes for entries in first.axes.values() for _, changes in entries):
        raise ParameterError("chains", "Scans over chains cannot be merged.")
    first.p = quietly_replaced(first.p, chains=sum(scan.p.chains for scan in scans))
    for point, *twins in zip(*(scan.points for scan in scans), strict=True):
        if not all(one.measuring for one in (point, *twins)):
            raise FileError("One of these runs is still warming up. Resume it before merging.")
        for twin in twins:
            for seed in {chain.seed for chain in point.chains} & {chain.seed for chain in twin.chains}:
                raise ParameterError("seed", f"Seed {seed} appears twice, so these runs are not independent.")
            point.chains, point.tallies = point.chains + twin.chains, point.tallies + twin.tallies
            point.measuring_seconds += twin.measuring_seconds
    first.earlier_seconds = sum(scan.earlier_seconds for scan in scans)
    first.earlier_core_seconds = sum(scan.earlier_core_seconds for scan in scans)
    run = Run(first, scheduler_for(), Share())
    run.halt("finished")
    return run.snapshot()
