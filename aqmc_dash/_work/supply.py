"""Where a scheduler's workers come from."""

from collections.abc import Callable

from .processes import Worker

# Why no job can run. They are also the phases that a run reports meanwhile.
NO_WORKERS = "waiting for workers"
NO_SCHEDULER = "waiting for the scheduler"


class Interrupted(Exception):
    """A job was lost on its way, through no fault of its own, and is to be repeated."""


class Supply:
    """A fixed number of workers, which are always there."""

    def __init__(self, new_worker: Callable[[], Worker], size: int, is_local: bool = False) -> None:
        self.new_worker = new_worker
        self.size = size  # the jobs that can run at once
        self.is_local = is_local  # the workers run on this machine
        self.delay = ""  # why `size` is 0, while it is

    def recount(self) -> None:
        """Bring `size` and `delay` up to date. It may wait for the network, and raises if waiting is of no use."""

    def ask_for(self, jobs: int) -> None:
        """Say how many jobs could run at once, if there were workers for them."""
