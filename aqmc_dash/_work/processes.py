"""Places where jobs run: our own worker processes, or slots on someone else's executor."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any

import psutil
from loky import ProcessPoolExecutor

from .jobs import Engine, execute

_IDLE_SECONDS = 900
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, which saves first. End when the parent does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)  # the page stays responsive while every core is busy
    launcher = os.getppid()  # in a virtual environment on Windows, this is not the parent itself

    def watch() -> None:
        while os.getppid() == launcher and psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Worker:
    """One process. Each has an executor of its own, so that it can be killed without harming the others."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._owner: int | None = None
        self.engines: set[Engine] = set()  # those that it has loaded

    def missing(self, engines: Iterable[Engine]) -> Engine | None:
        """The first of these engines that must be loaded before a job that needs them."""
        return next((engine for engine in engines if engine not in self.engines), None)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._executor is None:
            self._executor = ProcessPoolExecutor(
                1, timeout=_IDLE_SECONDS, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        future: Future[Any] = self._executor.submit(execute, function, *arguments)
        if self._owner is None:
            self._owner = os.getpid()
            # At exit, loky waits for the job in hand. These hooks run in reverse order, so ours comes first.
            threading._register_atexit(self.kill)  # type: ignore[attr-defined]
        return future

    def kill(self) -> None:
        if self._owner != os.getpid():  # a forked child must leave its parent's workers alone
            return
        executor, self._executor, self.engines = self._executor, None, set()
        if executor is not None:
            executor.shutdown(wait=False, kill_workers=True)


class Borrowed(Worker):
    """A slot on an executor that is not ours to kill."""

    def __init__(self, executor: Any) -> None:
        super().__init__()
        self._executor = executor

    def missing(self, engines: Iterable[Engine]) -> Engine | None:
        """We cannot know which process will get a job, so each job loads what it needs."""
        return None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(execute, function, *arguments)
        return future

    def kill(self) -> None:
        """There is nothing to do. The job runs to its end, and its result is ignored."""
