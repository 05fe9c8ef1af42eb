"""The interaction round the circle of imaginary time, as it is seen from a shifted slice l0."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from bokeh.palettes import interp_palette
from numpy import ndarray

from .._model.ansatz import ANSATZ_OF
from .._model.model import Model
from .chart import Bars, Chart, Level, Series
from .fields import field_chart
from .ghosts import strengths
from .labels import ramped_symbol
from .look import FAINT, INK, TROUBLE, Look, faded

_TRIAL = "#7cc4cf"
_THICK = 7
_SHIFTED = "slices after the shift, l − l₀"
_RING_HEIGHT = 0.6  # of the full u above the circle, whose radius is 1
_RING_REACH = 1.75
_FIELD_SHADES = 9  # odd, so that fields which cancel have a shade of their own


@dataclass(frozen=True)
class Cut:
    """A model's time circle, cut open after `shift` slices."""

    model: Model
    look: Look
    shift: int

    @property
    def middle(self) -> int:
        return self.model.schedule.middle

    @property
    def is_valid(self) -> bool:
        """Whether one may measure here."""
        return self.shift == self.middle or self.model.thermal

    @property
    def colour(self) -> str:
        return INK if self.is_valid else TROUBLE

    @property
    def trial_width(self) -> int:
        """In slices. The trial state is one exact factor, of any length, so it is not drawn to scale."""
        return max(self.middle // 3, 1) if self.model.trial.time else 0

    @property
    def trial_span(self) -> tuple[int, int]:
        start = 2 * self.middle - self.shift
        return start, start + self.trial_width

    def unrolled(self, values: ndarray) -> ndarray:
        """Values by slice, starting from the slice after the cut, with zeros where the trial state stands."""
        gap = np.zeros((self.trial_width, *values.shape[1:]))
        return np.concatenate([values[self.shift :], gap, values[: self.shift]])


def _staircase(values: ndarray) -> tuple[ndarray, ndarray]:
    return np.repeat(np.arange(len(values) + 1), 2)[1:-1], np.repeat(values, 2)


def interaction(cut: Cut) -> Chart:
    model = cut.model
    u = cut.unrolled(model.schedule.u)
    series = [Series(*_staircase(u), None, cut.look.colour, cut.look.label)]
    if not model.thermal:
        thermal = ANSATZ_OF["dqmc"]
        series.insert(0, Series([0, len(u)], [model.u, model.u], None, thermal.colour, thermal.label, dash="dashed"))
        place = (cut.middle - cut.shift) % len(u)
        series.append(Series([place], [model.schedule.u[cut.middle]], None, INK, "valid measurement", "diamond", None))
    if cut.trial_width:
        series.append(Series(cut.trial_span, [0, 0], None, _TRIAL, "trial, not to scale", width=_THICK))
    series.append(Series([0], [0], dash=None))  # the axis reaches down to u = 0
    title = f"Interaction along the time circle: {2 * cut.middle} slices of Δτ = {model.schedule.dtau:.3g}"
    return Chart(series, title=title, x_label=_SHIFTED, y_label="u", whole_x=True, x_range=_padded(len(u)))


def _padded(slices: int) -> tuple[float, float]:
    """With room for a marker at either end."""
    return -0.015 * slices, 1.015 * slices


def shifted_field(cut: Cut, field: ndarray | None, note: str = "") -> Chart:
    """`field` is [slice, site]. Its columns stand below those of `interaction`."""
    title = "Auxiliary field: dark is +1, light is −1"
    palette = ["#e9eef3", cut.look.colour]
    if cut.model.has_pairs:
        title = "Auxiliary fields, averaged on each site: dark is +1, light is −1"
        palette = list(interp_palette(palette, _FIELD_SHADES))
    if field is None:
        return field_chart(None, palette, title, _SHIFTED, note)
    unrolled = cut.unrolled(field[: 2 * cut.middle])
    chart = field_chart(unrolled, palette, title, _SHIFTED, note)
    assert chart.y_range
    trial = [Bars(*cut.trial_span, *chart.y_range, _TRIAL)] if cut.trial_width else []
    return replace(chart, bars=trial, x_range=_padded(len(unrolled)))


def ring(cut: Cut) -> Chart:
    """The distance from the circle shows u. The valid cut is at the top."""
    model = cut.model
    middle = cut.middle
    shares = replace(cut, shift=middle).unrolled(np.abs(model.schedule.u) / (abs(model.u) or 1))
    radii = 1 + _RING_HEIGHT * shares

    def at(place: Any, radius: Any) -> tuple[ndarray, ndarray]:
        angle = 2 * np.pi * np.asarray(place) / len(radii)
        return radius * np.sin(angle), radius * np.cos(angle)

    place = (cut.shift - middle) % len(radii)
    series = [
        Series(*at(np.linspace(0, len(radii), 90), 1), None, FAINT, "u = 0", width=1),
        Series(*at(*_staircase(radii)), None, cut.look.colour, "u"),
        Series(*at([place, place], np.array([0, _RING_REACH])), None, cut.colour, "the cut"),
    ]
    if cut.trial_width:
        arc = np.linspace(middle, middle + cut.trial_width, 20)
        series.append(Series(*at(arc, 1), None, _TRIAL, "trial", width=_THICK))
    if not model.thermal:
        series.append(Series(*at([0], radii[0]), None, INK, "valid measurement", "diamond", None))
    reach = (-_RING_REACH, _RING_REACH)
    return Chart(series, title="The time circle, cut at l₀", bare=True, x_range=reach, y_range=reach)


class ExactCuts(NamedTuple):
    cuts: ndarray
    energies: ndarray
    ground_state: float


def energy_by_shift(cut: Cut, sampled: ndarray, exact: ExactCuts | None, levels: Sequence[Level], note: str) -> Chart:
    """`sampled` has rows of (shift, energy, error). The `levels` give way to an exact ground state."""
    shifts, energies, errors = sampled.T
    colour = cut.look.colour
    series = [Series(shifts, energies, errors, colour, "sampled", "circle", None if exact else "solid", 1)]
    if exact:
        shifts = exact.cuts
        energies = exact.energies
        series.append(Series(shifts, energies, None, colour, "exact", width=1))
        levels = [Level(exact.ground_state, "exact ground state")]
    here = np.interp(cut.shift, shifts, energies)
    series.append(Series([cut.shift], [here], None, cut.colour, "this shift", "diamond", None))
    return Chart(series, levels, "Energy if measured at l₀", "shift l₀", whole_x=True, note=note)


def ramp_of(model: Model) -> ndarray:
    """Rows (x, u as a share of the model's), from the trial state at x = 0 to the measurement at x = 1."""
    heights = np.abs(model.schedule.rising[: model.schedule.half]) / (abs(model.u) or 1)
    start = heights[0] if len(heights) < 2 else np.clip(2 * heights[0] - heights[1], 0, 1)
    return np.c_[np.linspace(0, 1, len(heights) + 1), [start, *heights]]


def ramps(models: Sequence[Model], colour: str) -> Chart:
    """The ramps that were tried, of which the present one is last."""
    *earlier, present = models
    series = []
    for index, strength in enumerate(strengths(len(earlier))):
        label = f"{len(earlier) - index} before"
        x, height = ramp_of(earlier[index]).T
        series.append(Series(x, height, None, faded(colour, strength), label, width=1.5))
    x, height = ramp_of(present).T
    series.append(Series(x, height, None, colour, "this one", width=2.5))
    ends = {0.0: "trial state", 1.0: "measurement"}
    y_label = f"u / {ramped_symbol(present)}"
    return Chart(series, title="The ramp", x_label="τ", y_label=y_label, x_names=ends, x_range=(-0.15, 1.15))
