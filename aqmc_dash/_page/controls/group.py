"""Controls made from the Param declarations. Numbers are typed as text, so that 7/8 and inf work."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import panel as pn
import param

from ..._errors import ParameterError
from ..._parameters import ARRAYS, NAMES, Parameters
from ..._parameters.coercion import KIND_OF
from ..._reading import parse_array
from ..state.form import applies
from ..state.options import USUAL_VALUES, TaskOptions
from ..state.session import Session
from ..style.markup import tag
from ..style.upload import upload
from ..style.widgets import Text, styled, wrapping

_EMPTY = {
    "density": "set by μ",
    "mu": "tuned",
    "u_max": "U",
    "sweeps": "no limit",
    "time_limit": "none",
    "target_error": "none",
}


class Controls:
    """A group of controls, with one message that moves to just after the control that it is about."""

    def __init__(self, session: Session, names: Sequence[str], changed: Callable[[], None], width: int = 128) -> None:
        self._session, self._changed, self._syncing = session, changed, False
        self._widgets = {name: self._widget(name, width) for name in names}
        for order, widget in enumerate(self._widgets.values()):
            widget.styles = {"order": str(2 * order)}
        self._message = Text(sizing_mode=None)
        self.panel = wrapping(*self._widgets.values(), self._message.pane)

    def _widget(self, name: str, width: int) -> Any:
        declared = (Parameters if name in NAMES else TaskOptions).param[name]
        if name in ARRAYS:
            note = Text()
            chooser = upload(
                f"{declared.label}…",
                lambda data, file: self._edit(name, parse_array(data, file, KIND_OF[name]).values),
                lambda error: self._refuse(ParameterError(name, str(error))),
            )
            return pn.Row(chooser, note.pane, sizing_mode="stretch_width", min_width=2 * width)
        settings = {"label": declared.label, "description": declared.doc, "width": width}
        if isinstance(declared, param.Selector):
            widget = styled(pn.widgets.Select, options=list(declared.objects), **settings)
        else:
            widget = styled(pn.widgets.TextInput, placeholder=_EMPTY.get(name, ""), max_length=400, **settings)
        widget.param.watch(lambda event: None if self._syncing else self._edit(name, event.new), "value")
        return widget

    def _edit(self, name: str, value: Any) -> None:
        self._session.edit(name, value)
        self._changed()

    def _refuse(self, error: ParameterError) -> None:
        self._session.complain(error)
        self._changed()

    def refresh(self) -> bool:
        """Whether this group shows the session's problem."""
        form, blamed = self._session.form, getattr(self._session.problem, "parameter", None)
        self._syncing = True
        try:
            for name, widget in self._widgets.items():
                widget.param.update(visible=name == blamed or self._applies(name))
                widget.css_classes = ["invalid"] if name == blamed else []
                value = form.shown(name)
                if name in ARRAYS:
                    shape = " × ".join(map(str, value.shape)) if isinstance(value, np.ndarray) else "none yet"
                    widget[1].param.update(object=str(tag("span", shape, "muted")), visible=True, align="center")
                elif isinstance(widget, pn.widgets.Select):
                    valid = getattr(form.p if name in NAMES else form.options, name)
                    widget.value = value if value in widget.options else valid
                else:
                    widget.value = "" if name == "density" and form.p.mu is not None and name != blamed else value
            if "values" in self._widgets:
                self._widgets["values"].placeholder = USUAL_VALUES.get(form.options.scan, "")
        finally:
            self._syncing = False
        here = blamed in self._widgets
        self._message.show(tag("p", self._session.problem, "trouble") if here else "")
        if here:
            order = 2 * list(self._widgets).index(str(blamed)) + 1
            self._message.pane.styles = {"order": str(order), "flex": "1 0 95%"}
        return here

    def _applies(self, name: str) -> bool:
        form = self._session.form
        try:
            on_grid = name not in ("nx", "ny") or applies("flux", form.typed)
            relevant = applies(name.removesuffix("_range"), form.typed) and on_grid
        except ParameterError:  # a link gave the lattice, ramp or trial a name that does not exist
            return True
        racing, berry = form.options.scan == "race", form.options.diagnostic == "berry"
        return {"values": not racing, "goal": racing, "grid": berry}.get(name, relevant) or (
            name.endswith("_range") and name in form.typed and bool(form.typed[name])
        )
