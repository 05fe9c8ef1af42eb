"""Turns the settings into what Run would start, without making other visitors wait."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, wait

from ..._errors import ParameterError
from ..._parameters import Parameters, model_of
from .consent import Consent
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
    def __init__(self, form: Form, consent: Consent, threads: Executor | None, changed: Callable[[], None]) -> None:
        """Without `threads`, as on a page that nobody else shares, every plan is made at once."""
        self._form = form
        self._consent = consent
        self._threads = threads
        self._changed = changed
        self._pending: Future[Plan] | None = None
        self._wanted: Future[Plan] | None = None  # Run was pressed while it was pending
        self.request: Request | None = None
        self.problem: Exception | None = None  # why Run cannot start, or did not
        self.restart_wanted = False  # follow mode has yet to start the request
        self.on_parameters: Callable[[Parameters], None] = lambda _: None

    @property
    def is_busy(self) -> bool:
        return self._pending is not None

    def plan(self, tab: str) -> None:
        """A slow plan comes later, by `take_finished`."""
        form = self._form
        self._consent.refuse()  # the question was about the settings before
        if self._pending and self._pending is not self._wanted:
            self._pending.cancel()
        self._pending = None
        if form.error:
            self._adopt(form.error)
            return
        if self._threads and _may_be_slow(form):
            self._pending = self._threads.submit(_plan, tab, form.p, form.options)
            self._adopt(NothingToRun("nx", "Checking these settings…"))
        else:
            self._adopt(_plan(tab, form.p, form.options))
        self.on_parameters(form.p)

    def _adopt(self, plan: Plan) -> None:
        self.request = plan if isinstance(plan, Request) else None
        self.problem = None if isinstance(plan, Request) else plan
        self._changed()

    def complain(self, problem: Exception) -> None:
        self.problem = problem
        self._changed()

    def wait(self) -> None:
        if self._pending:
            wait([self._pending])

    def take_finished(self) -> None:
        pending = self._pending
        if pending and pending.done():
            self._pending = None
            self._adopt(pending.result())

    def want_run(self, wanted: bool) -> None:
        self._wanted = self._pending if wanted else None

    def to_run(self) -> Plan | None:
        """The plan that Run was waiting for, once."""
        wanted = self._wanted
        if wanted is None or not wanted.done():
            return None
        self._wanted = None
        return wanted.result()
