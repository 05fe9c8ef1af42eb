"""The public handle on work in the background."""

import math
import sys
import threading
import time
import weakref
from pathlib import Path
from typing import Any, Self, TypedDict

import xarray as xr
from tqdm import tqdm

from .._analysis.diagnostics import library
from .._errors import ParameterError
from .._files.netcdf import PathLike
from .._parameters import Parameters, quietly_replaced
from .._work.scheduler import Share, scheduler_for
from .checkpoints import Checkpoints
from .program import Program
from .run import Progress, Run


class Options(TypedDict, total=False):
    """The keywords that every function that starts work takes."""

    output: PathLike | None  # a NetCDF file that is kept up to date
    overwrite: bool
    checkpoint_seconds: float
    executor: Any  # a distributed.Client or a concurrent.futures executor
    workers: int | None  # use at most so many at a time


def checked(p: Parameters) -> Parameters:
    """A private copy. Checks across parameters happen here too, as attributes can be set one by one."""
    if not isinstance(p, Parameters):
        raise TypeError(f"Expected Parameters, not {type(p).__name__}. Write aq.Parameters(nx=4, ...).")
    return quietly_replaced(p)


def split_options(keywords: dict[str, Any]) -> tuple[Options, dict[str, Any]]:
    options: Any = {name: value for name, value in keywords.items() if name in Options.__annotations__}
    return options, {name: value for name, value in keywords.items() if name not in options}


class Simulation:
    """Work in the background, as `start` returns it. Without an output file, it stops when it is dropped."""

    def __init__(self, program: Program, options: Options, share: Share | None = None) -> None:
        for name in options.keys() - Options.__annotations__.keys():
            raise TypeError(f"There is no option {name!r}. Model settings go in Parameters.")
        workers, period = options.get("workers"), options.get("checkpoint_seconds", 60.0)
        if workers is not None and not (isinstance(workers, int) and workers >= 1):
            raise ParameterError("workers", f"workers must be a whole number of at least 1, not {workers!r}.")
        if not (isinstance(period, int | float) and 0 < period < 1e7):
            raise ParameterError(
                "checkpoint_seconds", f"checkpoint_seconds must be above 0 and finite, not {period!r}."
            )
        self._run = Run(program, scheduler_for(options.get("executor")), share or Share(), workers)
        self._checkpoints = None
        if (output := options.get("output")) is not None:
            self._checkpoints = Checkpoints(self._run, Path(output).absolute(), period, options.get("overwrite", False))
        else:
            weakref.finalize(self, stop_soon, self._run).atexit = False
        self._run.resume()
        if "arviz_stats.base" not in sys.modules:
            threading.Thread(target=_fetch_library, args=(self._run,), daemon=True).start()

    @property
    def parameters(self) -> Parameters:
        return quietly_replaced(self._run.program.p)

    @property
    def state(self) -> str:
        """running, paused, finished, stopped or failed."""
        return self._run.state

    def progress(self) -> Progress:
        return self._run.progress()

    def snapshot(self) -> xr.Dataset:
        """What has been measured so far, in the same format as the final result."""
        return self._run.snapshot()

    def pause(self) -> None:
        self._run.halt("paused")

    def resume(self) -> None:
        self._run.resume()

    def stop(self) -> xr.Dataset:
        """End now, save, and return what was measured."""
        self._run.halt("stopped")
        if self._checkpoints:
            self._checkpoints.join()
        return self.snapshot()

    def wait(self, timeout: float | None = None) -> xr.Dataset:
        """The final result. Raises TimeoutError if the time passes first, and whatever made the run fail."""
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


def stop_soon(run: Run) -> None:
    """For signal handlers and the collector, which may interrupt a thread that is changing this run."""
    if not run.ended.is_set():
        threading.Thread(target=run.halt, args=("stopped",), daemon=True).start()


def _fetch_library(run: Run) -> None:
    """Import ArviZ during the warm-up, but leave the cores to the workers while they start."""
    while run.seconds < 0.5 and not run.ended.wait(0.1):
        pass
    library()


def duration(seconds: float) -> str:
    for limit, unit, name in ((100, 1, "s"), (6000, 60, "min"), (172800, 3600, "h"), (8.64e7, 86400, "days")):
        if seconds < limit:
            return f"{max(seconds / unit, 1):.0f} {name}" if name != "h" else f"{seconds / unit:.1f} h"
    return "years"


def describe_progress(progress: Progress) -> str:
    if progress.state != "running":
        return f"{progress.state} after {duration(progress.seconds)}"
    if progress.phase == "starting":
        return "starting the engine; the first run on a machine compiles it, for about half a minute"
    left = f", about {duration(progress.seconds_left)} left" if math.isfinite(progress.seconds_left) else ""
    return f"{'tuning μ' if progress.phase == 'tuning' else progress.phase}{left}"


def follow(simulation: Simulation, show: bool, warn: bool = True) -> xr.Dataset:
    """Wait behind a progress bar. Ctrl-C ends the run and returns what was measured."""
    live = sys.stderr.isatty() or "ipykernel" in sys.modules
    layout = "{percentage:3.0f}% |{bar:24}| {elapsed} {desc}"
    try:
        with tqdm(total=1, disable=not show, bar_format=layout, miniters=0, mininterval=0.2 if live else 30) as bar:
            while True:
                ended, progress = simulation._run.ended.wait(0.2), simulation.progress()
                bar.set_description_str(describe_progress(progress), refresh=False)
                bar.update(0 if math.isnan(progress.fraction) else max(min(progress.fraction, 1) - bar.n, 0))
                if ended:
                    break
        result = simulation.wait()
    except KeyboardInterrupt:
        result = simulation.stop()
    if show and warn and result.attrs["warnings"]:
        print(result.attrs["warnings"], file=sys.stderr)
    return result
