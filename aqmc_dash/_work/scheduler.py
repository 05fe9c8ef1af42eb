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
from .jobs import Client, Engine, Job, NotLoaded, Share
from .processes import Worker

_ATTEMPTS = 5  # a job whose worker dies so often is taken to be the cause
_UNWANTED_SECONDS = 2.0  # for so long a job that nobody wants any more may go on, before its worker is replaced
_RECOUNT_SECONDS = 5.0  # a cluster's workers come and go
_LOOK_SECONDS = 0.1  # clients do not announce a pause or the end of their time, so they are asked this often


@dataclass(eq=False)
class _Slot:
    """A worker, and what it is doing."""

    worker: Worker
    job: Job | None = None
    share: Share | None = None
    future: Future[Any] | None = None
    loading: bool = False  # the future loads engines, which is charged to no one and never cut short
    charged_at: float = 0.0
    wanted_at: float = 0.0


class Scheduler:
    def __init__(self, new_worker: Callable[[], Worker], capacity: Callable[[], int], is_local: bool = False) -> None:
        self._new_worker = new_worker
        self._capacity = capacity
        self.is_local = is_local  # its workers run on this machine
        self.size = capacity()
        self._sized_at = time.monotonic()
        self._slots: list[_Slot] = []
        self._clients: list[Client] = []
        self._served: weakref.WeakKeyDictionary[Client, float] = weakref.WeakKeyDictionary()  # to take turns
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._thread: threading.Thread | None = None
        self._warm_up_wanted = False
        self._usual_engines: tuple[Engine, ...] = ()

    def add(self, client: Client) -> None:
        with self._lock:
            # A newcomer starts level with the others. Otherwise it would have the workers to itself for a while.
            others = [other.share.used for other in self._clients if other.active()]
            client.share.used = max(client.share.used, min(others, default=0.0))
            if client not in self._clients:
                self._clients.append(client)
            self._start()

    def warm_up(self, engines: tuple[Engine, ...]) -> None:
        """Start the workers and load these engines, ahead of the first run."""
        with self._lock:
            self._usual_engines = engines
            self._warm_up_wanted = True
            self._start()

    def _start(self) -> None:
        self._wake.set()
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, name="aqmc-scheduler", daemon=True)
            self._thread.start()

    def _serve(self) -> None:
        while True:
            self._wake.wait(_LOOK_SECONDS)
            self._wake.clear()
            try:
                if time.monotonic() - self._sized_at > _RECOUNT_SECONDS:
                    self._resize()
                while len(self._slots) < self.size:
                    self._slots.append(_Slot(self._new_worker()))
                for slot in self._slots:
                    self._look_after(slot)
                self._assign()
            except Exception:  # every run depends on this thread
                logging.getLogger("aqmc_dash").exception("The scheduler hit an error and carries on.")
            with self._lock:
                if not (self._clients or self._warm_up_wanted or any(slot.future for slot in self._slots)):
                    self._thread = None
                    return

    def _resize(self) -> None:
        """Count the workers again. If the cluster has gone, or one of them is unfit, every job fails."""
        self._sized_at = time.monotonic()
        try:
            self.size = self._capacity()
        except Exception as error:
            unfit = isinstance(error, ParameterError)
            for slot in self._slots:
                self._end(slot, error if unfit else ConnectionError(f"The cluster no longer answers: {error}"))

    def _assign(self) -> None:
        with self._lock:
            self._clients = [client for client in self._clients if client.active()]
            clients = list(self._clients)
            warm_up = self._warm_up_wanted
            self._warm_up_wanted = False
        for number, slot in enumerate(self._slots):
            if slot.future:
                continue
            if slot.job is None and number < self.size:
                self._take_job(slot, clients)
            if slot.job or (warm_up and not slot.worker.has_loaded(self._usual_engines)):
                self._submit(slot)

    def _take_job(self, slot: _Slot, clients: list[Client]) -> None:
        clients.sort(key=lambda client: (client.share.used, self._served.get(client, 0.0)))
        for client in clients:
            if job := client.next_job():
                slot.job = job
                slot.share = client.share
                self._served[client] = time.monotonic()
                return

    def _submit(self, slot: _Slot) -> None:
        """Start the slot's job, or first the loading of its engines."""
        engines = slot.job.call.engines if slot.job else self._usual_engines
        slot.loading = not slot.worker.has_loaded(engines)
        slot.charged_at = slot.wanted_at = time.monotonic()
        try:
            if slot.job and not slot.loading:
                slot.job.began()
                slot.future = slot.worker.run(slot.job.call)
            else:
                slot.future = slot.worker.load(engines)
        except Exception as error:
            slot.future = Future()
            slot.future.set_exception(error)
        slot.future.add_done_callback(lambda _: self._wake.set())

    def _look_after(self, slot: _Slot) -> None:
        now = time.monotonic()
        if slot.job and slot.job.wanted():
            slot.wanted_at = now
        else:
            slot.job = None
        future = slot.future
        if future is None:
            return
        if slot.share and not slot.loading:
            slot.share.used += now - slot.charged_at
            slot.charged_at = now
        if future.done():
            slot.future = None
            self._collect(slot, future)
        elif not slot.loading and now - slot.wanted_at > _UNWANTED_SECONDS:
            slot.worker.kill()
            slot.future = None

    def _collect(self, slot: _Slot, future: Future[Any]) -> None:
        """If the slot still has its job afterwards, that is submitted again."""
        if future.cancelled():
            self._end(slot, ConnectionError("The executor cancelled the work."))
            return
        error = future.exception()
        if isinstance(error, NotLoaded):
            slot.worker.engines = None
        elif error:
            self._handle_failure(slot, error)
        elif slot.loading:
            slot.worker.engines = future.result()
        else:
            self._end(slot, future.result())

    def _handle_failure(self, slot: _Slot, error: BaseException) -> None:
        if not isinstance(error, NumericalError):
            self._resize()  # a worker that has only just joined may lack the package, which is the clearer message
        worker_died = isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"
        if not worker_died:
            self._end(slot, error)
            return
        slot.worker.kill()
        if slot.job:
            slot.job.attempts += 1
            if slot.job.attempts >= _ATTEMPTS:
                self._end(slot, RuntimeError(f"Workers keep dying, perhaps for lack of memory: {error}"))

    def _end(self, slot: _Slot, outcome: Any) -> None:
        job = slot.job
        slot.job = None
        if job:
            job.ended(outcome)
