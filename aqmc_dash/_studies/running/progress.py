"""Where a simulation stands, as numbers and in words."""

import math
from typing import NamedTuple


class Progress(NamedTuple):
    """Where a simulation stands."""

    state: str  # running, paused, finished, stopped or failed
    phase: str  # starting, optimising, warming up, tuning or measuring
    fraction: float  # NaN where no end is in sight
    seconds: float  # spent running, without pauses and compilation
    seconds_left: float


def duration(seconds: float) -> str:
    for limit, unit, name in ((100, 1, "s"), (6000, 60, "min"), (172800, 3600, "h"), (8.64e7, 86400, "days")):
        if seconds < limit:
            return f"{max(seconds / unit, 1):.0f} {name}" if name != "h" else f"{seconds / unit:.1f} h"
    return "years"


def describe_progress(progress: Progress) -> str:
    if progress.state != "running":
        return f"{progress.state} after {duration(progress.seconds)}"
    if progress.phase == "starting":
        return "starting the engine; the first run on a machine compiles it, which can take a minute"
    left = f", about {duration(progress.seconds_left)} left" if math.isfinite(progress.seconds_left) else ""
    return f"{'tuning the density' if progress.phase == 'tuning' else progress.phase}{left}"
