"""The interaction round the time circle, seen from a shifted slice l0, with the live auxiliary field."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup
from numpy import ndarray

from ..._analysis.published import published_for
from ..._exact.exact_curves import MAX_SLICED_SITES, energy_by_slice
from ..._figures.chart import Level
from ..._figures.look import is_constrained, look_of
from ..._figures.time_circle import Cut, ExactCuts, energy_by_shift, interaction, ring, shifted_field
from ..._methods.determinant.recordings import Recording
from ..._model.model import Model
from ..._parameters import Parameters, model_of, values_of
from ..plots.pane import Plot
from ..state.recorder import Recorder, for_recording
from ..style.markup import tag
from ..style.native import Player
from ..style.widgets import Text, button, plot_row, text_card, wrapping
from .base import ResultBar, View
from .ramp import RampPanel

TO_VALID_SHIFT = "Go to the valid shift"
_IN_PLACE_OF_PATHS = (
    "Constrained paths have no schedule: their walkers move at the full interaction without end, as Live shows. This "
    "tab shows AQMC for the same model."
)


def _verdict(cut: Cut) -> Markup:
    if cut.model.thermal:
        words = tag("span", "DQMC may measure at any shift.")
    elif cut.is_valid:
        words = tag("span", "measuring here is valid.")
    else:
        words = tag("span", f"measuring here would be wrong; only l₀ = {cut.middle} is valid.", "trouble")
    return tag("b", f"l₀ = {cut.shift}: ") + words


class ScheduleView(View):
    streams = True

    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "These are the present settings. The tab draws its own samples, without a run.")
        self._recorder = Recorder(self.session.workspace.recordings, self.session.jobs, "cuts", at_all_cuts=True)
        self._stand_in = text_card(css_classes=["remark"])
        self._ramp = RampPanel(self.session, self.changed)
        self._form: Parameters | None = None  # as it was when `_settings` were made of it
        self._settings: Parameters
        self._middle = 0
        self._player = Player(label="Shift", start=0, end=1, width=320)
        self._player.param.watch(lambda _: self.changed(), "value")
        self._verdict = Text(align="center", sizing_mode=None, styles={"flex": "1 1 220px"})
        self._interaction = Plot(kept=True)
        self._energy = Plot(kept=True)
        self._field = Plot(kept=True)
        self._ring = Plot(kept=True)
        valid = button(TO_VALID_SHIFT, self._to_valid, align="center")
        ramp_row = plot_row(*self._ramp.panels, share=28)
        self.live_only = [self._bar.panel, ramp_row]
        return (
            self._bar.panel,
            self._stand_in.pane,
            ramp_row,
            wrapping(self._player, valid, self._verdict.pane, align_items="center"),
            plot_row(self._interaction.panel, self._energy.panel, share=36),
            plot_row(self._field.panel, self._ring.panel, share=30),
        )

    def _to_valid(self) -> None:
        self._player.value = self._middle

    def draw_step(self, step: int) -> None:
        self._player.value = step
        self.draw()

    def state(self) -> Hashable:
        return super().state(), self._player.value

    def draw(self) -> None:
        if self._form is not self.session.form.p:
            self._form = form = self.session.form.p
            self._settings = for_recording(form, method="aqmc") if is_constrained(form) else for_recording(form)
            self._stand_in.show(_IN_PLACE_OF_PATHS if is_constrained(form) else "")
        recording = self._recorder.advance(self._settings)
        note = self._recorder.note
        p = recording.p
        model = model_of(p)
        self._ramp.draw(recording, model, note)
        if model.schedule.middle != self._middle:
            self._middle = model.schedule.middle
            self._player.param.update(end=2 * self._middle - 1, value=self._middle)
        cut = Cut(model, look_of(p), int(np.clip(self._player.value, 0, self._player.end)))
        subject = repr(p)
        levels = [Level(known.energy, known.source) for known in published_for(p) if not known.only_for]
        self._verdict.show(_verdict(cut))
        self._interaction.show(interaction(cut), subject)
        self._energy.show(energy_by_shift(cut, recording.energy_by_cut, self._exact(p, model), levels, note), subject)
        self._field.show(shifted_field(cut, self._latest_field(recording, model), note), subject)
        self._ring.show(ring(cut), subject)

    def _exact(self, p: Parameters, model: Model) -> ExactCuts | None:
        if model.sites > MAX_SLICED_SITES or model.optimises:
            return None
        found = self.session.jobs.computed("slices", repr(p), energy_by_slice, values_of(p))
        return ExactCuts(*found) if isinstance(found, tuple) else None

    def _latest_field(self, recording: Recording, model: Model) -> ndarray | None:
        """A run of this schedule shows its own field, and otherwise the tab's chain does."""
        shown = self._bar.point("fields")
        if shown:
            other = model_of(shown.p)
            has_like_fields = (other.sites, other.has_pairs) == (model.sites, model.has_pairs)
            if has_like_fields and np.array_equal(other.schedule.u, model.schedule.u):
                return shown.data["fields"].values[0, :, : model.sites]
        self._bar.show(None)
        return recording.latest_field
