"""One control for one setting, chosen by the kind of its declaration. Numbers are typed, so that 7/8 and inf work."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import panel as pn
import param

from ..._errors import ParameterError
from ..._figures.labels import option_label
from ..._parameters import model_of, values_of
from ..._parameters.coercion import coerce
from ..._parameters.relevance import is_slater
from ..state.form import Form
from ..state.limits import MAX_OPERATOR_TEXT
from ..state.options import usual_values
from ..state.parsing import MAX_TEXT, OPERATORS, as_text
from ..style import native
from ..style.sheets import BESIDE_CSS, CODE_CSS
from ..style.widgets import column, confirming, styled

# What an empty box means, where that is not "none".
_BLANK = {
    "density": "set by μ",
    "mu": "tuned",
    "hund": "off",
    "nz": "flat",
    "dtau": "automatic",
    "u_max": "automatic",
    "sweeps": "no limit",
    "layers": "automatic",
    "trial_u": "automatic",
    "bonds": "0 0 1 0 -1; 0 0 0 1 -1",
    "orbitals": "0 0; 0.5 0",
    "cell_vectors": "1 0; 0.5 0.866",
    "hopping": "0 -1; -1 0",
    "positions": "0 0; 1 0",
    "u_scale": "0 1",
    "interactions": "0 0 1 1 0.5; 0 0 1 -1 0.5",
    "potential": "0.5 0 0 0.5",
    "ramp_table": "0 0.2 1",
    "steps": "0.3 0.2; 0.1 0",
}
_SCANNED_BY = {"values": "scan", "over": "vary"}  # the control that says which setting these values are for
_OPERATORS_EXAMPLE = "bond = 0u^ 1u + 1u^ 0u\nhole = 2u 2u^ 2d 2d^\nsz = 0.5 0u^ 0u - 0.5 0d^ 0d"
_OPERATORS_HELP = (
    "Each line names a sum of products. 3u^ creates an electron of spin up on site 3, and 3d removes one of spin down. "
    "Point at a site on the Lattice tab to see its number."
)
Edit = Callable[[Any], None]


class _Track(NamedTuple):
    start: float
    end: float
    step: float

    def in_whole_electrons(self, sites: int, spin_excess: int) -> "_Track":
        """The densities that a Slater trial can have: pairs of electrons, and one more if the excess is odd."""
        step = 2 / sites
        start = math.ceil(self.start / step) * step + spin_excess % 2 / sites
        steps = max(math.floor((self.end - start) / step), 1)
        return _Track(start, start + steps * step, step)


# The box beside a slider takes any other value.
_TRACKS = {
    "U": _Track(-8, 12, 0.5),
    "V": _Track(-2, 4, 0.25),
    "hund": _Track(0, 2, 0.05),
    "density": _Track(0.5, 1.5, 1 / 32),
    "beta": _Track(1, 16, 0.5),
    "nx": _Track(1, 16, 1),
    "ny": _Track(1, 16, 1),
    "nz": _Track(1, 16, 1),
}
_DIGITS = 10  # of a slider's value; the browser's sums of steps are off beyond that


class Box:
    """Text. `widget` holds the value, and `panel` is all that is shown."""

    def __init__(self, declared: Any, edit: Edit, width: int) -> None:
        self.declared = declared
        self.name = declared.name
        self.panel = self.widget = self._make(width)
        self.widget.param.watch(lambda event: edit(event.new), "value")

    def _help(self, text: str = "") -> str:
        """It ends with the setting's name in Python, since errors and warnings use that."""
        return f"{text or self.declared.doc or ''} Messages and links call it {self.name}.".strip()

    def _text_input(self, *sheets: str, **layout: Any) -> Any:
        blank = _BLANK.get(self.name, "none" if self.declared.allow_None else "")
        about = {"label": self.declared.label, "description": self._help(), "placeholder": blank}
        return confirming(styled(pn.widgets.TextInput, *sheets, max_length=MAX_TEXT, **about, **layout))

    def _make(self, width: int) -> Any:
        return self._text_input(width=width)

    def show(self, form: Form) -> None:
        overruled = self.name == "density" and form.p.mu is not None and form.error is None
        self.widget.value = "" if overruled else form.shown(self.name)
        if chooser := _SCANNED_BY.get(self.name):
            self.widget.placeholder = usual_values(self.name, form.valid(chooser), form.p)

    def mark(self, invalid: bool) -> None:
        self.widget.css_classes = ["invalid"] if invalid else []


class LinesBox(Box):
    """Operators, one on each line. The text is taken when the user leaves the box."""

    def _make(self, width: int) -> Any:
        about = {"label": self.declared.label, "description": self._help(_OPERATORS_HELP)}
        about["placeholder"] = _OPERATORS_EXAMPLE
        # The browser would cut a longer text short without a word, so the form refuses it well before that.
        about["max_length"] = 10 * MAX_OPERATOR_TEXT
        size: dict[str, Any] = {"rows": 5, "resizable": "height", "min_width": 2 * width}
        return confirming(styled(pn.widgets.TextAreaInput, CODE_CSS, sizing_mode="stretch_width", **about, **size))


class ChoiceBox(Box):
    def _make(self, width: int) -> Any:
        options = {option_label(self.name, option): option for option in self.declared.objects}
        about = {"label": self.declared.label, "description": self._help()}
        return confirming(styled(pn.widgets.Select, options=options, width=None, min_width=width, **about))

    def show(self, form: Form) -> None:
        value = form.shown(self.name)
        self.widget.value = value if value in self.declared.objects else form.valid(self.name)


class Tick(Box):
    def _make(self, width: int) -> Any:
        about = {"label": self.declared.label, "description": self._help()}
        return native.Checkbox(**about, margin=(9, 6), min_width=width, align="end")

    def show(self, form: Form) -> None:
        self.widget.value = bool(form.valid(self.name))


class SliderBox(Box):
    """A slider over the usual values, and a box for any exact value."""

    def __init__(self, declared: Any, edit: Edit, width: int) -> None:
        super().__init__(declared, edit, width)
        self._slider = native.Slider(label=declared.label, sizing_mode="stretch_width", margin=(0, 4))
        self._slider.param.watch(lambda event: edit(as_text(round(float(event.new), _DIGITS))), "value")
        self.panel = column(self.widget, self._slider, min_width=2 * width)

    def _make(self, width: int) -> Any:
        return self._text_input(BESIDE_CSS, sizing_mode="stretch_width", margin=(2, 4, 0, 4))

    def show(self, form: Form) -> None:
        super().show(form)
        track = _TRACKS[self.name]
        if self.name == "density" and is_slater(values_of(form.p)):
            track = track.in_whole_electrons(model_of(form.p).sites, form.p.spin_excess)
        try:
            value = coerce(self.declared, form.shown(self.name))  # a number stays where it is, even if it conflicts
        except ParameterError:
            value = form.valid(self.name)
        value = track.start if value is None else value
        self._slider.param.update(**track._asdict(), value=float(np.clip(value, track.start, track.end)))


def kind_of(declared: Any) -> type[Box]:
    if declared.name == OPERATORS:
        return LinesBox
    if isinstance(declared, param.Selector):
        return ChoiceBox
    if isinstance(declared, param.Boolean):
        return Tick
    return SliderBox if declared.name in _TRACKS else Box
