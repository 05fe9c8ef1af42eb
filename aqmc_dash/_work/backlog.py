"""Telling an adaptive Dask cluster how many more jobs we could run.

Such a cluster grows with the number of its tasks, and with their expected duration. Real jobs in its queue would lose
their turns among the visitors, and are too short to count. So each is represented by a task that no worker can take.
"""

import uuid
from typing import Any

_NAME = "aqmc-backlog"  # of these tasks, and of the resource that they wait for
_DURATION = "1d"  # longer than any `target_duration` of a cluster, so that each task is worth a thread
_MOST_TASKS = 1000  # they burden the scheduler, and the next ones follow when the workers have come


def declare_duration() -> None:
    """Call it on the scheduler, which reads this setting when it first meets such a task."""
    import dask

    dask.config.set({f"distributed.scheduler.default-task-durations.{_NAME}": _DURATION})


class Backlog:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._tasks: list[Any] = []  # Dask withdraws a task when its future is dropped

    def resize(self, jobs: int) -> None:
        wanted = min(max(jobs, 0), _MOST_TASKS)
        self._tasks = [task for task in self._tasks if not task.done()][:wanted]  # a restart cancels them
        if keys := [f"{_NAME}-{uuid.uuid4().hex}" for _ in range(wanted - len(self._tasks))]:
            self._tasks += self._client.map(str, keys, key=keys, resources={_NAME: 1})
