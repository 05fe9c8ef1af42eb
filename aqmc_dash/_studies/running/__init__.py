"""Setting a study going: its jobs, its clock, its checkpoints and its progress. No physics is decided here."""

from ..study import ENDED
from .progress import Progress, describe_progress, duration
from .simulation import Options, Simulation, checked, follow, launch, split_options, stop_soon

__all__ = [
    "ENDED", "Options", "Progress", "Simulation", "checked", "describe_progress", "duration", "follow",
    "launch", "split_options", "stop_soon",
]  # fmt: skip
