"""The functions that start, continue and merge runs."""

import os
import warnings
from collections.abc import Iterable
from typing import Any, Unpack

import xarray as xr

from .._analysis.record import Axes, changed_by
from .._errors import ParameterError
from .._files.locks import reserved
from .._files.netcdf import PathLike, load
from .._parameters import COMPOUND, LENGTH, Parameters, changed_values, check_names, quietly_replaced
from .axes import parse_axes, scan_cautions
from .continuing import restored
from .counting import counted, first_filling
from .merging import merged
from .running import Options, Simulation, checked, follow, split_options
from .scan import Scan
from .twists import TWISTS


def start(p: Parameters, **options: Unpack[Options]) -> Simulation:
    """Start a run in the background, and return at once.

    Parameters
    ----------
    p : Parameters
        The model, the method and the length of the run. Later changes to `p` do not affect the run.
    **options
        `output`, `overwrite`, `checkpoint_seconds`, `executor` and `workers`, as for `run`.

    Returns
    -------
    Simulation
        A handle with which to look at the run, pause it, stop it or wait for it.

    Raises
    ------
    ParameterError
        If the settings contradict each other, or the run would not fit into memory.
    FileError
        If the output exists already, or cannot be written.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> simulation = aq.start(aq.Parameters(nx=4, ny=1, mu=0, beta=1, sweeps=200))
    >>> simulation.wait().attrs["state"]
    'finished'
    """
    return Simulation(Scan(checked(p), {}), options)


def run(p: Parameters, *, progress: bool = True, **options: Unpack[Options]) -> xr.Dataset:
    """Run to the end, and return the result. Ctrl-C ends the run early, and returns what was measured.

    Parameters
    ----------
    p : Parameters
        The model, the method and the length of the run.
    progress : bool, default True
        Whether to show a progress bar. The result's warnings are printed in either case.
    output : str or path, optional
        A NetCDF file that is saved during the run and at its end. `resume` continues it.
    overwrite : bool, default False
        Whether `output` may replace an existing file.
    checkpoint_seconds : float, default 60
        The time between two saves.
    executor : distributed.Client or concurrent.futures.Executor, optional
        Where the chains run. By default they run on this machine, with one worker for each core.
    workers : int, optional
        The most workers to use at a time.

    Returns
    -------
    xarray.Dataset
        The estimates, each with its error `<name>_err`, and the state from which the run can be continued.

    Raises
    ------
    ParameterError
        If the settings contradict each other, or the run would not fit into memory.
    FileError
        If the output exists already, or cannot be written.
    NumericalError
        If double precision cannot hold the calculation.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> result = aq.run(aq.Parameters(nx=4, ny=1, mu=0, beta=1, sweeps=500), progress=False)
    >>> round(float(result.density), 6), float(result.sign)
    (1.0, 1.0)
    """
    return follow(start(p, **options), progress)


def _with_a_filling(p: Parameters, axes: Axes) -> Parameters:
    """If the default density does not suit the lattice, the scan's first stands in for it."""
    try:
        return quietly_replaced(p)
    except ParameterError:
        return quietly_replaced(p, **first_filling(axes))


def _scan(p: Parameters, axes_and_options: dict[str, Any]) -> Simulation:
    options, given = split_options(axes_and_options)
    shared = changed_values(p) if isinstance(p, Parameters) else {}
    axes = parse_axes(given, isinstance(p, Parameters) and p.nz is not None, shared)
    check_names(changed_by(axes))
    doubts: list[str] = []
    if isinstance(p, Parameters):
        axes, doubts = counted(shared, axes)
        p = _with_a_filling(p, axes)
    study = Scan(checked(p), axes)
    for line in scan_cautions(study.p, axes, study.settings) + doubts:
        warnings.warn(line, UserWarning, stacklevel=3)
    return Simulation(study, options)


def start_scan(p: Parameters, **axes_and_options: Any) -> Simulation:
    """Start a scan in the background, and return at once.

    Parameters
    ----------
    p : Parameters
        The settings that the points share.
    **axes_and_options
        The values to scan, as for `scan`, and the options of `run`.

    Returns
    -------
    Simulation
        A handle with which to look at the scan, pause it, stop it or wait for it.

    Raises
    ------
    ParameterError
        If an axis or any point's settings are invalid.
    FileError
        If the output exists already, or cannot be written.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> simulation = aq.start_scan(aq.Parameters(nx=4, ny=1, mu=0, sweeps=100), beta=[1, 2])
    >>> simulation.wait().energy.dims
    ('beta',)
    """
    return _scan(p, axes_and_options)


def scan(p: Parameters, *, progress: bool = True, **axes_and_options: Any) -> xr.Dataset:
    """Run every combination of the given values, and return them as one result.

    Parameters
    ----------
    p : Parameters
        The settings that the points share. A time limit applies to the whole scan.
    progress : bool, default True
        Whether to show a progress bar. The result's warnings are printed in either case.
    **axes_and_options
        A list of values for any parameter, which becomes a dimension. That for `density` is called
        `target_density`. `size` sets nx, ny and any nz. `electrons` sets the density, and with a Slater trial gives
        an odd electron the spin of lower energy. `contender` takes named groups of settings, as `contenders` returns
        them. `twists` takes one number, and adds so many quasi-random twists of the boundaries as the last dimension,
        `twist`. The options of `run` may be given too.

    Returns
    -------
    xarray.Dataset
        The variables of a run, each with the scan's dimensions in front.

    Raises
    ------
    ParameterError
        If an axis or any point's settings are invalid. A numerical failure of one point is only a warning.
    FileError
        If the output exists already, or cannot be written.

    Warns
    -----
    UserWarning
        Once for each warning that `Parameters` would give for some point, such as that of dropped bonds.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> p = aq.Parameters(nx=4, ny=1, mu=0, sweeps=100)
    >>> result = aq.scan(p, method=["dqmc", "aqmc"], beta=[1, 2, 3], progress=False)
    >>> result.energy.shape
    (2, 3)
    """
    return follow(_scan(p, axes_and_options), progress)


def resume(result: xr.Dataset | PathLike, *, progress: bool = True, **changes_and_options: Any) -> xr.Dataset:
    """Continue a run or a scan. It gives the numbers that it would have given without the break.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result, a slice of a scan, or a file. A file is updated in place, unless `output` names another or is None.
    progress : bool, default True
        Whether to show a progress bar. The result's warnings are printed in either case.
    **changes_and_options
        `sweeps`, `time_limit` or `target_error` replace the end that the run had, and count from its start.
        A list of values, as for `scan`, or a larger number of `twists` adds points. Only those are run, and they
        get any time limit anew. No earlier point is dropped. The options of `run` may be given too.

    Returns
    -------
    xarray.Dataset
        The result of the old and the new sweeps together.

    Raises
    ------
    FileError
        If the result is damaged, or lacks the state of its chains.
    ParameterError
        If a new value is invalid.
    TypeError
        If any other setting is given.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> short = aq.run(aq.Parameters(nx=4, ny=1, mu=0, beta=1, sweeps=100, chains=2), progress=False)
    >>> aq.resume(short, sweeps=300, progress=False).sweeps_done.values.tolist()
    [300, 300]
    >>> aq.resume(short, beta=[1, 2], progress=False).beta.values.tolist()
    [1.0, 2.0]
    """
    options, changes = split_options(changes_and_options)
    more = {name: values for name, values in changes.items() if _is_axis(name, values)}
    length = {name: value for name, value in changes.items() if name not in more}
    if unknown := sorted(length.keys() - set(LENGTH)):
        raise TypeError(f"resume cannot change {unknown[0]!r}, only {', '.join(LENGTH)}. To add points, give a list.")
    if isinstance(result, xr.Dataset):
        simulation = Simulation(restored(result, more, **length), options)
    elif "output" in options:
        simulation = Simulation(restored(load(result), more, **length), options)
    else:
        with reserved(result):  # so that no other run writes it between our reading and our first save
            study = restored(load(result), more, **length)
            simulation = Simulation(study, options | {"output": result, "overwrite": True})
    return follow(simulation, progress)


def _is_axis(name: str, values: Any) -> bool:
    is_several = isinstance(values, Iterable) and not isinstance(values, str) and getattr(values, "ndim", 1) > 0
    return name == TWISTS or (is_several and name not in COMPOUND)


def merge(results: Iterable[xr.Dataset | PathLike]) -> xr.Dataset:
    """Make one result of several. Those of one point are pooled, and different points are joined into a scan.

    Parameters
    ----------
    results : list of xarray.Dataset or path
        Runs, scans or the tasks of a job array, in any order. Those of one point must have different seeds or be
        different tasks, and may differ in length.

    Returns
    -------
    xarray.Dataset
        The settings in which the results differ are its dimensions. Where they form no grid, the points stand along
        `contender`. Each pooled estimate is the ratio of the pooled sums, and not a mean of the parts.

    Raises
    ------
    ParameterError
        If the same samples appear twice, or runs of one point chose different states or too different a mu.
    FileError
        If a result is damaged or lacks the state of its chains, or one that is to be pooled is still warming up.

    Warns
    -----
    UserWarning
        If points or tasks are missing. Such points are NaN, and `resume` runs them.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> p = aq.Parameters(nx=4, ny=1, mu=0, beta=1, sweeps=200, chains=2)
    >>> aq.merge([aq.run(p.replace(seed=seed), progress=False) for seed in (1, 2)]).sizes["chain"]
    4
    >>> aq.merge([aq.run(p.replace(U=U), progress=False) for U in (4, 2)]).U.values.tolist()
    [2.0, 4.0]
    """
    if isinstance(results, str | os.PathLike | xr.Dataset):
        raise TypeError("merge takes a list of results or of paths.")
    whole, gaps = merged(result if isinstance(result, xr.Dataset) else load(result) for result in results)
    if gaps:
        warnings.warn(" ".join(gaps), UserWarning, stacklevel=2)
    return whole
