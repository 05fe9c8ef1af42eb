"""Turns the settings into what Run would start, without making other visitors wait."""

from concurrent.futures import Executor, Future, wait

from ..._errors import ParameterError
from ..._parameters import Parameters, model_of
from .form import Form
from .options import TaskOptions
from .requests import Request
from .tasks import NothingToRun, request_for

# Every point of a scan is checked, and a Slater trial is diagonalised for that. Up to this size it takes milliseconds.
_FEW_SITES = 256

Plan = Request | ParameterError


def _plan(tab: str, p: Parameters, options: TaskOptions) -> Plan:
    try:
        return request_for(tab, p, options)
    except ParameterError as error:
        return error


def _may_be_slow(form: Form) -> bool:
    return model_of(form.p).sites > _FEW_SITES or ("size" in (form.options.scan, form.options.vary) and not form.lesson)


class Planner:
    def __init__(self, threads: Executor | None) -> None:
        """Without `threads`, as on a page that nobody else shares, every plan is made at once."""
        self._threads = threads
        self._pending: Future[Plan] | None = None
        self._wanted: Future[Plan] | None = None  # Run was pressed while it was pending

    @property
    def is_busy(self) -> bool:
        return self._pending is not None

    def plan(self, tab: str, form: Form) -> Plan:
        """A slow plan comes later, from `finished`."""
        if self._pending and self._pending is not self._wanted:
            self._pending.cancel()
        self._pending = None
        if form.error:
            return form.error
        if self._threads is None or not _may_be_slow(form):
            return _plan(tab, form.p, form.options)
        self._pending = self._threads.submit(_plan, tab, form.p, form.options)
        return NothingToRun("nx", "Checking these settings…")

    def wait(self) -> None:
        if self._pending:
            wait([self._pending])

    def finished(self) -> Plan | None:
        """The pending plan, once."""
        pending = self._pending
        if pending is None or not pending.done():
            return None
        self._pending = None
        return pending.result()

    def want_run(self, wanted: bool) -> None:
        self._wanted = self._pending if wanted else None

    def to_run(self) -> Plan | None:
        """The plan that Run was waiting for, once."""
        wanted = self._wanted
        if wanted is None or not wanted.done():
            return None
        self._wanted = None
        return wanted.result()
