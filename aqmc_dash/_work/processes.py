"""Places where jobs run: our own worker processes, or slots on someone else's executor."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import psutil
from loky import ProcessPoolExecutor, cpu_count

from .._errors import ParameterError

WORKERS_VARIABLE = "AQMC_WORKERS"
_IDLE_SECONDS = 900
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def worker_count() -> int:
    given = os.environ.get(WORKERS_VARIABLE, "").strip()
    if given and not (given.isdecimal() and 1 <= int(given) <= 1024):
        raise ParameterError("workers", f"{WORKERS_VARIABLE} must be a whole number from 1 to 1024, not {given!r}.")
    return int(given) if given else int(cpu_count())


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, which saves first, and end when it does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)  # the page stays responsive while every core is busy

    def watch() -> None:
        while os.getppid() == parent and psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Worker:
    """One process. Each has an executor of its own, so that it can be killed without harming the others."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._ends_at_exit = False
        self.engines: set[bool] = set()  # real and complex: which are loaded

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        fresh = self._executor is None
        if fresh:
            self._executor = ProcessPoolExecutor(
                1, timeout=_IDLE_SECONDS, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        future: Future[Any] = self._executor.submit(function, *arguments)
        if fresh and not self._ends_at_exit:
            # loky's own hook would wait for the job in hand. It runs before atexit, and after this later one.
            threading._register_atexit(self.kill)  # type: ignore[attr-defined]
            self._ends_at_exit = True
        return future

    def kill(self) -> None:
        executor, self._executor, self.engines = self._executor, None, set()
        if executor is not None:
            executor.shutdown(wait=False, kill_workers=True)


class Borrowed(Worker):
    """A slot on an executor that is not ours to kill."""

    def __init__(self, executor: Any) -> None:
        self._executor, self.engines = executor, {False, True}

    def kill(self) -> None:
        """Nothing to do: the job runs to its end, and its result is ignored."""


def borrow(executor: Any) -> tuple[Any, Callable[[], int]]:
    """A `concurrent.futures` executor for this one or for a Dask client, and a count of its workers."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False), lambda: max(sum(executor.nthreads().values()), 1)
    if not hasattr(executor, "submit"):
        raise TypeError("executor must be a distributed.Client or a concurrent.futures executor.")
    return executor, lambda: getattr(executor, "_max_workers", None) or worker_count()
