"""Dask: reaching a scheduler by its address, and making sure that the cluster runs the same aqmc-dash."""

import functools
from collections.abc import Callable
from typing import Any

from .._errors import ParameterError

_CONNECT_SECONDS = 10


@functools.cache
def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ParameterError(
            "scheduler", "A scheduler needs Dask. Install the 'dask' extra: pip install '.[dask]'."
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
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


class DaskCluster:
    """A Dask client, as the scheduler needs it."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.executor = client.get_executor(pure=False)
        self._probe = _version_probe()
        self._version = self._probe()
        self._checked: set[str] = set()
        self._compare("The Dask scheduler", client.run_on_scheduler(self._probe))

    def _compare(self, who: str, version: str) -> None:
        if version != self._version:
            has = f"has aqmc-dash {version}" if version else "cannot import aqmc_dash"
            remedy = f"Install version {self._version}, which runs here, on the scheduler and on every worker"
            raise ParameterError("executor", f"{who} {has}. {remedy}.")

    def capacity(self) -> int:
        """The number of jobs that it can run at once. Workers that have joined since the last call are checked."""
        threads = self._client.nthreads()
        if new := sorted(threads.keys() - self._checked):
            for address, version in self._client.run(self._probe, workers=new, on_error="ignore").items():
                self._compare(f"The Dask worker at {address}", version)
                self._checked.add(address)
        return int(max(sum(threads.values()), 1))
