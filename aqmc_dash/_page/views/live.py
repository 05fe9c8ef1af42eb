"""Readouts and traces of one run, its tuning and its health."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.published import published_for
from ..._parameters import model_of
from ..plots.charts import Chart, Level, Series
from ..style.markup import estimate, join, paragraphs, table, tag, tiles
from ..style.theme import FAINT, look_of
from ..style.widgets import Text, plot_row, text_card
from .base import ResultBar, Shown, View
from .correlations import cuts

_READOUTS = {"sign": "Sign", "energy": "Energy per site", "density": "Density", "double_occupancy": "Double occupancy"}
LOST = "The sign cannot be told from zero."


def trace(point: xr.Dataset, name: str, colour: str, label: str = "") -> Series:
    """The wild first estimates are drawn, but do not set the axis."""
    sweeps, values, errors = (point[n].values for n in ("history_sweeps", f"{name}_history", f"{name}_history_err"))
    early = int(np.isfinite(values).sum()) // 6
    return Series(sweeps, values, errors, colour, label, framed=slice(early, None))


def _figure(point: xr.Dataset, name: str, pattern: str) -> str:
    value = point[name].item()
    return pattern.format(value) if math.isfinite(value) else "–"


def _health(point: xr.Dataset) -> object:
    rows = [
        ("Acceptance", _figure(point, "acceptance", "{:.0%}")),
        ("Drift of G", _figure(point, "drift", "{:.0e}")),
        ("Chains agree: R-hat", _figure(point, "r_hat", "{:.3f}")),
        ("Autocorrelation time", _figure(point, "autocorrelation_time", "{:.1f} sweeps")),
        ("Effective samples", _figure(point, "effective_samples", "{:,.0f}")),
        ("Sweeps measured", f"{point['sweeps_done'].values.sum():,}"),
    ]
    settling = point.attrs["state"] == "running" and not point["sign_lost"]
    return table([], rows) + paragraphs(str(point["warnings"].item()), "note muted" if settling else "note trouble")


class LiveView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to watch the estimates converge.")
        self._tiles = Text(margin=4, css_classes=["readouts"])
        self._traces = {name: Chart(_READOUTS[name], "sweeps per chain") for name in ("sign", "energy", "density")}
        self._spin = Chart("Spin correlation ⟨sᶻsᶻ⟩", "distance")
        self._tuning = Chart("Density during the warm-up", "sweeps per chain", x_axis_type="log")
        self._health = text_card(sizing_mode="stretch_both")
        self._health.pane.styles |= {"flex": "1 1 0", "padding": "4px"}
        return (
            self._bar.panel,
            self._tiles.pane,
            plot_row(*(chart.panel for chart in self._traces.values()), share=36),
            plot_row(self._spin.panel, self._tuning.panel, self._health.pane, share=36),
        )

    def draw(self) -> None:
        shown = self._bar.point("sign_history")
        if shown is None:
            self._tiles.show(tiles((label, "–") for label in (*_READOUTS.values(), "Chemical potential μ")))
            for chart in (*self._traces.values(), self._spin, self._tuning):
                chart.show([], note="No data yet.")
            self._show_health(tag("p", "Acceptance, drift and the checks on the error bars appear here.", "muted"))
            return
        point, p, subject = shown
        provisional = bool(point["provisional"])
        mu = "not used" if model_of(p).slater else _figure(point, "mu", "{:.4f}").replace("-", "−")
        readouts = [(f"{label}{' (warm-up)' * provisional}", estimate(point, n)) for n, label in _READOUTS.items()]
        self._tiles.show(tiles([*readouts, ("Chemical potential μ", mu)]))
        target = [Level(p.density, "target")] if p.mu is None else []
        levels = {"energy": [Level(known.energy, known.source) for known in published_for(p)], "density": target}
        colour, note = look_of(p).colour, LOST if point["sign_lost"] else "No data yet."
        for name, chart in self._traces.items():
            series = trace(point, name, FAINT if provisional else colour)
            series.marker = "circle" if np.isfinite(series.x).sum() == 1 else None
            chart.show([series], levels.get(name, []), subject, note)
        self._spin.show(cuts(point["spin_zz"], point["spin_zz_err"], colour), subject=subject, note=note)
        self._draw_tuning(shown, target)
        self._show_health(_health(point))

    def _show_health(self, content: object) -> None:
        self._health.show(tag("div", join([tag("h2", "Health of the run"), content]), "padded"))

    def _draw_tuning(self, shown: Shown, target: list[Level]) -> None:
        sweeps, density, error, mu = (
            shown.data[f"tuning_{name}"].values for name in ("sweeps", "density", "density_err", "mu")
        )
        tips = [f"μ = {m:.4f}: n = {n:.4f} ± {e:.1g}" for m, n, e in zip(mu, density, error, strict=True)]
        rounds = Series(sweeps, density, error, look_of(shown.p).colour, marker="circle", width=1, tips=tips)
        self._tuning.relabel(
            "Tuning μ: density in the warm-up" if model_of(shown.p).tuned else "Density in the warm-up"
        )
        self._tuning.show([rounds], target, shown.subject, "No warm-up yet.")
