"""The functions that start, continue and merge runs."""

from collections.abc import Iterable
from typing import Any, Unpack

import xarray as xr

from .._files.netcdf import PathLike, load
from .._parameters import LENGTH, Parameters
from .continuing import merged, restored
from .scan import Scan, parse_axes
from .simulation import Options, Simulation, checked, follow, split_options


def start(p: Parameters, **options: Unpack[Options]) -> Simulation:
    """Run in the background.

    Options, here and wherever work is started: `output` is a NetCDF file that is saved every
    `checkpoint_seconds` (60) and at the end, and must be new unless `overwrite` is set. `executor` is a
    Dask client or a `concurrent.futures` executor. `workers` limits how many are used at a time.
    """
    return Simulation(Scan(checked(p), {}), options)


def run(p: Parameters, *, progress: bool = True, **options: Unpack[Options]) -> xr.Dataset:
    """Run to the end and return the result. Ctrl-C returns what was measured. See `start` for the options."""
    return follow(start(p, **options), progress)


def start_scan(p: Parameters, **axes_and_options: Any) -> Simulation:
    """`scan`, in the background."""
    options, axes = split_options(axes_and_options)
    return Simulation(Scan(checked(p), parse_axes(axes)), options)


def scan(p: Parameters, *, progress: bool = True, **axes_and_options: Any) -> xr.Dataset:
    """Run every combination of the given values: `scan(p, method=["dqmc", "aqmc"], beta=[2, 4, 6, 8])`.

    Each keyword becomes a dimension; that for `density` is called `target_density`. `size` sets nx and
    ny together, and `contender` takes named settings, as `contenders()` returns them. A time limit
    applies to the whole scan. See `start` for the options.
    """
    return follow(start_scan(p, **axes_and_options), progress)


def resume(result: xr.Dataset | PathLike, *, progress: bool = True, **length_and_options: Any) -> xr.Dataset:
    """Continue a run or a scan, with the numbers that it would have given unbroken.

    `sweeps`, `time_limit` or `target_error` replace its end, and count from its start. A file is updated
    in place unless `output` names another, or is None.
    """
    options, length = split_options(length_and_options)
    for name in length.keys() - set(LENGTH):
        raise TypeError(f"resume cannot change {name!r}, only {', '.join(LENGTH)}.")
    if not isinstance(result, xr.Dataset):
        if "output" not in options:
            options |= {"output": result, "overwrite": True}
        result = load(result)
    return follow(Simulation(restored(result, **length), options), progress)


def merge(results: Iterable[xr.Dataset | PathLike]) -> xr.Dataset:
    """Pool the chains of independent runs, or scans, of one model. They must have different seeds."""
    if isinstance(results, str | xr.Dataset):
        raise TypeError("merge takes a list of results or of paths.")
    return merged([result if isinstance(result, xr.Dataset) else load(result) for result in results])
