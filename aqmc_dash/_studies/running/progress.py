"""Where a simulation stands, as numbers and in words."""

import math
from typing import NamedTuple

from ..._engine.code_cache import is_compiling
from ..._work.supply import NO_SCHEDULER

COMPILING = "compiling the engine, which takes about half a minute and is done once on a machine"

_MINUTE = 60
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR


class Progress(NamedTuple):
    """Where a simulation stands."""

    state: str  # running, paused, finished, stopped or failed
    phase: str  # starting, optimising, warming up, tuning or measuring; or what a Dask cluster makes it wait for
    fraction: float  # NaN where no end is in sight
    seconds: float  # spent running, without pauses and compilation
    seconds_left: float


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 100 * _MINUTE:
        return f"{seconds / _MINUTE:.0f} min"
    if seconds < 2 * _DAY:
        return f"{seconds / _HOUR:.1f} h"
    if seconds < 1000 * _DAY:
        return f"{seconds / _DAY:.0f} days"
    return "years"


def describe_progress(progress: Progress) -> str:
    if progress.state != "running":
        return f"{progress.state} after {duration(progress.seconds)}"
    if progress.phase == "starting":
        return COMPILING if is_compiling() else "starting the engine"
    if progress.phase == NO_SCHEDULER:
        return "the Dask scheduler does not answer; the run goes on when it is back"
    left = f", about {duration(progress.seconds_left)} left" if math.isfinite(progress.seconds_left) else ""
    return f"{'tuning the density' if progress.phase == 'tuning' else progress.phase}{left}"
