"""What one page has set and shows. It holds no widget, and its results belong to the visitor's workspace."""

import copy
import math
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import Future, wait
from typing import Any

from ..._errors import FileError
from ..._parameters import Parameters
from ..._studies.study import Study
from ..._work.pool import call
from ..tabs import TABS
from .consent import Consent
from .continuation import continued
from .entries import FROM_PYTHON, Entry, stored_entry
from .form import FILES_WITH_Z, SELECTS, Form, is_model
from .loans import Loan
from .planner import Plan, Planner
from .removals import UNDO_SECONDS
from .requests import Request
from .showing import Showing
from .uploads import Upload, read_upload
from .workspace import Workspace

MAX_GHOSTS = 8  # more pale curves than this hide the present one
_BETWEEN_RESTARTS = 0.6  # seconds; while a slider is dragged, each run gets time for a first estimate
_PATIENCE = 0.05  # seconds for which a handler waits for a thread, to show a quick outcome at once


class Session:
    def __init__(self, p: Parameters, workspace: Workspace | None = None) -> None:
        self.workspace = workspace or Workspace()
        self.scheduler = self.workspace.scheduler
        self.form = Form(p)
        self.first_settings = self.form.typed  # what the page's program asked for
        self.tab = "live"
        self.chosen = ""  # the key of the result that the user asked to see
        self.picks: dict[str, str] = {}  # what the views show of it, by the names of their lists
        self.consent = Consent(self.touch)
        self.problem: Exception | None = None  # why Run cannot start, or did not
        self.request: Request | None = None
        self.shows_examples = True  # a tab without a result shows a stored one
        self.steps = 0  # the moves that the browser's Back button should undo
        self.on_parameters: Callable[[Parameters], None] = lambda _: None
        self._revision = 0
        self._planner = Planner(self.workspace.threads if self.workspace.archive else None)
        self._examples: dict[str, Entry] = {}
        self._restart_wanted = False
        self._restarted_at = -math.inf
        self._starting: Future[None] | None = None
        self._reading: dict[str, Future[Upload]] = {}
        self.chosen_files: dict[str, Sequence[tuple[str, bytes]]] = {}  # the last ones for each setting, while in use
        self._computed: dict[str, tuple[Hashable, Future[Any]]] = {}
        self._plan()

    @property
    def revision(self) -> int:
        """Rises with every change but that of a running result."""
        return self._revision + self.workspace.revision

    @property
    def entries(self) -> list[Entry]:
        return self.workspace.entries

    @property
    def current(self) -> Entry | None:
        return self.workspace.current

    @property
    def lesson(self) -> str:
        return self.form.lesson

    @property
    def follows(self) -> bool:
        """Whether every edit starts the run again."""
        return bool(self.form.options.follow)

    @property
    def showing(self) -> Showing:
        return Showing(self.workspace, self.form, self.request, self.tab, self.chosen)

    def touch(self, *_: Any) -> None:
        self._revision += 1

    def complain(self, problem: Exception) -> None:
        self.problem = problem
        self.touch()

    def attend(self) -> None:
        """What had to wait: files being read, slow plans, and a restart that came too soon. The timer calls this."""
        for name in [name for name, reading in self._reading.items() if reading.done()]:
            self._take_upload(name, self._reading.pop(name))
        if plan := self._planner.finished():
            self._adopt(plan)
        if isinstance(request := self._planner.to_run(), Request):
            self._run(request)
        self._restart_if_due()
        self.workspace.forget_removals(UNDO_SECONDS)

    # The settings

    def _plan(self) -> None:
        self.consent.refuse()  # the question was about the settings before
        self._adopt(self._planner.plan(self.tab, self.form))
        if self.form.error is None:
            self.on_parameters(self.form.p)

    def _adopt(self, plan: Plan) -> None:
        self.request = plan if isinstance(plan, Request) else None
        self.problem = None if isinstance(plan, Request) else plan
        self.touch()

    def wait_for_plan(self) -> None:
        self._planner.wait()
        self.attend()

    def _after_edit(self) -> None:
        self._plan()
        self._restart_wanted = self.follows and TABS[self.tab].task is not None
        self._restart_if_due()

    def edit(self, name: str, value: Any) -> None:
        self.edit_many({name: value})

    def edit_many(self, changes: Mapping[str, Any]) -> None:
        had_z = self.form.has_z
        self.form.edit(changes)
        for name, (chooser, option) in SELECTS.items():
            is_wanted = chooser in changes and changes[chooser] == option and name not in self.form.typed
            if is_wanted and (uploads := self.unused_uploads(name)):
                self.form.take_reading(name, uploads[0].reading)
        if self.tab == "lattice":  # it draws the model as it is edited, in place of a result that was asked for
            self.chosen = ""
        self._after_edit()
        if "nz" in changes and had_z != self.form.has_z:
            self._read_again()

    def _read_again(self) -> None:
        """A file that was refused for its third axis, or cut down to one layer, can now be read whole."""
        for name in FILES_WITH_Z:
            if name in self.chosen_files and (name in self.form.readings or self.form.has_refused(name)):
                self.read_files(name, self.chosen_files[name])

    def load(self, typed: Mapping[str, Any], tab: str) -> None:
        """Replace the user's own settings."""
        self.form.load(typed)
        self._arrive(tab)

    def lend(self, loan: Loan) -> None:
        """Set up a lesson, an example or a preset, beside the user's own settings."""
        self.form.borrow(loan)
        self._arrive(loan.tab)

    def return_to(self, form: Form, tab: str) -> None:
        """Put the controls back as they once stood."""
        self.form = copy.copy(form)
        self._arrive(tab)

    def _arrive(self, tab: str) -> None:
        self.chosen = ""
        self._restart_wanted = False
        self.go_to(tab)

    def go_to(self, tab: str) -> None:
        self.tab = tab
        self.steps += 1
        self.form.open_tab(tab)
        self._plan()

    # Uploads

    def read_files(self, name: str, files: Sequence[tuple[str, bytes]]) -> None:
        """Read an array in a thread, since a large file takes seconds. `attend` takes it in."""
        self._reading[name] = self.workspace.threads.submit(read_upload, name, files, self.form.has_z)
        self.chosen_files[name] = files
        wait([self._reading[name]], _PATIENCE)
        self.attend()

    def _take_upload(self, name: str, reading: Future[Upload]) -> None:
        try:
            upload = reading.result()
            self.workspace.check_space(upload.reading.values.nbytes)
        except ValueError as error:
            self.refuse(name, str(error))
        else:
            self.workspace.add(upload)
            self._take_reading(upload)

    def refuse(self, name: str, message: str) -> None:
        self.form.refuse(name, message)
        self._plan()

    def unused_uploads(self, name: str) -> list[Upload]:
        """Those for this setting that the controls do not hold, newest first."""
        in_use = self.form.readings.get(name)
        uploads = reversed(self.workspace.uploads)
        return [upload for upload in uploads if upload.name == name and upload.reading is not in_use]

    def use_upload(self, upload: Upload) -> None:
        """Go back to an earlier upload."""
        self.chosen_files.pop(upload.name, None)
        self._take_reading(upload)

    def _take_reading(self, upload: Upload) -> None:
        self.form.take_reading(upload.name, upload.reading)
        self.chosen = ""  # it would hide what was uploaded
        if is_model(upload.name):
            self.tab = "lattice"  # to see its bonds and bands
        self.steps += 1
        self._after_edit()

    # Runs

    def start(self, may_ask: bool = True) -> Entry | None:
        """Run what the controls say, in place of the run in hand. A refusal leaves that run going."""
        asks = may_ask and self.form.is_brief  # lessons and small presets start without a press on Run
        if asks and self.request and self.consent.holds_back(lambda: self.start(may_ask=False), self.current):
            return None
        if self._reading:
            self.complain(FileError("A file is still being read. Press Run again when it has arrived."))
            return None
        self._planner.want_run(True)
        return self._run(self.request) if self.request else None

    def _run(self, request: Request, followed: bool = False) -> Entry | None:
        entry = Entry(request)
        entry.followed = followed
        entry.brief = self.form.is_brief
        if self.follows and (before := self.current):
            repeated = [] if request.is_same_as(before.request) else [before]
            entry.ghosts = [ghost for ghost in (*before.ghosts, *repeated) if ghost.has_data][-MAX_GHOSTS:]
        if not followed:
            entry.evidence = self.form.evidence
            self.form.note_run()
        return self._start_new(entry)

    def repeat(self, entry: Entry, may_ask: bool = True) -> None:
        """Compute a result again. The controls stay as they are."""
        running = self.current
        is_under_way = running is not None and running.live and running.request.is_same_as(entry.request)
        if may_ask and not is_under_way and self.consent.holds_back(lambda: self.repeat(entry, False), running):
            return
        self.form.give_back()
        self._arrive(entry.home)
        if not is_under_way:
            fresh = entry if entry.result is None else Entry(entry.request)
            self._launch(fresh, fresh.request.study)

    def carry_on(self, entry: Entry, may_ask: bool = True) -> None:
        """Continue an unfinished run to its end, or make a finished one twice as long."""
        if may_ask and self.consent.holds_back(lambda: self.carry_on(entry, may_ask=False), self.current):
            return
        request = entry.request
        result = entry.result
        assert result is not None
        if entry.origin == FROM_PYTHON:  # it remains its owner's
            entry = Entry.of(result)
        entry.evidence = None
        entry.concluded = False
        entry.brief = False
        self.form.give_back()
        self.go_to(entry.home)
        if self._launch(entry, lambda: continued(request, result)):
            self.chosen = entry.key

    def _start_new(self, entry: Entry) -> Entry | None:
        # Tuning may start from earlier results, unless the run is one that its seed alone should reproduce.
        is_informal = self.follows or self.lesson or entry.request.p.time_limit
        known = [self.example(), *entry.ghosts, self.current] if is_informal else []
        earlier = [other.result for other in known if other and other.result is not None]
        return self._launch(entry, lambda: entry.request.study(earlier))

    def _launch(self, entry: Entry, study: Callable[[], Study]) -> Entry | None:
        try:
            self.workspace.check_space()
        except ValueError as error:
            self.complain(error)
            return None
        self.problem = self.form.error
        self.chosen = ""
        self._starting = self.workspace.start(entry, study, self.complain)
        self.wait_for_start(_PATIENCE)
        return entry

    def wait_for_start(self, seconds: float | None = None) -> None:
        """Until the latest run has begun, or been refused."""
        if self._starting:
            wait([self._starting], seconds)

    def _restart_if_due(self) -> None:
        is_too_soon = time.monotonic() < self._restarted_at + _BETWEEN_RESTARTS
        if not self._restart_wanted or is_too_soon or self._planner.is_busy:
            return
        self._restart_wanted = False
        before = self.current
        request = self.request
        if request is None or (before and before.live and before.request.is_same_as(request)):
            return
        if not (self.form.is_brief and self.consent.holds_back(lambda: self._run(request, followed=True), before)):
            self._restarted_at = time.monotonic()
            self._run(request, followed=True)

    def pause_or_resume(self) -> None:
        self.workspace.pause_or_resume()

    def stop(self) -> None:
        self._restart_wanted = False
        self._planner.want_run(False)
        self.workspace.stop()

    # Results

    def show(self, entry: Entry) -> None:
        self.workspace.add(entry)
        self.chosen = entry.key
        self.form.give_back()
        self.go_to(entry.home)

    def show_stored(self, name: str) -> None:
        """A run of the gallery joins the list once, however often it is opened."""
        self.show(self.workspace.find(name) or stored_entry(name))

    def remove(self, *things: Entry | Upload) -> None:
        self.workspace.remove(things)
        self._plan()  # a full quota may have been the problem

    def example(self) -> Entry | None:
        """The stored run of the present tab."""
        name = TABS[self.tab].example if self.shows_examples else ""
        if name and name not in self._examples:
            self._examples[name] = stored_entry(name, "stored example")
        return self._examples.get(name)

    def latest(self, suits: Callable[[Entry], bool]) -> Entry | None:
        """The result to show, of those that suit a view."""
        return self.showing.latest(suits, self.example())

    def ghosts(self, entry: Entry) -> list[Entry]:
        """The results of the same kind that follow mode showed before this one, oldest first."""
        return self.showing.ghosts(entry)

    # Work for the views

    def in_pool(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return call(function, *arguments, share=self.workspace.share)

    def computed(self, slot: str, key: Hashable, function: Callable[..., Any], *arguments: Any) -> Any:
        """A worker's result or exception, or None while it works. A new key for the slot cancels the old one."""
        known, future = self._computed.get(slot, (None, None))
        if future is None or known != key:
            if future:
                future.cancel()
            future = self.in_pool(function, *arguments)
            self._computed[slot] = key, future
            future.add_done_callback(self.touch)
        if not future.done() or future.cancelled():
            return None
        return future.exception() or future.result()

    def close(self) -> None:
        """A visitor's run outlives the page, and a simulation that was handed in is its owner's to stop."""
        if self.workspace.archive is None and self.current and not self.current.origin:
            self.stop()
        for _, future in self._computed.values():
            future.cancel()
        self._computed = {}
