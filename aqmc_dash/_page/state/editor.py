"""Puts what the visitor types or uploads into the form."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import Any

from .form import Form
from .navigator import Navigator
from .parsing import FILES_WITH_Z, PAIRS, SELECTS, is_model
from .planner import Planner
from .runner import Follower
from .uploads import FileReader, Upload
from .workspace import Workspace


class Editor:
    def __init__(
        self,
        workspace: Workspace,
        form: Form,
        files: FileReader,
        planner: Planner,
        navigator: Navigator,
        follower: Follower,
    ) -> None:
        self._workspace = workspace
        self._form = form
        self._files = files
        self._planner = planner
        self._navigator = navigator
        self._follower = follower

    def edit(self, changes: Mapping[str, Any]) -> None:
        form = self._form
        had_z = form.has_z
        form.edit(changes)
        for name, (chooser, option) in SELECTS.items():
            is_wanted = chooser in changes and changes[chooser] == option and name not in form.typed
            if is_wanted and (uploads := self.unused_uploads(name)):
                form.take_reading(name, uploads[0].reading)
        if self._navigator.tab == "lattice":  # it draws the model as it is edited, in place of a chosen result
            self._navigator.chosen = ""
        self._follower.follow_edit()
        if "nz" in changes and had_z != form.has_z:
            self._read_again()

    def _read_again(self) -> None:
        """A file that was refused for its third axis, or cut down to one layer, can now be read whole."""
        for name in (*FILES_WITH_Z, PAIRS):
            if name in self._files.chosen and (name in self._form.readings or self._form.has_refused(name)):
                self.read_files(name, self._files.chosen[name])

    def read_files(self, name: str, files: Sequence[tuple[str, bytes]]) -> None:
        """Small files are taken in at once, and others by a later `take_read_files`."""
        self._files.begin(name, files, self._form.has_z)
        self.take_read_files()

    def take_read_files(self) -> None:
        for name, reading in self._files.finished():
            self._take_upload(name, reading)

    def _take_upload(self, name: str, reading: Future[Upload]) -> None:
        try:
            upload = reading.result()
            self._workspace.check_space(upload.reading.values.nbytes)
        except ValueError as error:
            self.refuse(name, str(error))
        else:
            self._workspace.add(upload)
            self._take_reading(upload)

    def refuse(self, name: str, message: str) -> None:
        self._form.refuse(name, message)
        self._planner.plan(self._navigator.tab)

    def unused_uploads(self, name: str) -> list[Upload]:
        """Those for this setting that the controls do not hold, newest first."""
        in_use = self._form.readings.get(name)
        uploads = reversed(self._workspace.uploads)
        return [upload for upload in uploads if upload.name == name and upload.reading is not in_use]

    def use_upload(self, upload: Upload) -> None:
        """Go back to an earlier upload."""
        self._files.chosen.pop(upload.name, None)
        self._take_reading(upload)

    def _take_reading(self, upload: Upload) -> None:
        navigator = self._navigator
        self._form.take_reading(upload.name, upload.reading)
        navigator.chosen = ""  # it would hide what was uploaded
        if is_model(upload.name) or upload.name == PAIRS:
            navigator.tab = "lattice"  # to see its bonds, pairs and bands
        navigator.steps += 1
        self._follower.follow_edit()
