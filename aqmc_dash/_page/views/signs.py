"""The sign problem itself: DQMC and AQMC side by side, sample by sample."""

import math
import time
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy import ndarray

from ..._analysis.samples import FEWEST_SAMPLES, Balance, balance, histogram_edges, histograms
from ..._errors import ParameterError
from ..._files.summary import with_error
from ..._model.methods import METHODS
from ..._parameters import Parameters, model_of
from ..._studies.recordings import Recording
from ..plots.charts import Chart, Series
from ..plots.field import FieldImage, as_felt
from ..plots.weights import SignHistogram, WeightStream
from ..state.recorder import Recorder, for_recording
from ..state.session import Session
from ..style.labels import minus, model_name
from ..style.markup import dotted, tag
from ..style.theme import FAINT, look_of
from ..style.widgets import Text, button, column, plot_row, select, text_card, wrapping
from .base import View

_SPEEDS = {"Full speed": math.inf, "40 sweeps a second": 40.0, "10 sweeps a second": 10.0, "2 sweeps a second": 2.0}
_FRAME_SECONDS = 0.25
_THERMAL = next(name for name, method in METHODS.items() if not method.has_trial)
_RAMPED = next(name for name, method in METHODS.items() if method.ramps)


def _account(found: Balance, samples: int) -> str:
    """What has cancelled so far, and what that costs."""
    if samples < FEWEST_SAMPLES:
        return f"{samples} sweep{'s' * (samples != 1)} so far, which is too few for an estimate."
    negative = f"{found.negative_share:.0%} of the weight is negative"
    sign = f"After {samples:,} sweeps, {negative}, which leaves a sign of {minus(with_error(*found.sign))}."
    if math.isnan(found.energy[0]):
        return f"{sign} That cannot be told from zero yet, so there is no energy."
    swelling = f", and its error bar is {found.swelling:.1f} times what it would be without signs"
    return f"{sign} The energy is {minus(with_error(*found.energy))}{swelling * math.isfinite(found.swelling)}."


class _Side:
    """The plots of one method."""

    def __init__(self, session: Session, method: str) -> None:
        self.method, self.recorder = method, Recorder(session, f"signs {method}")
        self.account = text_card(min_height=58, css_classes=["account"])
        self.stream, self.field, self.histogram = WeightStream(), FieldImage("time slice"), SignHistogram()
        self.errors = Chart("Error bar of the energy", "sweeps", log=True)
        self.panel = column(
            self.account.pane,
            plot_row(self.stream.panel, self.field.panel, share=24),
            plot_row(self.histogram.panel, self.errors.panel, share=36),
            styles={"flex": "1 1 460px", "min-width": "0"},
        )

    def draw(self, recording: Recording, samples: ndarray, edges: ndarray, reach: tuple[float, float]) -> None:
        look, model = look_of(recording.p), model_of(recording.p)
        text = _account(balance(samples), len(samples)) if len(samples) else self.recorder.note
        self.account.show(tag("b", dotted(f"{look.label}. ", look.colour)) + text)
        self.stream.show(samples[:, 0], look.colour)
        self.histogram.show(edges, *histograms(samples, edges), reach, look.colour)
        if (field := recording.field(len(samples) - 1) if len(samples) else recording.latest_field) is not None:
            weight = f": weight {'−' if samples[-1, 0] < 0 else '+'}" if len(samples) else ""
            self.field.show(as_felt(model, field), f"Auxiliary field{weight}", model.schedule.middle)
        counts = np.unique(np.geomspace(FEWEST_SAMPLES, max(len(samples), FEWEST_SAMPLES), 12).round().astype(int))
        found = [balance(samples[:count]) for count in counts if count <= len(samples)]
        x = counts[: len(found)]
        plain = [one.error_without_signs for one in found]
        series = [
            Series(x, [one.energy[1] for one in found], None, look.colour, "with signs", "circle"),
            Series(x, plain, None, FAINT, "without", dash="dashed"),
            Series(x, np.divide(plain, [one.sign[0] for one in found]), None, look.colour, "÷ sign", dash="dotted"),
        ]
        self.errors.show(series, subject=id(recording.p), note="No error bar yet.")


class SignsView(View):
    def build(self) -> Sequence[Any]:
        self._sides = [_Side(self.session, method) for method in (_THERMAL, _RAMPED)]
        self._playing, self._position, self._moved_at = True, 0.0, time.monotonic()
        self._settings: tuple[Parameters, list[Parameters]] | None = None
        self._caption = Text(css_classes=["caption"], styles={"flex": "1 1 260px"}, sizing_mode=None)
        self._play = button("Hold", self._toggle, width=64)
        self._speed = select("", list(_SPEEDS), self.redraw, width=165, value="Full speed")
        buttons = self._play, button("One sweep", self._step), button("Start again", self._rewind), self._speed
        bar = wrapping(self._caption.pane, *buttons, align_items="center")
        return bar, wrapping(*(side.panel for side in self._sides), align_items="flex-start")

    def _toggle(self) -> None:
        self._playing, self._moved_at = not self._playing, time.monotonic()
        self.redraw()

    def _step(self) -> None:
        self._playing, self._position = False, math.floor(self._position) + 1
        self.redraw()

    def _rewind(self) -> None:
        self._position, self._moved_at = 1.0, time.monotonic()
        if self._speed.value == "Full speed":  # at which it would be back at the end at once
            self._speed.value = "10 sweeps a second"
        self.redraw()

    def _recorded(self) -> int:
        return max(len(side.recorder.recording.rows) if side.recorder.recording else 0 for side in self._sides)

    def state(self) -> Hashable:
        moving = self._playing and self._position < self._recorded()
        return self.session.revision, moving and time.monotonic() // _FRAME_SECONDS

    def _parameters(self) -> list[Parameters]:
        p = self.session.form.p
        if self._settings is None or self._settings[0] is not p:
            both = [for_recording(p, method=side.method) for side in self._sides]
            if self._settings is None or both != self._settings[1]:
                self._settings, self._position = (p, both), 0.0
        return self._settings[1]

    def draw(self) -> None:
        try:
            recordings = [side.recorder.advance(p) for side, p in zip(self._sides, self._parameters(), strict=True)]
        except ParameterError as error:
            self._caption.show(tag("span", error, "trouble"))
            return
        now, self._play.label = time.monotonic(), "Hold" if self._playing else "Play"
        if self._playing:
            self._position += _SPEEDS[self._speed.value] * np.clip(now - self._moved_at, 1e-3, 1)
        self._position, self._moved_at = min(self._position, self._recorded()), now
        about = " Each sweep gives one sample, whose weight may be negative."
        self._caption.show(tag("b", f"{model_name(recordings[0].p)}.") + tag("span", about, "muted"))
        streams = [recording.samples[: int(self._position)] for recording in recordings]
        edges = histogram_edges(streams)
        up, down = np.max([np.max(histograms(samples, edges), axis=1) for samples in streams], axis=0)
        reach = -max(np.ceil(25 * down + 0.1) / 25, 0.04), max(np.ceil(25 * up + 0.1) / 25, 0.04)
        for side, recording, samples in zip(self._sides, recordings, streams, strict=True):
            side.draw(recording, samples, edges, reach)
