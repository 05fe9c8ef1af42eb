"""The state of one page, in its parts. It holds no widget, and its results belong to the visitor's workspace."""

from typing import Any

from ..._parameters import Parameters
from .consent import Consent
from .editor import Editor
from .form import Form
from .navigator import Navigator
from .planner import Planner
from .removals import UNDO_SECONDS
from .runner import Follower, Runner
from .showing import Showing
from .uploads import FileReader
from .view_jobs import ViewJobs
from .workspace import Workspace


class Session:
    """Each part knows only those that are made before it."""

    def __init__(self, p: Parameters, workspace: Workspace | None = None) -> None:
        self._revision = 0
        self.workspace = workspace = workspace or Workspace()
        self.form = form = Form(p)
        self.first_settings = form.typed  # what the page's program asked for
        self.consent = Consent(self.touch)
        self.jobs = ViewJobs(workspace.share, self.touch)
        self.files = FileReader(workspace.threads)
        shared_threads = workspace.threads if workspace.archive else None
        self.planner = planner = Planner(form, self.consent, shared_threads, self.touch)
        self.navigator = navigator = Navigator(workspace, form, planner)
        self.showing = Showing(workspace, form, planner, navigator)
        self.runner = Runner(workspace, form, self.consent, self.files, planner, navigator, self.showing)
        self.follower = Follower(workspace, form, self.consent, planner, navigator, self.runner)
        self.editor = Editor(workspace, form, self.files, planner, navigator, self.follower)
        planner.plan(navigator.tab)

    @property
    def revision(self) -> int:
        """Rises with every change but that of a running result."""
        return self._revision + self.workspace.revision

    def touch(self, *_: Any) -> None:
        self._revision += 1

    def attend(self) -> None:
        """What had to wait: files being read, slow plans, and a restart that came too soon. The timer calls this."""
        self.editor.take_read_files()
        self.planner.take_finished()
        self.runner.start_if_planned()
        self.follower.restart_if_due()
        self.workspace.forget_removals(UNDO_SECONDS)

    def close(self) -> None:
        """A visitor's run outlives the page, and a simulation that was handed in is its owner's to stop."""
        current = self.workspace.current
        if self.workspace.archive is None and current and not current.origin:
            self.runner.stop()
        self.jobs.cancel()
