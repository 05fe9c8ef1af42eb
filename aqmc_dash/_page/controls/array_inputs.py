"""The control for an array: typed if it is small, or read from files."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..state.form import Form, RefusedFile
from ..state.session import Session
from ..style.file_chooser import Files, upload_several
from ..style.markup import paragraphs
from ..style.widgets import Text, button, column, row
from .inputs import Box, Edit

_BESIDE_MODEL = ("_wsvec.dat", ".win")  # Wannier90's files that mean something only beside that of their model
_OFFERED = 3  # earlier uploads; the Results tab lists them all


def _with_earlier(files: Files, earlier: Sequence[tuple[str, bytes]]) -> Files:
    """Shifts or settings that come alone belong to the model that was chosen before them."""
    names = [name.lower() for name, _ in files]
    if not all(name.endswith(_BESIDE_MODEL) for name in names):
        return files
    replaced = tuple(suffix for suffix in _BESIDE_MODEL if any(name.endswith(suffix) for name in names))
    return [*((name, data) for name, data in earlier if not name.lower().endswith(replaced)), *files]


class ArrayBox(Box):
    def __init__(self, declared: Any, edit: Edit, width: int, session: Session, changed: Callable[[], None]) -> None:
        super().__init__(declared, edit, width)
        self._session = session
        self._changed = changed
        self._offered: list[Any] = []
        self._note = Text()
        self._offers = column()
        self._dismiss = button("Go on without that file", self._go_on)
        chooser = upload_several("File…", self._read, self._refuse, f"File… for {declared.label}")
        chooser.param.update(align="end", margin=(2, 4))
        parts = row(self.widget, chooser), self._note.pane, self._offers, self._dismiss
        self.panel = column(*parts, min_width=2 * width)

    def _make(self, width: int) -> Any:
        return self._text_input(sizing_mode="stretch_width")

    def _read(self, files: Files) -> None:
        self._session.editor.read_files(self.name, _with_earlier(files, self._session.files.chosen.get(self.name, [])))
        self._changed()

    def _refuse(self, error: Exception) -> None:
        self._session.editor.refuse(self.name, str(error))
        self._changed()

    def _go_on(self) -> None:
        self._session.form.dismiss_refusal(self.name)
        self._session.navigator.go_to(self._session.navigator.tab)
        self._changed()

    def _use(self, upload: Any) -> None:
        self._session.editor.use_upload(upload)
        self._changed()

    def show(self, form: Form) -> None:
        value = form.shown(self.name)
        reading = form.readings.get(self.name)
        notes = [reading.summary, *reading.notes] if reading else []
        if isinstance(value, np.ndarray):
            value = f"{' × '.join(map(str, value.shape))} numbers"
            cause = "has coordinates, which do not fit" if reading and reading.coordinates else "is too large for"
            notes.append(f"This {cause} the link, so share the file with it.")
        self.widget.value = value
        self._note.show(paragraphs("\n".join(notes), "muted small"))
        self._dismiss.visible = isinstance(form.error, RefusedFile) and form.error.parameter == self.name
        unused = self._session.editor.unused_uploads(self.name)[:_OFFERED]
        if unused != self._offered:
            self._offered = unused
            self._offers.objects = [
                button(f"Use {one.file} again", functools.partial(self._use, one)) for one in unused
            ]
