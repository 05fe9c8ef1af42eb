"""A Dask cluster as a supply of workers, which come and go, and must all run the same aqmc-dash."""

import asyncio
import functools
import logging
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

from .._errors import ParameterError
from .backlog import Backlog, declare_duration
from .dask_link import ANSWER_SECONDS, GivenLink, OwnLink
from .processes import Borrowed
from .supply import NO_SCHEDULER, NO_WORKERS, Interrupted, Supply

_log = logging.getLogger("aqmc_dash")


@functools.cache
def connect(address: str) -> "DaskCluster":
    """The scheduler must answer now, so that a wrong address shows at once. Later it may be away for any time."""
    try:
        return DaskCluster(OwnLink(address))
    except ImportError:
        raise ParameterError(
            "scheduler", "A scheduler needs Dask. Install the 'dask' extra: pip install '.[dask]'."
        ) from None
    except ParameterError:
        raise
    except (OSError, ValueError) as error:
        raise ParameterError("scheduler", f"No Dask scheduler answers at {address}: {error}") from None


def _version_probe() -> Callable[[], str]:
    """An inner function is sent as code and not by name, so it also runs where the package is missing."""

    def installed_version() -> str:
        try:
            return str(__import__("aqmc_dash").__version__)
        except Exception:
            return ""

    return installed_version


async def _outcome(client: Any, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Dask's own executor would never answer if the connection broke while it fetched a result."""
    task = None
    try:
        task = client.submit(function, *arguments, pure=False)
        return await task
    except Exception as error:
        is_own_fault = task is not None and task.status == "error"
        if not is_own_fault and (isinstance(error, CancelledError | OSError) or client.status != "running"):
            raise Interrupted from None
        raise
    finally:
        if task is not None:
            task.release()


class DaskCluster(Supply):
    def __init__(self, link: GivenLink | OwnLink) -> None:
        super().__init__(lambda: Borrowed(self), 0)
        self._link = link
        self._probe = _version_probe()
        self._version = self._probe()
        self._client: Any = None  # the one that answered last
        self._scheduler_id = ""
        self._checked: set[str] = set()
        self._backlog: Backlog | None = None
        self._count()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Cancelling the future withdraws the task."""
        client = self._client
        return asyncio.run_coroutine_threadsafe(_outcome(client, function, arguments), client.loop.asyncio_loop)

    def ask_for(self, jobs: int) -> None:
        if self._backlog:
            self._backlog.resize(jobs - self.size)

    def recount(self) -> None:
        was_away = self.delay == NO_SCHEDULER
        try:
            if was_away:
                self._link.reset()
            self._count()
        except ParameterError:
            self._note(0, NO_WORKERS)
            raise
        except Exception as error:  # a broken connection shows as any of half a dozen types
            self._note(0, NO_SCHEDULER)
            if self._link.is_closed:
                advice = "Make a new client, and continue the run with aq.resume"
                raise ConnectionError(f"The Dask client is closed, or has lost its scheduler. {advice}.") from None
            if not was_away:
                _log.warning("The Dask scheduler does not answer (%r). Runs wait until it is back.", error)
        else:
            if was_away:
                _log.warning("The Dask scheduler is back.")

    def _note(self, size: int, delay: str) -> None:
        self.size = size
        self.delay = delay
        self._backlog = None

    def _count(self) -> None:
        client = self._client = self._link.client()
        if client.status != "running":
            raise ConnectionError(f"the client is {client.status}")
        threads = client.nthreads(callback_timeout=ANSWER_SECONDS)
        self._check_scheduler()
        self._check_workers(set(threads))
        self._backlog = self._backlog or Backlog(client)
        self.size = sum(threads.values())
        self.delay = "" if self.size else NO_WORKERS

    def _check_scheduler(self) -> None:
        """A client may have reconnected unnoticed, to a new scheduler at the same address."""
        identity = self._client.scheduler_info(n_workers=0)["id"]
        if identity != self._scheduler_id:
            self._compare("The Dask scheduler", self._client.run_on_scheduler(self._probe))
            self._client.run_on_scheduler(declare_duration)
            self._scheduler_id = identity
            self._checked = set()

    def _check_workers(self, addresses: set[str]) -> None:
        self._checked &= addresses
        if new := sorted(addresses - self._checked):
            for address, version in self._client.run(self._probe, workers=new, on_error="ignore").items():
                self._compare(f"The Dask worker at {address}", version)
                self._checked.add(address)

    def _compare(self, who: str, version: str) -> None:
        if version != self._version:
            has = f"has aqmc-dash {version}" if version else "cannot import aqmc_dash"
            remedy = f"Install version {self._version}, which runs here, on the scheduler and on every worker"
            raise ParameterError("executor", f"{who} {has}. {remedy}.")
