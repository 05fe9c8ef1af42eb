"""The part of the Schedule tab in which one draws a ramp, and reads the sign and the energy that it gives."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from ..._analysis.samples import Balance
from ..._files.summary import with_error
from ..._model.methods import METHODS
from ..._parameters import Parameters, model_of, quietly_replaced
from ..._studies.recordings import Recording
from ..plots.frames import card
from ..plots.ramp_editor import RampEditor
from ..state.session import Session
from ..style.labels import minus
from ..style.markup import join, table, tag
from ..style.theme import look_of
from ..style.widgets import text_card

_KNOTS = np.linspace(0, 1, 6)
_MOST_KNOTS, _MOST_EARLIER = 12, 4
_RAMPED = next(name for name, method in METHODS.items() if method.ramps)


def _curve(p: Parameters) -> ndarray:
    """Rows (x, u / U), from the trial state to the measurement."""
    model = model_of(p)
    heights = np.abs(model.schedule.rising[: model.schedule.half]) / (abs(p.U) or 1)
    start = heights[0] if len(heights) < 2 else np.clip(2 * heights[0] - heights[1], 0, 1)
    return np.c_[np.linspace(0, 1, len(heights) + 1), [start, *heights]]


def _knots(p: Parameters) -> ndarray:
    rows = p.ramp_table if model_of(p).method.ramps and p.u_max is None else None
    if rows is not None and rows.ndim == 2 and len(rows) <= _MOST_KNOTS:
        return np.c_[rows[:, 0], rows[:, 1].clip(0, 1)]
    return np.c_[_KNOTS, np.interp(_KNOTS, *_curve(p).T).round(2)]


def _without_ramp(p: Parameters) -> Parameters:
    return quietly_replaced(p, ramp="linear", ramp_table=None, ramp_power=2.0, u_max=None)


class RampPanel:
    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        self._session, self._changed = session, changed
        self._editor = RampEditor(self._moved)
        self._readings = text_card(sizing_mode="stretch_both", css_classes=["ramp-readings"])
        self._readings.pane.styles |= {"flex": "1 1 0"}
        self._tried: list[tuple[Parameters, Balance]] = []  # the present ramp is last
        self.panels = card(self._editor), self._readings.pane

    def _moved(self, rows: ndarray) -> None:
        method = {} if model_of(self._session.form.p).method.ramps else {"method": _RAMPED}
        self._session.edit_many({"ramp_table": rows.round(4), "u_max": ""} | method)
        self._changed()

    def draw(self, recording: Recording, note: str) -> None:
        p = recording.p
        earlier = [(other, found) for other, found in self._tried if other != p and np.isfinite(found.sign[1])]
        earlier = [pair for pair in earlier if _without_ramp(pair[0]) == _without_ramp(p)][-_MOST_EARLIER:]
        self._tried = [*earlier, (p, recording.at_valid_cut)]
        curves = [_curve(other) for other, _ in self._tried]
        self._editor.draw(
            "Drag the points to draw your own ramp", minus(f"{p.U:g}"), _knots(p), curves, look_of(p).colour
        )
        rows = [
            (
                "this one" if other is p else "earlier",
                f"{abs(model_of(other).schedule.u @ model_of(other).schedule.times):.1f}",
                *(
                    minus(with_error(*one)) if np.isfinite(one[1]) else "–"
                    for one in (found.sign, found.energy, found.density)
                ),
            )
            for other, found in self._tried[::-1]
        ]
        advice = "Less area under the ramp gives a better sign, and leaves less time for U to reshape the state."
        parts = tag("h2", "What the ramp gives"), table(["Ramp", "∫ u dτ", "Sign", "Energy", "Density"], rows)
        self._readings.show(join([*parts, tag("p", advice if recording.rows else note, "muted note")]))
