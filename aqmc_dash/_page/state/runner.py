"""Starts and stops a page's runs: at the press of a button, or after every edit in follow mode."""

import functools
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

import xarray as xr

from ..._analysis.record import asked_parameters
from ..._errors import FileError
from ..._studies.continuing import restored
from ..._studies.study import Study
from ..tabs import TABS
from .consent import Consent
from .entries import FROM_PYTHON, Entry
from .form import Form
from .navigator import Navigator
from .planner import Planner
from .requests import Request
from .showing import Showing
from .uploads import FileReader
from .workspace import Workspace

_MOST_GHOSTS = 8  # more pale curves than this hide the present one
_BETWEEN_RESTARTS = 0.6  # seconds; while a slider is dragged, each run gets time for a first estimate
_PATIENCE = 0.05  # seconds for which a handler waits for a run's set-up, to show a quick outcome at once
_GROWTH = 2  # of a finished run that is continued


def _continued(request: Request, result: xr.Dataset) -> Study:
    """An unfinished run goes on to its end. A finished one becomes twice as long, by every measure that limits it."""
    request.check_limits()
    if result.attrs["state"] != "finished":
        return restored(result)
    p = asked_parameters(result)
    return restored(
        result,
        sweeps=p.sweeps and _GROWTH * p.sweeps,
        time_limit=p.time_limit and _GROWTH * p.time_limit,
        target_error=p.target_error and p.target_error / math.sqrt(_GROWTH),
    )


class Runner:
    def __init__(
        self,
        workspace: Workspace,
        form: Form,
        consent: Consent,
        files: FileReader,
        planner: Planner,
        navigator: Navigator,
        showing: Showing,
    ) -> None:
        self._workspace = workspace
        self._form = form
        self._consent = consent
        self._files = files
        self._planner = planner
        self._navigator = navigator
        self._showing = showing
        self._starting: Future[None] | None = None

    def start(self, may_ask: bool = True) -> Entry | None:
        """Run what the controls say, in place of the run in hand. A refusal leaves that run going."""
        request = self._planner.request
        asks = may_ask and self._form.is_brief  # lessons and small presets start without a press on Run
        if asks and request and self._consent.holds_back(lambda: self.start(may_ask=False), self._workspace.current):
            return None
        if self._files.is_busy:
            self._planner.complain(FileError("A file is still being read. Press Run again when it has arrived."))
            return None
        self._planner.want_run(True)
        return self.run(request) if request else None

    def start_if_planned(self) -> None:
        """Run was pressed before a slow plan was ready."""
        if isinstance(request := self._planner.to_run(), Request):
            self.run(request)

    def run(self, request: Request, followed: bool = False) -> Entry | None:
        form = self._form
        before = self._workspace.current
        entry = Entry(request)
        entry.followed = followed
        entry.brief = form.is_brief
        if form.follows and before:
            repeated = [] if request.is_same_as(before.request) else [before]
            entry.ghosts = [ghost for ghost in (*before.ghosts, *repeated) if ghost.has_data][-_MOST_GHOSTS:]
        if not followed:
            entry.evidence = form.evidence
            form.note_run()
        # Tuning may start from earlier results, unless the run is one that its seed alone should reproduce.
        is_informal = form.follows or form.lesson or request.p.time_limit
        known = [self._showing.example(), *entry.ghosts, before] if is_informal else []
        earlier = [other.result for other in known if other and other.result is not None]
        return self._launch(entry, lambda: request.study(earlier))

    def repeat(self, entry: Entry, may_ask: bool = True) -> None:
        """Compute a result again. The controls stay as they are."""
        running = self._workspace.current
        is_under_way = running is not None and running.live and running.request.is_same_as(entry.request)
        if may_ask and not is_under_way and self._consent.holds_back(lambda: self.repeat(entry, False), running):
            return
        self._form.leave_scenario()
        self._navigator.arrive(entry.home)
        if not is_under_way:
            fresh = entry if entry.result is None else Entry(entry.request)
            self._launch(fresh, fresh.request.study)

    def carry_on(self, entry: Entry, may_ask: bool = True) -> None:
        """Continue an unfinished run to its end, or make a finished one twice as long."""
        if may_ask and self._consent.holds_back(lambda: self.carry_on(entry, may_ask=False), self._workspace.current):
            return
        request = entry.request
        result = entry.result
        assert result is not None
        if entry.origin == FROM_PYTHON:  # it remains its owner's
            entry = Entry.of(result)
        entry.evidence = None
        entry.concluded = False
        entry.brief = False
        self._navigator.leave_scenario(entry.home)
        if self._launch(entry, lambda: _continued(request, result)):
            self._navigator.chosen = entry.key

    def _launch(self, entry: Entry, study: Callable[[], Study]) -> Entry | None:
        try:
            self._workspace.check_space()
        except ValueError as error:
            self._planner.complain(error)
            return None
        self._planner.problem = self._form.error
        self._navigator.chosen = ""
        self._starting = self._workspace.start(entry, study, self._planner.complain)
        self.wait_for_start(_PATIENCE)
        return entry

    def wait_for_start(self, seconds: float | None = None) -> None:
        """Until the latest run has begun, or been refused."""
        if self._starting:
            wait([self._starting], seconds)

    def stop(self) -> None:
        """Also whatever was waiting to start."""
        self._planner.restart_wanted = False
        self._planner.want_run(False)
        self._workspace.stop()


class Follower:
    """Makes the plan follow each edit, and in follow mode the run too."""

    def __init__(
        self, workspace: Workspace, form: Form, consent: Consent, planner: Planner, navigator: Navigator, runner: Runner
    ) -> None:
        self._workspace = workspace
        self._form = form
        self._consent = consent
        self._planner = planner
        self._navigator = navigator
        self._runner = runner
        self._restarted_at = -math.inf

    def follow_edit(self) -> None:
        tab = self._navigator.tab
        self._planner.plan(tab)
        self._planner.restart_wanted = self._form.follows and TABS[tab].task is not None
        self.restart_if_due()

    def restart_if_due(self) -> None:
        planner = self._planner
        is_too_soon = time.monotonic() < self._restarted_at + _BETWEEN_RESTARTS
        if not planner.restart_wanted or is_too_soon or planner.is_busy:
            return
        planner.restart_wanted = False
        before = self._workspace.current
        request = planner.request
        if request is None or (before and before.live and before.request.is_same_as(request)):
            return
        restart = functools.partial(self._runner.run, request, followed=True)
        if not (self._form.is_brief and self._consent.holds_back(restart, before)):
            self._restarted_at = time.monotonic()
            restart()
