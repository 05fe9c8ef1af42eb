"""One thread that shares the workers fairly among everyone who has jobs for them."""

import logging
import math
import threading
import time
import weakref
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass
from typing import Any

from .._errors import NumericalError
from .jobs import Client, Engine, Job, NotLoaded, Share
from .processes import Worker
from .supply import Interrupted, Supply

EXITING = "The run was cut short, because Python is exiting."
_ATTEMPTS = 5  # a job whose worker dies so often is taken to be the cause
_UNWANTED_SECONDS = 2.0  # for so long a job that nobody wants any more may go on, before its worker is replaced
_RECOUNT_SECONDS = 1.0  # a cluster's workers come and go, and an adaptive one looks at its load this often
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
    def __init__(self, supply: Supply) -> None:
        self._supply = supply
        self.is_local = supply.is_local
        self._counted_at = -math.inf
        self._slots: list[_Slot] = []
        self._clients: list[Client] = []
        self._served: weakref.WeakKeyDictionary[Client, float] = weakref.WeakKeyDictionary()  # to take turns
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._thread: threading.Thread | None = None
        self._warm_up_wanted = False
        self._usual_engines: tuple[Engine, ...] = ()

    @property
    def size(self) -> int:
        """The workers that a forecast may count on. A cluster that has none is expected to get one."""
        return max(self._supply.size, 1)

    @property
    def delay(self) -> str:
        """Why no job can run now, if that is so."""
        return self._supply.delay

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
                if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
                    self._recount()
                while len(self._slots) < self._supply.size:
                    self._slots.append(_Slot(self._supply.new_worker()))
                for slot in self._slots:
                    self._look_after(slot)
                self._assign()
            except Exception:  # every run depends on this thread
                logging.getLogger("aqmc_dash").exception("The scheduler hit an error and carries on.")
            with self._lock:
                if not (self._clients or self._warm_up_wanted or any(slot.future for slot in self._slots)):
                    self._thread = None
                    return

    def _active_clients(self) -> list[Client]:
        with self._lock:
            self._clients = [client for client in self._clients if client.active()]
            return list(self._clients)

    def _recount(self) -> None:
        """Count the workers, and ask for those that are missing. If one is unfit, or none can come, every run fails."""
        try:
            self._supply.recount()
        except Exception as error:
            self._fail_all(error)
        self._counted_at = time.monotonic()
        if self.delay:
            self._hold_all()
        for slot in self._slots[self._supply.size :]:
            slot.worker.engines = None  # the worker that next fills it is a new one
        self._supply.ask_for(sum(client.width() for client in self._active_clients()))

    def _fail_all(self, error: Exception) -> None:
        for slot in self._slots:
            self._end(slot, error)
        for client in self._active_clients():
            if job := client.next_job():
                job.ended(error)

    def _hold_all(self) -> None:
        """Take the jobs back, to submit them again when there are workers. No one's time runs until then."""
        for slot in self._slots:
            self._withdraw(slot)
        with self._lock:
            for client in self._clients:
                client.hold()

    def _withdraw(self, slot: _Slot) -> None:
        if slot.future:
            slot.worker.abandon(slot.future)
            slot.future = None

    def _assign(self) -> None:
        clients = self._active_clients()
        with self._lock:
            warm_up = self._warm_up_wanted
            self._warm_up_wanted = False
        if not clients:
            self._supply.ask_for(0)
        for slot in self._slots[: self._supply.size]:
            if slot.future:
                continue
            if slot.job is None:
                self._take_job(slot, clients)
            if slot.job or (warm_up and not slot.worker.has_loaded(self._usual_engines)):
                self._submit(slot)

    def _take_job(self, slot: _Slot, clients: list[Client]) -> None:
        """A job whose worker has left goes first."""
        for other in self._slots[self._supply.size :]:
            if other.job and not other.future:
                slot.job = other.job
                slot.share = other.share
                other.job = None
                return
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
            self._withdraw(slot)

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
        if getattr(threading, "_SHUTTING_DOWN", False):  # each executor has its own words for that
            self._end(slot, RuntimeError(EXITING))
            return
        if isinstance(error, Interrupted):
            self._recount()
            return
        if not isinstance(error, NumericalError):
            self._recount()  # a worker that has only just joined may lack the package, which is the clearer message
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
