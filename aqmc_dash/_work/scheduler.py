"""One thread that shares the workers fairly among everyone who has jobs for them."""

import logging
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass
from typing import Any, Protocol

from .processes import Borrowed, Worker, borrow, worker_count
from .worker import load_engine

_ATTEMPTS = 5
_PATIENCE = 2.0  # seconds that an unwanted job may go on before its worker is replaced


@dataclass(eq=False)
class Share:
    """One user's account of worker time. Whoever has used least goes next."""

    used: float = 0.0


@dataclass(eq=False)
class Job:
    """A pure function call, so that it can be repeated when its worker dies."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    succeeded: Callable[[Any], None]
    failed: Callable[[BaseException], None]
    wanted: Callable[[], bool]
    engine: bool | None = None  # needs the complex (True) or the real (False) engine
    attempts: int = 0


class Client(Protocol):
    share: Share

    def active(self) -> bool: ...

    def next_job(self) -> Job | None: ...


@dataclass(eq=False)
class _Slot:
    worker: Worker
    job: Job | None = None
    share: Share | None = None
    future: Future[Any] | None = None
    loading: bool | None = None  # the engine that the future is loading; a compile is never cut short
    since: float = 0.0  # when its time was last charged
    wanted_at: float = 0.0


class Scheduler:
    def __init__(self, new_worker: Callable[[], Worker], capacity: Callable[[], int]) -> None:
        self._new_worker, self._capacity = new_worker, capacity
        self._slots: list[_Slot] = []
        self._clients: list[Client] = []
        self._served: weakref.WeakKeyDictionary[Client, float] = weakref.WeakKeyDictionary()  # to take turns
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._size, self._sized_at = capacity(), time.monotonic()
        self._warm = False

    @property
    def size(self) -> int:
        return self._size

    def add(self, client: Client) -> None:
        with self._lock:
            # Time spent away earns no credit.
            others = [other.share.used for other in self._clients if other.active()]
            client.share.used = max(client.share.used, min(others, default=0.0))
            if client not in self._clients:
                self._clients.append(client)
            self._start()

    def warm_up(self) -> None:
        """Start the workers and load the engine, ahead of the first run."""
        with self._lock:
            self._warm = True
            self._start()

    def _start(self) -> None:
        self._wake.set()
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, name="aqmc-scheduler", daemon=True)
            self._thread.start()

    def _serve(self) -> None:
        while True:
            self._wake.wait(0.1)
            self._wake.clear()
            try:
                self._resize()
                for slot in self._slots:
                    self._collect(slot)
                self._assign()
            except Exception:  # every run depends on this thread
                logging.getLogger("aqmc_dash").exception("The scheduler hit an error and carries on.")
            with self._lock:
                if not (self._clients or self._warm or any(slot.future for slot in self._slots)):
                    self._thread = None
                    return

    def _resize(self) -> None:
        if time.monotonic() - self._sized_at > 5:  # a cluster's workers come and go
            self._sized_at = time.monotonic()
            try:
                self._size = self._capacity()
            except Exception as error:
                for slot in self._slots:
                    self._fail(slot, ConnectionError(f"The cluster no longer answers: {error}"))
        self._slots += [_Slot(self._new_worker()) for _ in range(self._size - len(self._slots))]

    def _assign(self) -> None:
        with self._lock:
            self._clients = [client for client in self._clients if client.active()]
            clients, warm, self._warm = list(self._clients), self._warm, False
        for slot in self._slots[: self._size]:
            if slot.future is None and slot.job is None:
                clients.sort(key=lambda client: (client.share.used, self._served.get(client, 0.0)))
                for client in clients:
                    if job := client.next_job():
                        slot.job, slot.share = job, client.share
                        self._served[client] = time.monotonic()
                        break
            if slot.future is None and (slot.job or (warm and False not in slot.worker.engines)):
                self._submit(slot)

    def _submit(self, slot: _Slot) -> None:
        engine = slot.job.engine if slot.job else False
        slot.loading = None if engine in slot.worker.engines else engine
        slot.since = slot.wanted_at = time.monotonic()
        try:
            if slot.job and slot.loading is None:
                slot.future = slot.worker.submit(slot.job.function, *slot.job.arguments)
            else:
                slot.future = slot.worker.submit(load_engine, slot.loading)
        except Exception as error:
            slot.future = Future()
            slot.future.set_exception(error)
        slot.future.add_done_callback(lambda _: self._wake.set())

    def _collect(self, slot: _Slot) -> None:
        now, future = time.monotonic(), slot.future
        if slot.job and slot.job.wanted():
            slot.wanted_at = now
        else:
            slot.job = None
        if future is None:
            return
        if slot.share and slot.loading is None:
            slot.share.used, slot.since = slot.share.used + now - slot.since, now
        if not future.done():
            if slot.loading is None and now - slot.wanted_at > _PATIENCE:
                slot.worker.kill()
                slot.future = None
            return
        slot.future = None
        error = ConnectionError("The executor cancelled the work.") if future.cancelled() else future.exception()
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            slot.worker.kill()
            if slot.job:
                slot.job.attempts += 1
                if slot.job.attempts >= _ATTEMPTS:
                    self._fail(slot, RuntimeError(f"Workers keep dying, perhaps for lack of memory: {error}"))
        elif error:
            self._fail(slot, error)
        elif slot.loading is not None:
            slot.worker.engines.add(slot.loading)
        elif job := slot.job:
            slot.job = None
            job.succeeded(future.result())

    def _fail(self, slot: _Slot, error: BaseException) -> None:
        job, slot.job = slot.job, None
        if job:
            job.failed(error)


_lock = threading.Lock()
_local: list[Scheduler] = []
_borrowed: weakref.WeakValueDictionary[int, Scheduler] = weakref.WeakValueDictionary()


def scheduler_for(executor: Any = None) -> Scheduler:
    """The process's one pool of workers, or the one scheduler of this executor."""
    with _lock:
        if executor is None:
            if not _local:
                size = worker_count()
                _local.append(Scheduler(Worker, lambda: size))
            return _local[0]
        found = _borrowed.get(id(executor))
        if found is None:
            futures, capacity = borrow(executor)
            found = _borrowed[id(executor)] = Scheduler(lambda: Borrowed(futures), capacity)
        return found


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...], share: Share) -> None:
        self.share, self.future = share, Future[Any]()
        self._job: Job | None = Job(function, arguments, self._end, self._end, self.active)

    def _end(self, outcome: Any) -> None:
        if self.future.set_running_or_notify_cancel():
            (self.future.set_exception if isinstance(outcome, BaseException) else self.future.set_result)(outcome)

    def active(self) -> bool:
        return not self.future.done()

    def next_job(self) -> Job | None:
        job, self._job = self._job, None
        return job


def call(function: Callable[..., Any], *arguments: Any, share: Share | None = None) -> Future[Any]:
    """Run one function in the local pool. Cancelling the future frees its worker."""
    client = _Call(function, arguments, share or Share())
    scheduler_for().add(client)
    return client.future
