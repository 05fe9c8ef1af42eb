"""One control for one setting, chosen by the kind of its declaration. Numbers are typed, so that 7/8 and inf work."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
import param

from ..._parameters import model_of
from ..state.form import MAX_TEXT, Form, as_text
from ..state.options import USUAL_VALUES
from ..style.labels import option_label
from ..style.markup import paragraphs
from ..style.sheets import BESIDE_CSS, SLIDER_CSS
from ..style.upload import upload
from ..style.widgets import Text, column, row, styled

# What an empty box means, where that is not "none".
_BLANK = {
    "density": "set by μ",
    "mu": "tuned",
    "u_max": "U",
    "sweeps": "no limit",
    "layers": "automatic",
    "trial_u": "automatic",
    "bonds": "0 0 1 0 -1; 0 0 0 1 -1",
    "orbitals": "0 0; 0.5 0",
    "hopping": "0 -1; -1 0",
    "positions": "0 0; 1 0",
    "u_scale": "0 1",
    "ramp_table": "0 0.2 1",
    "steps": "0.3 0.2; 0.1 0",
}
# The ends and the step of each slider. Its box takes any other value.
SLIDERS = {"U": (-8, 12, 0.5), "density": (0.5, 1.5, 1 / 32), "beta": (1, 16, 0.5), "nx": (1, 16, 1), "ny": (1, 16, 1)}
Edit = Callable[[Any], None]


class Box:
    """Text. `widget` holds the value, and `panel` is all that is shown."""

    def __init__(self, declared: Any, edit: Edit, width: int) -> None:
        self.declared, self.name = declared, declared.name
        self.panel = self.widget = self._make(width)
        self.widget.param.watch(lambda event: edit(event.new), "value")

    def _text_input(self, *sheets: str, **layout: Any) -> Any:
        blank = _BLANK.get(self.name, "none" if self.declared.allow_None else "")
        about = {"label": self.declared.label, "description": self.declared.doc, "placeholder": blank}
        return styled(pn.widgets.TextInput, *sheets, max_length=MAX_TEXT, **about, **layout)

    def _make(self, width: int) -> Any:
        return self._text_input(width=width)

    def show(self, form: Form) -> None:
        overruled = self.name == "density" and form.p.mu is not None and form.error is None
        self.widget.value = "" if overruled else form.shown(self.name)
        if self.name == "values":
            self.widget.placeholder = USUAL_VALUES.get(form.options.scan, "")


class Choice(Box):
    def _make(self, width: int) -> Any:
        options = {option_label(self.name, option): option for option in self.declared.objects}
        about = {"label": self.declared.label, "description": self.declared.doc}
        return styled(pn.widgets.Select, options=options, width=width, **about)

    def show(self, form: Form) -> None:
        value = form.shown(self.name)
        self.widget.value = value if value in self.declared.objects else form.valid(self.name)


class Tick(Box):
    def _make(self, width: int) -> Any:
        return styled(pn.widgets.Checkbox, label=self.declared.label, margin=(9, 6), min_width=width, align="end")

    def show(self, form: Form) -> None:
        self.widget.value = bool(form.valid(self.name))


class Slider(Box):
    """A slider over the usual values, and a box for any exact value."""

    def __init__(self, declared: Any, edit: Edit, width: int) -> None:
        super().__init__(declared, edit, width)
        start, end, step = SLIDERS[self.name]
        self._slider = styled(
            pn.widgets.FloatSlider, SLIDER_CSS, label=declared.label, start=start, end=end, step=step,
            value=start, tooltips=False, sizing_mode="stretch_width", margin=(0, 4),
        )  # fmt: skip
        self._slider.param.watch(lambda event: edit(as_text(round(float(event.new), 10))), "value")
        self.panel = column(self.widget, self._slider, min_width=2 * width)

    def _make(self, width: int) -> Any:
        return self._text_input(BESIDE_CSS, sizing_mode="stretch_width", margin=(2, 4, 0, 4))

    def show(self, form: Form) -> None:
        super().show(form)
        start, end, step = SLIDERS[self.name]
        if self.name == "density" and (model := model_of(form.p)).slater:  # only whole numbers of electrons exist
            step = 2 / model.sites
            start = (math.ceil(start / step) + model.spin_excess % 2 / 2) * step
            end = start + max(math.floor((end - start) / step), 1) * step
        value = self._slider.value if form.error else form.valid(self.name)
        self._slider.param.update(start=start, end=end, step=step, value=float(np.clip(value, start, end)))


class Table(Box):
    """An array: typed if it is small, or read from a file."""

    def __init__(self, declared: Any, edit: Edit, width: int, receive: Any, refuse: Any) -> None:
        super().__init__(declared, edit, width)
        self._note = Text()
        chooser = upload("File…", receive, refuse, f"{declared.label} from a file")
        chooser.param.update(align="end", margin=(2, 4))
        self.panel = column(row(self.widget, chooser), self._note.pane, min_width=2 * width)

    def _make(self, width: int) -> Any:
        return self._text_input(sizing_mode="stretch_width")

    def show(self, form: Form) -> None:
        value, notes = form.shown(self.name), form.readings.get(self.name, "")
        if isinstance(value, np.ndarray):
            value = f"{' × '.join(map(str, value.shape))} numbers"
            notes += "\nThis is too large for the link, so share the file with it."
        self.widget.value = value
        self._note.show(paragraphs(notes.strip(), "muted small"))


def kind_of(declared: Any) -> type[Box]:
    if isinstance(declared, param.Selector):
        return Choice
    if isinstance(declared, param.Boolean):
        return Tick
    return Slider if declared.name in SLIDERS else Box
