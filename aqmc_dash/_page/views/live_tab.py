"""Readouts and traces of one run, its tuning and its health, with the ghosts of follow mode."""

import math
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ..._analysis.published import published_for
from ..._figures import traces
from ..._figures.labels import minus, quantity
from ..._model.model import Model
from ..._parameters import Parameters, model_of
from ..._studies.running import ENDED
from ..explain.offsets import why_off
from ..plots.pane import Plot
from ..style.markup import estimate, join, table, tag, tiles, warning_lines
from ..style.widgets import Text, plot_row, text_card
from .base import ResultBar, Shown, View, point_of

_READOUTS = traces.TITLES | {"double_occupancy": "Double occupancy"}
_MU = "Chemical potential μ"
_MOST_OPERATORS = 5  # one more line of readouts; Quantities has them all


def _number(point: xr.Dataset, name: str, pattern: str) -> str:
    value = point[name].item()
    return pattern.format(value) if math.isfinite(value) else "–"


def _readouts(point: xr.Dataset, model: Model) -> list[tuple[str, object]]:
    suffix = " (warm-up)" if point["provisional"] else ""
    mu = "not used" if model.slater else minus(_number(point, "mu", "{:.4f}"))
    own = {name: quantity(name, model.observables) for name in list(model.observables.variables)[:_MOST_OPERATORS]}
    readouts: list[tuple[str, object]]
    readouts = [(label + suffix, estimate(point, name)) for name, label in (_READOUTS | own).items() if name in point]
    readouts.insert(len(_READOUTS), (_MU, mu))
    return readouts


def _health(point: xr.Dataset) -> object:
    rows = [
        ("Acceptance", _number(point, "acceptance", "{:.0%}")),
        ("Drift of G", _number(point, "drift", "{:.0e}")),
        ("Chains agree: R-hat", _number(point, "r_hat", "{:.3f}")),
        ("Autocorrelation time", _number(point, "autocorrelation_time", "{:.1f} sweeps")),
        ("Effective samples", _number(point, "effective_samples", "{:,.0f}")),
        ("Sweeps measured", f"{point['sweeps_done'].values.sum():,}"),
    ]
    return table([], rows)


def _warnings(point: xr.Dataset) -> object:
    settling = point.attrs["state"] == "running" and not point["sign_lost"]
    return warning_lines(str(point["warnings"].item()), not settling)


def _remark(point: xr.Dataset, p: Parameters, model: Model) -> str:
    """Why there is no result yet, or why the energy lies off the lines."""
    if point["provisional"]:
        if point.attrs["state"] in ENDED:
            return "The run ended before it measured, so these numbers are from its warm-up."
        return "The variational state is being optimised: see the Optimise tab." if model.optimises else ""
    name = "energy_at_target" if "energy_at_target" in point else "energy"
    energy = point[name].item()
    error = point[f"{name}_err"].item()
    for known in sorted(published_for(p)):
        reason = why_off(p, energy, error, known.energy, known.source, not known.only_for)
        if reason:
            return f"The energy {reason}"
    return ""


class LiveView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to watch the estimates converge.")
        self._tiles = Text(margin=4, css_classes=["readouts"])
        self._remark = text_card(css_classes=["remark"])
        self._traces = {name: Plot(kept=True) for name in traces.TITLES}
        self._spin = Plot(kept=True)
        self._tuning_or_trail = Plot(kept=True)
        self._health = text_card(sizing_mode="stretch_both")
        self._health.pane.styles |= {"flex": "1 1 0", "padding": "4px"}
        self._warnings = text_card(css_classes=["warnings"])
        return (
            self._bar.panel,
            self._tiles.pane,
            plot_row(*(plot.panel for plot in self._traces.values()), share=35),
            self._remark.pane,
            plot_row(self._spin.panel, self._tuning_or_trail.panel, self._health.pane, share=33),
            self._warnings.pane,
        )

    def draw(self) -> None:
        shown = self._bar.point("sign_history")
        entry = self._bar.entry
        ghosts = [point_of(ghost) for ghost in self.session.showing.ghosts(entry)] if shown and entry else []
        self._draw_text(shown)
        subject = shown.subject if shown else None
        for name, plot in self._traces.items():
            plot.show(traces.convergence(shown, name, ghosts), subject)
        self._spin.show(traces.spin_correlation(shown, ghosts), subject)
        last = traces.trail(shown, ghosts) if self.session.form.follows else traces.tuning(shown)
        self._tuning_or_trail.show(last, (subject, self.session.form.follows))

    def _draw_text(self, shown: Shown | None) -> None:
        if shown is None:
            self._tiles.show(tiles((label, "–") for label in (*_READOUTS.values(), _MU)))
            self._remark.show("")
            self._warnings.show("")
            self._show_health(tag("p", "Acceptance, drift and the checks on the error bars appear here.", "muted"))
            return
        model = model_of(shown.p)
        self._tiles.show(tiles(_readouts(shown.data, model)))
        self._remark.show(_remark(shown.data, shown.p, model))
        self._show_health(_health(shown.data))
        self._warnings.show(_warnings(shown.data))

    def _show_health(self, content: object) -> None:
        self._health.show(tag("div", join([tag("h2", "Health of the run"), content]), "padded"))
