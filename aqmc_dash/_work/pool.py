"""Choosing the scheduler: that of this process's own pool of workers, or that of an executor which the user gave."""

import os
import threading
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from .cluster import DaskCluster
from .dask_link import GivenLink
from .jobs import Call, Engine, Job, Share, load_from_cache
from .machine import is_child_process, worker_count
from .processes import Borrowed, Worker
from .scheduler import Scheduler
from .supply import Supply

_WORTH_WORKERS = 1.0  # seconds of work; starting the workers takes about as long

_lock = threading.Lock()
_seconds_without_workers: defaultdict[int, float] = defaultdict(float)  # by process id
_local: dict[int, Scheduler] = {}  # by process id: a forked child inherits its parent's, but none of its threads
_borrowed: weakref.WeakValueDictionary[tuple[int, int], Scheduler] = weakref.WeakValueDictionary()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def _own_pool() -> Scheduler:
    """A worker of `multiprocessing` may not start processes, so there we use threads. The engine releases the GIL."""
    size = worker_count()
    if not is_child_process():
        return Scheduler(Supply(Worker, size, is_local=True))
    threads = ThreadPoolExecutor(size, "aqmc-worker")
    return Scheduler(Supply(lambda: Borrowed(threads), size, is_local=True))


def _supply_of(executor: Any) -> Supply:
    if isinstance(executor, Supply):
        return executor
    if hasattr(executor, "get_executor"):
        return DaskCluster(GivenLink(executor))
    if not hasattr(executor, "submit"):
        raise TypeError("executor must be a distributed.Client or a concurrent.futures executor.")
    return Supply(lambda: Borrowed(executor), getattr(executor, "_max_workers", None) or worker_count())


def scheduler_for(executor: Any = None) -> Scheduler:
    """The process's one pool of workers, or the one scheduler of this executor."""
    process = os.getpid()
    if executor is None:
        with _lock:
            return _local.get(process) or _local.setdefault(process, _own_pool())
    key = process, id(executor)
    found = _borrowed.get(key) or Scheduler(_supply_of(executor))  # it may wait for the network, so it holds no lock
    with _lock:
        return _borrowed.setdefault(key, found)


def scheduler_for_run(seconds: float, engines: Iterable[Engine]) -> Scheduler:
    """For a local run of about so much core time. Brief ones use a thread, until they add up to enough for workers.

    Compiling is always left to a worker, which can be interrupted, and which gives its memory back when it ends.
    """
    process = os.getpid()
    with _lock:
        _seconds_without_workers[process] += seconds
        is_brief = process not in _local and _seconds_without_workers[process] < _WORTH_WORKERS
    if not (is_brief and load_from_cache(tuple(set(engines)))):
        return scheduler_for()
    thread = ThreadPoolExecutor(1, "aqmc-worker")
    return Scheduler(Supply(lambda: Borrowed(thread), 1, is_local=True))


class _OneCall:
    """A client of the scheduler that has a single job."""

    def __init__(self, call: Call, share: Share) -> None:
        self.share = share
        self.future = Future[Any]()
        self._job: Job | None = Job(call, self._end, self.active)

    def _end(self, outcome: Any) -> None:
        if not self.future.set_running_or_notify_cancel():
            return
        if isinstance(outcome, BaseException):
            self.future.set_exception(outcome)
        else:
            self.future.set_result(outcome)

    def active(self) -> bool:
        return not self.future.done()

    def next_job(self) -> Job | None:
        job = self._job
        self._job = None
        return job

    def width(self) -> int:
        return 1

    def hold(self) -> None:
        """It keeps no time."""


def call(
    function: Callable[..., Any], *arguments: Any, share: Share | None = None, engines: tuple[Engine, ...] = ()
) -> Future[Any]:
    """Run one function in the local pool. Cancelling the future frees its worker."""
    client = _OneCall(Call(function, arguments, engines), share or Share())
    scheduler_for().add(client)
    return client.future
