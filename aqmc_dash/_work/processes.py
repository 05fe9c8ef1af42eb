"""Places where jobs run: our own worker processes, or slots on someone else's executor."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import psutil
from loky import ProcessPoolExecutor

from .jobs import Call, Engine, execute, load

_IDLE_SECONDS = 900  # then loky ends a worker, and starts another for the next job
_NICENESS = 5  # the page stays responsive while every core is busy
_WATCH_SECONDS = 0.5  # so long a worker may outlive its parent
_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    # People set this to debug their own code. The engine cannot run without being compiled.
    "NUMBA_DISABLE_JIT": "0",
    # loky would take a large lattice for a leak, and restart its worker over and over.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, which saves first. End when the parent does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    launcher = os.getppid()  # in a virtual environment on Windows, this is not the parent itself

    def watch() -> None:
        while os.getppid() == launcher and psutil.pid_exists(parent):
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Worker:
    """One process. Each has an executor of its own, so that it can be killed without harming the others."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._owner: int | None = None
        self._launching = threading.Lock()  # a process whose parent exits during its launch prints a traceback
        self.engines: frozenset[Engine] | None = None  # those that it last had; None before its first answer
        self._has_just_loaded = False

    def has_loaded(self, engines: tuple[Engine, ...]) -> bool:
        return self.engines is not None and self.engines.issuperset(engines)

    def load(self, engines: tuple[Engine, ...]) -> Future[Any]:
        self._has_just_loaded = True
        return self._submit(load, engines)

    def run(self, call: Call) -> Future[Any]:
        """If loky has replaced the process, it raises `NotLoaded`, though never twice in a row."""
        may_load = self._has_just_loaded
        self._has_just_loaded = False
        return self._submit(execute, call, may_load)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with self._launching:
            is_new = self._executor is None
            if is_new:
                self._owner = os.getpid()
                self._kill_at_exit()  # it raises once Python is exiting, and else makes the exit wait for this launch
                self._executor = ProcessPoolExecutor(
                    1, timeout=_IDLE_SECONDS, initializer=_follow_parent, initargs=(os.getpid(),), env=_ENVIRONMENT
                )
            future: Future[Any] = self._executor.submit(function, *arguments)
            if is_new:
                self._kill_at_exit()  # loky's hook waits for the job in hand, and the latest hook runs first
            return future

    def _kill_at_exit(self) -> None:
        """It waits, since Python would remove the semaphores under a process that is still starting."""
        threading._register_atexit(self.kill, wait=True)  # type: ignore[attr-defined]

    def abandon(self, future: Future[Any]) -> None:
        """Free the worker from a job whose outcome will not be read."""
        self.kill()

    def kill(self, wait: bool = False) -> None:
        if self._owner != os.getpid():  # a forked child must leave its parent's workers alone
            return
        with self._launching:
            executor = self._executor
            self._executor = None
        self.engines = None
        if executor is not None:
            executor.shutdown(wait=wait, kill_workers=True)


class Borrowed(Worker):
    """A slot on an executor that is not ours to kill."""

    def __init__(self, executor: Any) -> None:
        super().__init__()
        self._executor = executor

    def run(self, call: Call) -> Future[Any]:
        """We cannot know which process will get a job, so each job loads what that process lacks."""
        return self._submit(execute, call, True)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(function, *arguments)
        return future

    def abandon(self, future: Future[Any]) -> None:
        """A job that has begun runs to its end."""
        future.cancel()

    def kill(self, wait: bool = False) -> None:
        """There is nothing to do."""
