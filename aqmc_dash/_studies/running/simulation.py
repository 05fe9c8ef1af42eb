"""The public handle on work in the background."""

import math
import os
import sys
import threading
import time
import weakref
from pathlib import Path
from typing import Any, Self, TypedDict

import xarray as xr
from tqdm import tqdm

from ..._analysis.headline import headline
from ..._analysis.mixing import library
from ..._errors import ParameterError
from ..._files.netcdf import PathLike
from ..._methods.registry import method_of
from ..._parameters import Parameters, quietly_replaced
from ..._work.jobs import Share
from ..._work.pool import scheduler_for, scheduler_for_run
from ..._work.scheduler import Scheduler
from ..forecast import core_seconds
from ..study import Study
from .checkpoints import Checkpoints
from .driver import Driver
from .progress import COMPILING, Progress, describe_progress


class Options(TypedDict, total=False):
    """The keywords that every function that starts work takes."""

    output: PathLike | None  # a NetCDF file that is kept up to date
    overwrite: bool
    checkpoint_seconds: float
    executor: Any  # a distributed.Client or a concurrent.futures executor
    workers: int | None  # use at most so many at a time


def checked(p: Parameters) -> Parameters:
    """A private copy. Copying repeats the checks across parameters, which setting an attribute does not make."""
    if not isinstance(p, Parameters):
        raise TypeError(f"Expected Parameters, not {type(p).__name__}. Write aq.Parameters(nx=4, ...).")
    return quietly_replaced(p)


def split_options(keywords: dict[str, Any]) -> tuple[Options, dict[str, Any]]:
    options: Any = {name: value for name, value in keywords.items() if name in Options.__annotations__}
    return options, {name: value for name, value in keywords.items() if name not in options}


def _scheduler(study: Study, executor: Any) -> Scheduler:
    is_open_ended = study.batches_left or any(point.target.model.optimises for point in study.points)
    if executor is not None or is_open_ended:
        return scheduler_for(executor)
    engines = (engine for point in study.points for engine in method_of(point.p).engines(point.target))
    return scheduler_for_run(core_seconds([point.p for point in study.points]), engines)


class Simulation:
    """Work that goes on in the background. `start` and `start_scan` make one.

    As a context manager it stops on leaving the block. Without an output file, it also stops when nothing refers
    to it any more.

    Parameters
    ----------
    study, options, share
        What to compute, the options of `start`, and whose turn on the workers it uses. These are internal.

    Attributes
    ----------
    parameters : Parameters
        A copy of those that it was started with.
    state : str
        "running", "paused", "finished", "stopped" or "failed".
    revision : int
        It rises with every change, so a new `snapshot` is needed only when it differs.
    error : Exception or None
        Why it failed.

    Raises
    ------
    ParameterError
        If an option is invalid.
    FileError
        If the output exists already, or cannot be written.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> with aq.start(aq.Parameters(nx=4, ny=1, mu=0, beta=1, sweeps=None)) as simulation:
    ...     simulation.pause()
    ...     so_far = simulation.snapshot()
    >>> so_far.attrs["state"], simulation.state
    ('paused', 'stopped')
    """

    def __init__(self, study: Study, options: Options, share: Share | None = None) -> None:
        if unknown := sorted(options.keys() - Options.__annotations__.keys()):
            raise TypeError(f"There is no option {unknown[0]!r}. Model settings go in Parameters.")
        workers = options.get("workers")
        period = options.get("checkpoint_seconds", 60.0)
        if workers is not None and not (isinstance(workers, int) and workers >= 1):
            raise ParameterError("workers", f"workers must be a whole number of at least 1, not {workers!r}.")
        if not (isinstance(period, int | float) and 0 < period < 1e7):
            message = f"checkpoint_seconds must be above 0 and finite, not {period!r}."
            raise ParameterError("checkpoint_seconds", message)
        self._run = Driver(study, _scheduler(study, options.get("executor")), share or Share(), workers)
        self._checkpoints = None
        if (output := options.get("output")) is not None:
            self._checkpoints = Checkpoints(self._run, Path(output).absolute(), period, options.get("overwrite", False))
        else:
            weakref.finalize(self, stop_soon, self._run).atexit = False
        self._run.resume()
        if "arviz_stats.base" not in sys.modules:
            threading.Thread(target=_import_library, args=(self._run,), daemon=True).start()

    @property
    def parameters(self) -> Parameters:
        """A copy of the parameters that it was started with."""
        return quietly_replaced(self._run.study.p)

    @property
    def state(self) -> str:
        """One of "running", "paused", "finished", "stopped" and "failed"."""
        return self._run.state

    @property
    def revision(self) -> int:
        """A number that rises with every change."""
        return self._run.version

    @property
    def error(self) -> BaseException | None:
        """Why it failed, if it did."""
        return self._run.error

    def progress(self) -> Progress:
        """Say how far the work has come.

        Returns
        -------
        Progress
            A named tuple of `state`, `phase`, `fraction`, `seconds` and `seconds_left`.
        """
        return self._run.progress()

    def snapshot(self) -> xr.Dataset:
        """Look at the work without interrupting it.

        Returns
        -------
        xarray.Dataset
            What has been measured so far, in the same format as the final result.
        """
        return self._run.snapshot()

    def pause(self) -> None:
        """Free the workers until `resume` is called. A pause does not change the numbers."""
        self._run.halt("paused")

    def resume(self) -> None:
        """Go on after `pause`."""
        self._run.resume()

    def cancel(self) -> None:
        """End now, and return at once. Unlike `stop`, it waits neither for the result nor for the last save."""
        self._run.halt("stopped")

    def stop(self) -> xr.Dataset:
        """End now, and save if there is an output file.

        Returns
        -------
        xarray.Dataset
            What was measured. `aqmc_dash.resume` can continue it.
        """
        self.cancel()
        if self._checkpoints:
            self._checkpoints.join()
        return self.snapshot()

    def wait(self, timeout: float | None = None) -> xr.Dataset:
        """Wait for the end.

        Parameters
        ----------
        timeout : float, optional
            The most seconds to wait.

        Returns
        -------
        xarray.Dataset
            The final result.

        Raises
        ------
        TimeoutError
            If the time passes first. The work goes on.
        NumericalError
            If double precision cannot hold the calculation. Any other cause of a failure is raised here too.
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self._run.ended.wait(min(0.2, max(deadline - time.monotonic(), 0))):
            if time.monotonic() >= deadline:
                raise TimeoutError(f"The simulation is still {self.state} after {timeout} s.")
        result = self.stop()
        if self._run.error:
            raise self._run.error
        return result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"<Simulation: {describe_progress(self.progress())}>"


def launch(study: Study, executor: Any, share: Share) -> Simulation:
    """Start a study that takes its turns on the workers from this share."""
    return Simulation(study, {"executor": executor}, share)


def stop_soon(driver: Driver) -> None:
    """Stop from a signal handler or the garbage collector, which may have interrupted a change to this very run."""
    if not driver.ended.is_set():
        threading.Thread(target=driver.halt, args=("stopped",), daemon=True).start()


# A process that is forked in the middle of an import would wait for ever for that import to end.
_importing = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_importing.acquire, after_in_parent=_importing.release, after_in_child=_importing.release
    )


def _import_library(driver: Driver) -> None:
    """Import ArviZ during the warm-up, but leave the cores to the workers while they start."""
    while driver.seconds < 0.5:
        if driver.ended.wait(0.1):
            return
    with _importing:
        library()


def follow(simulation: Simulation, show: bool, warn: bool = True) -> xr.Dataset:
    """Wait, behind a progress bar if `show` is set. Ctrl-C ends the run and returns what was measured."""
    live = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    layout = "{percentage:3.0f}% |{bar:24}| {elapsed} {desc}"
    try:
        with tqdm(total=1, disable=not show, bar_format=layout, miniters=0, mininterval=0.2 if live else 30) as bar:
            ended = False
            while not ended:
                ended = simulation._run.ended.wait(0.2)
                if show:
                    progress = simulation.progress()
                    description = describe_progress(progress)
                    begins_compiling = description == COMPILING and bar.desc != COMPILING
                    bar.set_description_str(description, refresh=begins_compiling)
                    bar.update(0 if math.isnan(progress.fraction) else max(min(progress.fraction, 1) - bar.n, 0))
        result = simulation.wait()
    except KeyboardInterrupt:
        result = simulation.stop()
    if warn and (line := headline(result, 'Details are in attrs["warnings"].')):
        print(line, file=sys.stderr)
    return result
