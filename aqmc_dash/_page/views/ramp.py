"""The part of the Schedule tab in which one draws a ramp, and reads the sign and the energy that it gives."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from ..._analysis.samples import Estimate
from ..._figures.ghosts import differences
from ..._figures.labels import minus, ramped_symbol
from ..._figures.look import look_of
from ..._figures.time_circle import ramp_of, ramps
from ..._files.summary import with_error
from ..._methods.determinant.recordings import Recording
from ..._model.ansatz import ANSATZ_OF
from ..._model.model import Model
from ..._parameters import Parameters, model_of
from ..plots.pane import Card
from ..plots.ramp_editor import RampEditor
from ..state.session import Session
from ..style.markup import dotted, table, tag
from ..style.widgets import text_card

_KNOTS = np.linspace(0, 1, 6)
_MOST_KNOTS = 12  # more would stand closer than a finger is wide
_MOST_EARLIER = 4
_OF_THE_RAMP = {"ramp", "ramp_table", "ramp_power", "u_max"}
_RAMPED = "aqmc"
_ADVICE = "Less area under the ramp gives a better sign, and leaves the interaction less time to reshape the state."


def _knots(p: Parameters, model: Model) -> ndarray:
    rows = p.ramp_table if model.ansatz.uses("ramp") and p.u_max is None else None
    if rows is not None and rows.ndim == 2 and len(rows) <= _MOST_KNOTS:
        return np.c_[rows[:, 0], rows[:, 1].clip(0, 1)]
    return np.c_[_KNOTS, np.interp(_KNOTS, *ramp_of(model).T).round(2)]


def _advice(model: Model) -> str:
    if not model.has_pairs:
        return _ADVICE
    largest = "U" if model.geometry.has_on_site else f"the strongest {ramped_symbol(model)}"
    return f"Here u stands for {largest}, and every V and J rises in proportion. {_ADVICE}"


def _text(estimate: Estimate) -> str:
    value, error = estimate
    return minus(with_error(value, error)) if np.isfinite(error) else "–"


def _cells(recording: Recording) -> list[str]:
    schedule = model_of(recording.p).schedule
    found = recording.at_valid_cut
    return [f"{abs(schedule.u @ schedule.times):.1f}", _text(found.sign), _text(found.energy), _text(found.density)]


class RampPanel:
    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        self._session = session
        self._changed = changed
        self._editor = RampEditor(self._moved)
        self._card = Card(self._editor)
        self._readings = text_card(sizing_mode="stretch_both", css_classes=["ramp-readings"])
        self._readings.pane.styles |= {"flex": "1 1 0"}
        self.panels = self._card, self._readings.pane

    def _moved(self, rows: ndarray) -> None:
        changes = {"ramp_table": rows.round(4), "u_max": ""}
        if not ANSATZ_OF[self._session.form.p.method].uses("ramp"):
            changes["method"] = _RAMPED
        self._session.editor.edit(changes)
        self._changed()

    def _earlier(self, present: Recording) -> list[Recording]:
        """The ramps that gave a sign, of settings that differ in nothing else."""
        others = [one for one in self._session.workspace.recordings.at_all_cuts if one is not present]
        measured = [one for one in others if np.isfinite(one.at_valid_cut.sign).all()]
        return [one for one in measured if set(differences(one.p, present.p)) <= _OF_THE_RAMP][-_MOST_EARLIER:]

    def draw(self, recording: Recording, model: Model, note: str) -> None:
        p = recording.p
        tried = [*self._earlier(recording), recording]
        chart = ramps([model_of(one.p) for one in tried], look_of(p).colour)
        self._card.hold(chart, chart.title)
        self._editor.draw(chart, minus(f"{model.u:g}"), _knots(p, model))
        rows = [
            [dotted(series.label, series.colour), *_cells(one)] for series, one in zip(chart.series, tried, strict=True)
        ]
        readings = table(["Ramp", "∫ u dτ", "Sign", "Energy", "Density"], reversed(rows))
        remark = tag("p", _advice(model) if recording.rows else note, "muted note")
        self._readings.show(tag("h2", "What the ramp gives") + readings + remark)
