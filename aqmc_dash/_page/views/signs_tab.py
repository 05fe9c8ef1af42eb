"""The sign problem itself: DQMC and AQMC side by side, sample by sample."""

import math
import time
from collections.abc import Hashable, Sequence
from typing import Any

from numpy import ndarray

from ..._analysis.samples import FEWEST_SAMPLES, Balance, balance
from ..._errors import ParameterError
from ..._figures.fields import felt_field
from ..._figures.labels import minus, model_name
from ..._figures.look import is_constrained, look_of
from ..._figures.weights import HistogramFrame, error_growth, shared_frame, sign_histogram, weight_stream
from ..._files.summary import with_error
from ..._methods.determinant.recordings import Recording
from ..._parameters import Parameters, model_of
from ..plots.pane import Plot
from ..state.recorder import Recorder, for_recording
from ..state.session import Session
from ..style.markup import dotted, tag
from ..style.sheets import PHONE
from ..style.widgets import Text, button, column, plot_row, row, text_card
from .base import View

ONE_SWEEP = "One sweep"
START_AGAIN = "Start again"
_FULL_SPEED = "Full speed"
_SLOWLY = "10 sweeps a second"
_SPEEDS = {_FULL_SPEED: math.inf, "40 sweeps a second": 40.0, _SLOWLY: 10.0, "2 sweeps a second": 2.0}
_FRAME_SECONDS = 0.25
_SHORTEST_STEP = 1e-3  # seconds; at full speed, none at all would give infinity times zero
_LONGEST_STEP = 1.0  # so that the stream does not jump when one comes back from another tab
_HELD = f"Held. Press Play or {ONE_SWEEP} to go on."
_THERMAL = "dqmc"
_RAMPED = "aqmc"
# On a phone the plots stand below one another, so the buttons leave their bar and stay at the top of the screen.
_BAR_CSS = f"""{PHONE} {{
  :host {{ display: contents !important; }}
  :host > div {{ flex: none !important; align-self: stretch !important; }}
}}"""
_BUTTONS_CSS = f"{PHONE} {{ :host {{ position: sticky !important; top: 0; z-index: 10; }} }}"


def _account(found: Balance, samples: int) -> str:
    """What has cancelled so far, and what that costs."""
    if samples < FEWEST_SAMPLES:
        sweeps = "1 sweep" if samples == 1 else f"{samples} sweeps"
        return f"{sweeps} so far, which is too few for an estimate."
    negative = f"{found.negative_share:.0%} of the weight is negative"
    sign = f"After {samples:,} sweeps, {negative}, which leaves a sign of {minus(with_error(*found.sign))}."
    energy, error = found.energy
    if math.isnan(energy):
        return f"{sign} That cannot be told from zero yet, so there is no energy."
    text = f"{sign} The energy is {minus(with_error(energy, error))}"
    if math.isfinite(found.swelling):
        text += f", and its error bar is {found.swelling:.1f} times what it would be without signs"
    return f"{text}."


class _Side:
    """The plots of one method."""

    def __init__(self, session: Session, method: str) -> None:
        self.method = method
        self.recorder = Recorder(session.workspace.recordings, session.jobs, f"signs {method}")
        self._account = text_card(min_height=76, css_classes=["account"])
        self._stream = Plot(kept=True)
        self._field = Plot(kept=True)
        self._histogram = Plot(kept=True)
        self._errors = Plot(kept=True)
        self.panel = column(
            self._account.pane,
            plot_row(self._stream.panel, self._field.panel, share=24),
            plot_row(self._histogram.panel, self._errors.panel, share=38),
            styles={"flex": "1 1 460px", "min-width": "0"},
        )

    def draw(self, recording: Recording, samples: ndarray, frame: HistogramFrame, is_held: bool) -> None:
        label, colour, _ = look_of(recording.p)
        note = self.recorder.note
        waits_for_user = is_held and 0 < len(samples) < FEWEST_SAMPLES
        field: ndarray | None
        if len(samples):
            text = _account(balance(samples), len(samples))
            field = recording.field(len(samples) - 1)
            weight = samples[-1, 0]
        else:
            text = note
            field = recording.latest_field
            weight = None
        subject = repr(recording.p)
        if waits_for_user:
            text += f" {_HELD}"
        self._account.show(tag("b", dotted(f"{label}. ", colour)) + text)
        self._stream.show(weight_stream(samples, colour, note), subject)
        self._field.show(felt_field(model_of(recording.p), field, weight, note), subject)
        self._histogram.show(sign_histogram(samples, frame, colour, note), subject)
        self._errors.show(error_growth(samples, colour, _HELD if waits_for_user else "No error bar yet."), subject)


class SignsView(View):
    streams = True

    def build(self) -> Sequence[Any]:
        self._sides = [_Side(self.session, method) for method in (_THERMAL, _RAMPED)]
        self._playing = True
        self._position = 0.0  # the number of sweeps on show
        self._wanted = 0  # "One sweep" asks for so many, even past the end of the recording
        self._moved_at = time.monotonic()
        self._form: Parameters | None = None  # as it was when `_settings` were made of it
        self._settings: list[Parameters] = []
        self._caption = Text(css_classes=["caption"], styles={"flex": "1 1 260px"}, sizing_mode=None, align="center")
        self._play = button("Hold", self._toggle, width=64)
        self._speed = self.pick("speed", "Speed", hide_label=True)
        steps = button(ONE_SWEEP, self._step), button(START_AGAIN, self._rewind)
        buttons = row(self._play, *steps, sizing_mode=None, stylesheets=[_BUTTONS_CSS])
        bar = row(self._caption.pane, buttons, self._speed.widget, styles={"flex-wrap": "wrap"}, stylesheets=[_BAR_CSS])
        return bar, row(*(side.panel for side in self._sides), styles={"flex-wrap": "wrap"})

    def _toggle(self) -> None:
        self._playing = not self._playing
        self._go_to(self._position)

    def _step(self) -> None:
        self._playing = False
        self._wanted = math.floor(self._position) + 1
        self.redraw()

    def _rewind(self) -> None:
        if self._speed.label == _FULL_SPEED:  # at which it would be back at the end at once
            self._speed.choose(_SLOWLY)
        self._go_to(1)

    def _go_to(self, position: float) -> None:
        self._position = position
        self._wanted = 0
        self._moved_at = time.monotonic()
        self.redraw()

    def _recorded(self) -> int:
        return max(len(side.recorder.recording.rows) if side.recorder.recording else 0 for side in self._sides)

    def state(self) -> Hashable:
        moving = self._playing and self._position < self._recorded()
        frame = time.monotonic() // _FRAME_SECONDS if moving else None
        return self.session.revision, frame

    def _follow_form(self) -> None:
        p = self.session.form.p
        if p is self._form:
            return
        settings = [for_recording(p, method=side.method) for side in self._sides]
        self._form = p
        if settings != self._settings:
            self._settings = settings
            self._position = 0.0
            self._wanted = 0

    def _advance(self) -> None:
        now = time.monotonic()
        if self._playing:
            seconds = min(max(now - self._moved_at, _SHORTEST_STEP), _LONGEST_STEP)
            self._position += _SPEEDS[self._speed.label] * seconds
        least = max(self._wanted, 1)  # with no sweep on show, a held stream would seem to be loading
        self._position = min(max(self._position, least), self._recorded())
        self._moved_at = now

    def draw(self) -> None:
        self._speed.offer_labels(_SPEEDS)
        try:
            self._follow_form()
            sides = zip(self._sides, self._settings, strict=True)
            recordings = [side.recorder.advance(p, at_least=self._wanted) for side, p in sides]
        except ParameterError as error:
            self._caption.show(tag("span", error, "trouble"))
            return
        self._advance()
        self._play.label = "Hold" if self._playing else "Play"
        about = " Each sweep gives one sample, whose weight may be negative."
        if is_constrained(self.session.form.p):
            about += " Constrained paths have no negative weights, so they are not here. Live shows their walkers."
        held = "" if self._playing else " " + tag("span", "held", "badge")
        self._caption.show(tag("b", f"{model_name(recordings[0].p)}.") + tag("span", about, "muted") + held)
        self.draw_step(int(self._position))

    def draw_step(self, step: int) -> None:
        recordings = [side.recorder.recording for side in self._sides if side.recorder.recording]
        streams = [recording.samples[:step] for recording in recordings]
        frame = shared_frame(streams)
        for side, recording, samples in zip(self._sides, recordings, streams, strict=True):
            side.draw(recording, samples, frame, not self._playing)
