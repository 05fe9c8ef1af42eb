"""The interaction round the time circle, seen from a shifted slice l0, with the live auxiliary field."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d
from numpy import ndarray

from ..._analysis.published import published_for
from ..._exact.references import MAX_SLICED_SITES, energy_by_slice
from ..._model.methods import METHODS
from ..._parameters import Parameters, model_of, values_of
from ..._studies.recordings import Recording
from ..plots.charts import Chart, Level, Series
from ..plots.frames import framed, new_figure
from ..state.recorder import Recorder, for_recording
from ..style.markup import tag
from ..style.theme import FAINT, INK, TROUBLE, look_of
from ..style.widgets import Text, button, plot_row, styled, wrapping
from .base import ResultBar, View
from .ramp import RampPanel

_TRIAL, _DQMC = "#7cc4cf", METHODS["dqmc"].colour
_MOST_COLUMNS, _MOST_ROWS = 400, 64  # of the field that is sent to the browser


def _trial_width(p: Parameters) -> int:
    """In slices. It is one exact factor, of any length, so it is not drawn to scale."""
    return max(model_of(p).schedule.middle // 3, 1) if model_of(p).trial.time else 0


def _circle(p: Parameters, values: ndarray, shift: int, blank: float) -> ndarray:
    """Values by slice, with the trial segment put in, starting from the slice after l0."""
    gap = np.full((_trial_width(p), *values.shape[1:]), blank)
    return np.concatenate([values[shift:], gap, values[:shift]])


class ScheduleView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "These are the present settings. The tab draws its own samples, without a run.")
        self._recorder, self._ramp = Recorder(self.session, "cuts", True), RampPanel(self.session, self.changed)
        self._settings: tuple[Parameters, Parameters] | None = None
        self._slices = 0
        self._player = styled(
            pn.widgets.Player, start=0, end=1, interval=120, loop_policy="loop", show_loop_controls=False,
            visible_buttons=["previous", "pause", "play", "next"], width=340, height=62,
        )  # fmt: skip
        self._player.param.watch(lambda _: self.changed(), "value")
        self._verdict = Text(align="center", sizing_mode=None, styles={"flex": "1 1 220px"})
        self._line = Chart("Interaction along the time circle", "slices after the shift, l − l₀", "u")
        self._ring = Chart("The time circle, cut at l₀")
        self._ring.plot.update(match_aspect=True)
        self._ring.plot.x_range.range_padding = self._ring.plot.y_range.range_padding = 0.02
        self._ring.plot.axis.visible = self._ring.plot.grid.visible = False
        self._energy = Chart("Energy if measured at l₀", "shift l₀")
        self._field = ColumnDataSource({name: [] for name in ("image", "width", "height")})
        self._field_plot = plot = new_figure("", x_range=self._line.plot.x_range, y_range=Range1d(0, 1))
        plot.xaxis.axis_label, plot.yaxis.axis_label, plot.grid.visible = (
            "slices after the shift, l − l₀",
            "site",
            False,
        )
        self._colours = LinearColorMapper(palette=["#e9eef3", INK], low=-1, high=1, nan_color=_TRIAL)
        plot.image("image", 0, 0, "width", "height", color_mapper=self._colours, source=self._field)
        plot.min_border_left = self._line.plot.min_border_left = 55
        field = framed(plot)
        valid = button("Go to the valid shift", self._to_valid, align="center")
        return (
            self._bar.panel,
            plot_row(*self._ramp.panels, share=28),
            wrapping(self._player, valid, self._verdict.pane, align_items="center"),
            plot_row(self._line.panel, self._energy.panel, share=36),
            plot_row(field, self._ring.panel, share=30),
        )

    def _to_valid(self) -> None:
        self._player.param.update(direction=0, value=self._slices // 2)

    def state(self) -> Hashable:
        return super().state(), self._player.value

    def draw(self) -> None:
        if self._settings is None or self._settings[0] is not self.session.form.p:
            self._settings = self.session.form.p, for_recording(self.session.form.p)
        recording, shown = self._recorder.advance(self._settings[1]), self._bar.point("fields")
        p, anywhere = recording.p, not model_of(recording.p).method.has_trial
        self._ramp.draw(recording, self._recorder.note)
        half = model_of(p).schedule.middle
        if 2 * half != self._slices:
            self._slices = 2 * half
            self._player.param.update(end=2 * half - 1, value=half, step=max(half // 60, 1))
        shift = min(self._player.value, 2 * half - 1)
        valid = shift == half or anywhere
        where = "DQMC may measure at any shift." if anywhere else "measuring here is valid."
        verdict = where if valid else f"measuring here would be wrong; only l₀ = {half} is valid."
        self._verdict.show(tag("b", f"l₀ = {shift}: ") + tag("span", verdict, "" if valid else "trouble"))
        self._draw_line(p, shift)
        self._draw_ring(p, shift, valid)
        self._draw_energy(recording, shift, valid)
        sites = model_of(p).sites
        matches = (
            shown
            and np.array_equal(model_of(shown.p).schedule.u, model_of(p).schedule.u)
            and model_of(shown.p).sites == sites
        )
        # A run of this schedule shows its own field, and otherwise the tab's chain does.
        latest = shown.data["fields"].values[0] if shown and matches else recording.latest_field
        if latest is None:
            self._field.data = {name: [] for name in self._field.data}
            self._field_plot.title.text = "Auxiliary field: the engine is starting"
            return
        rows = min(sites, _MOST_ROWS)
        field = _circle(p, latest[: 2 * half, :rows], shift, np.nan)
        image = field[:: -(-len(field) // _MOST_COLUMNS)].T.astype(np.float32)
        self._field.data = {"image": [np.ascontiguousarray(image)], "width": [len(field)], "height": [rows]}
        self._field_plot.y_range.end, self._colours.palette = rows, ["#e9eef3", look_of(p).colour]
        self._field_plot.title.text = "Auxiliary field: dark is +1, light is −1"

    def _draw_line(self, p: Parameters, shift: int) -> None:
        u, look, half = _circle(p, model_of(p).schedule.u, shift, 0.0), look_of(p), model_of(p).schedule.middle
        edges = np.arange(len(u) + 1)
        series = [Series(np.repeat(edges, 2)[1:-1], np.repeat(u, 2), None, look.colour, look.label)]
        if model_of(p).method.has_trial:
            series.insert(0, Series([0, len(u)], [p.U, p.U], None, _DQMC, "DQMC", dash="dashed"))
            place = half - shift if shift <= half else len(u) - (shift - half)
            series.append(
                Series([place], [model_of(p).schedule.u[half]], None, INK, "valid measurement", "diamond", None)
            )
        if width := _trial_width(p):
            start = 2 * half - shift
            series.append(Series([start, start + width], [0, 0], None, _TRIAL, "trial, not to scale", width=7))
        series.append(Series([0], [0], dash=None))  # the axis reaches down to u = 0
        self._line.relabel(
            f"Interaction along the time circle: {2 * half} slices of Δτ = {model_of(p).schedule.dtau:.3g}"
        )
        self._line.show(series, subject=len(u))

    def _draw_ring(self, p: Parameters, shift: int, valid: bool) -> None:
        """Distance from the circle shows u. The valid cut is at the top."""
        half, width = model_of(p).schedule.middle, _trial_width(p)
        u = _circle(p, np.abs(model_of(p).schedule.u) / (abs(p.U) or 1), half, 0.0)

        def at(place: Any, radius: Any) -> tuple[Any, Any]:
            angle = 2 * np.pi * np.asarray(place) / len(u)
            return radius * np.sin(angle), radius * np.cos(angle)

        cut = shift - half if shift >= half else shift + half + width
        steps = np.repeat(np.arange(len(u) + 1), 2)[1:-1]
        series = [
            Series(*at(np.linspace(0, len(u), 90), 1), None, FAINT, width=1),
            Series(*at(steps, 1 + 0.6 * np.repeat(u, 2)), None, look_of(p).colour),
            Series(*at([cut, cut], np.array([0, 1.75])), None, INK if valid else TROUBLE),
            Series([-1.75, 1.75], [-1.75, 1.75], dash=None),
        ]
        if width:
            series.append(Series(*at(np.linspace(half, half + width, 20), 1), None, _TRIAL, width=7))
        if model_of(p).method.has_trial:
            series.append(Series(*at([0], 1 + 0.6 * u[0]), None, INK, "", "diamond", None, tips=["valid measurement"]))
        self._ring.show(series)

    def _draw_energy(self, recording: Recording, shift: int, valid: bool) -> None:
        p, colour = recording.p, look_of(recording.p).colour
        cuts, energies, errors = recording.energy_by_cut.T
        series = [Series(cuts, energies, errors, colour, "sampled", "circle", None)]
        levels = [Level(known.energy, known.source) for known in published_for(p) if not known.only_for]
        if model_of(p).sites <= MAX_SLICED_SITES and not model_of(p).optimises:
            found = self.session.computed("slices", repr(p), energy_by_slice, values_of(p))
            if isinstance(found, tuple):
                cuts, energies, levels = *found[:2], [Level(found[2], "exact ground state")]
                series.append(Series(cuts, energies, None, colour, "exact", width=1))
        else:
            series[0].dash, series[0].width = "solid", 1
        here = [np.interp(shift, cuts, energies)]
        series.append(Series([shift], here, None, INK if valid else TROUBLE, "this shift", "diamond", None))
        self._energy.show(series, levels, repr(p), self._recorder.note)
