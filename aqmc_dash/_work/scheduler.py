"""One thread that shares the workers fairly among everyone who has jobs for them."""

import logging
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass
from typing import Any

from .._errors import NumericalError, ParameterError
from .jobs import Client, Engine, Job, Share
from .processes import Worker
from .worker import load_engine

_ATTEMPTS = 5
_UNWANTED_SECONDS = 2.0  # for so long a job that nobody wants any more may go on, before its worker is replaced
_USUAL_ENGINE = Engine(load_engine, False)


@dataclass(eq=False)
class _Slot:
    """A worker, and what it is doing."""

    worker: Worker
    job: Job | None = None
    share: Share | None = None
    future: Future[Any] | None = None
    loading: Engine | None = None  # what the future is loading; a compilation is never cut short
    charged_at: float = 0.0
    wanted_at: float = 0.0


class Scheduler:
    def __init__(self, new_worker: Callable[[], Worker], capacity: Callable[[], int], is_local: bool = False) -> None:
        self._new_worker, self._capacity = new_worker, capacity
        self.is_local = is_local  # its workers run on this machine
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
            # A newcomer starts level with the others. Otherwise it would have the workers to itself for a while.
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
                if time.monotonic() - self._sized_at > 5:  # a cluster's workers come and go
                    self._resize()
                self._slots += [_Slot(self._new_worker()) for _ in range(self._size - len(self._slots))]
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
        """Count the workers again. If the cluster has gone, or one of them is unfit, every job fails."""
        self._sized_at = time.monotonic()
        try:
            self._size = self._capacity()
        except Exception as error:
            unfit = isinstance(error, ParameterError)
            for slot in self._slots:
                self._end(slot, error if unfit else ConnectionError(f"The cluster no longer answers: {error}"))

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
            if slot.future is None:
                slot.loading = slot.worker.missing(slot.job.call.engines if slot.job else [_USUAL_ENGINE] * warm)
                self._submit(slot)

    def _submit(self, slot: _Slot) -> None:
        slot.charged_at = slot.wanted_at = time.monotonic()
        try:
            if slot.loading:
                slot.future = slot.worker.submit(*slot.loading)
            elif slot.job:
                slot.future = slot.worker.submit(slot.job.call.function, *slot.job.call.arguments)
        except Exception as error:
            slot.future = Future()
            slot.future.set_exception(error)
        if slot.future:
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
            slot.share.used, slot.charged_at = slot.share.used + now - slot.charged_at, now
        if not future.done():
            if slot.loading is None and now - slot.wanted_at > _UNWANTED_SECONDS:
                slot.worker.kill()
                slot.future = None
            return
        slot.future = None
        error = ConnectionError("The executor cancelled the work.") if future.cancelled() else future.exception()
        if error and not isinstance(error, NumericalError) and not future.cancelled():
            self._resize()  # a worker that has only just joined may lack the package, which is the clearer message
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            slot.worker.kill()
            if slot.job:
                slot.job.attempts += 1
                if slot.job.attempts >= _ATTEMPTS:
                    self._end(slot, RuntimeError(f"Workers keep dying, perhaps for lack of memory: {error}"))
        elif error:
            self._end(slot, error)
        elif slot.loading:
            slot.worker.engines.add(slot.loading)
        else:
            self._end(slot, future.result())

    def _end(self, slot: _Slot, outcome: Any) -> None:
        job, slot.job = slot.job, None
        if job:
            job.ended(outcome)
