"""A group of controls, which shows those that have an effect, and explains an invalid value beside its control."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from ..._errors import ParameterError
from ..._parameters import ARRAYS, NAMES, applies, declared, values_of
from ..._parameters.relevance import belongs
from ..state.form import SELECTS, choices_of
from ..state.options import TaskOptions
from ..state.session import Session
from ..state.tasks import NothingToRun
from ..style.markup import tag
from ..style.widgets import Text, wrapping
from .inputs import Box, Table, kind_of


def blamed(session: Session) -> str | None:
    """The setting that the session's problem is about."""
    return None if isinstance(session.problem, NothingToRun) else getattr(session.problem, "parameter", None)


class Controls:
    def __init__(
        self, session: Session, names: Sequence[str], changed: Callable[[], None], width: int = 134, fixed: bool = False
    ) -> None:
        """In a `fixed` group, a control without an effect is dimmed and not hidden, so that nothing moves."""
        self._session, self._changed, self._fixed, self._syncing = session, changed, fixed, False
        self._inputs = {name: self._input(name, width) for name in names}
        for order, control in enumerate(self._inputs.values()):
            control.panel.styles = {"order": str(2 * order)}
        self._message = Text(sizing_mode=None)
        self.panel = wrapping(*(control.panel for control in self._inputs.values()), self._message.pane)

    def _input(self, name: str, width: int) -> Box:
        entry, edit = declared(name) if name in NAMES else TaskOptions.param[name], functools.partial(self._edit, name)
        if name in ARRAYS:
            return Table(entry, edit, width, *(functools.partial(on, name) for on in (self._read, self._refuse)))
        return kind_of(entry)(entry, edit, width)

    def _edit(self, name: str, value: Any) -> None:
        if not self._syncing:
            self._session.edit(name, value)
            self._changed()

    def _read(self, name: str, data: bytes, file: str) -> None:
        self._session.read_file(name, data, file)
        self._changed()

    def _refuse(self, name: str, error: Exception) -> None:
        self._session.complain(ParameterError(name, str(error)))
        self._changed()

    def refresh(self) -> bool:
        """Whether this group shows the session's problem."""
        form, culprit, request = self._session.form, blamed(self._session), self._session.request
        has_effect, varied = self._relevance(), request.varied if request else ()
        self._syncing = True
        try:
            for name, control in self._inputs.items():
                control.show(form)
                control.panel.visible = self._fixed or name == culprit or has_effect(name)
                control.widget.css_classes = ["invalid"] * (name == culprit)
                if self._fixed:
                    idle = name != culprit and (name in varied or not has_effect(name))
                    control.panel.styles = control.panel.styles | {"opacity": "0.5" if idle else "1"}
        finally:
            self._syncing = False
        here = culprit in self._inputs
        self._message.show(tag("p", self._session.problem, "trouble") if here else "")
        if here:
            order = 2 * list(self._inputs).index(str(culprit)) + 1
            self._message.pane.styles = {"order": str(order), "flex": "1 0 95%"}
        return here

    def _relevance(self) -> Callable[[str], bool]:
        session, form = self._session, self._session.form
        try:
            chosen = choices_of(form.typed)
        except ParameterError:  # a link gave the lattice, method, ramp or trial a name that does not exist
            return lambda _: True
        # The points of a request can differ from the form: a comparison runs every method, for example.
        points = [*session.request.runs[:1], *session.request.runs[-1:]] if session.request else []
        cases = [values_of(form.p) | chosen, *map(values_of, points)]
        racing, berry = form.options.scan == "race", form.options.diagnostic == "berry"

        def has_effect(name: str) -> bool:
            base = name.removesuffix("_range")
            if base not in NAMES:
                return {"values": not racing, "goal": racing, "grid": berry}.get(name, True)
            chooser, option = SELECTS.get(base, (None, None))
            if chooser:  # giving it makes the choice that it belongs to
                return any(applies(chooser, case) for case in cases)
            typed = name in form.typed and belongs(base, chosen) and not self._fixed  # so that it can be removed
            return typed or name == "min_sign" and session.tab == "optimise" or any(applies(base, c) for c in cases)

        return has_effect
