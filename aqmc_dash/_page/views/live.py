"""Readouts and traces of one run, its tuning and its health, with the ghosts of follow mode."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.published import published_for
from ..._analysis.tails import is_doubtful
from ..._parameters import NAMES, Parameters, changed_values, model_of
from ..explain.offsets import why_off
from ..plots.charts import Chart, Level, Series
from ..plots.curves import axis_label, ghostly, trace
from ..style.labels import minus, setting, symbol
from ..style.markup import estimate, join, table, tag, tiles, warning_lines
from ..style.theme import FAINT, look_of
from ..style.widgets import Text, plot_row, text_card
from .base import ResultBar, Shown, View, point_of
from .correlations import cuts

_READOUTS = {"sign": "Sign", "energy": "Energy per site", "density": "Density", "double_occupancy": "Double occupancy"}
_GHOSTS_DRAWN = 3
LOST = "The sign cannot be told from zero."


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
    return table([], rows) + warning_lines(str(point["warnings"].item()), not settling)


def _differences(first: Parameters, second: Parameters) -> list[str]:
    changed = changed_values(first) | changed_values(second)
    return [n for n in NAMES if n in changed and not np.array_equal(getattr(first, n), getattr(second, n))]


def _remark(point: xr.Dataset, p: Parameters) -> str:
    """Why the energy lies off the lines."""
    if point["provisional"]:
        return "The variational state is being optimised: see the Optimise tab." if model_of(p).optimises else ""
    name = "energy_at_target" if "energy_at_target" in point else "energy"
    energy, error = point[name].item(), point[f"{name}_err"].item()
    reasons = (why_off(p, energy, error, k.energy, k.source, not k.only_for) for k in sorted(published_for(p)))
    return next((f"The energy {reason}" for reason in reasons if reason), "")


class LiveView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to watch the estimates converge.")
        self._tiles, self._remark = Text(margin=4, css_classes=["readouts"]), text_card(css_classes=["remark"])
        self._traces = {name: Chart(_READOUTS[name], "sweeps per chain") for name in ("sign", "energy", "density")}
        self._spin = Chart("Spin correlation ⟨sᶻsᶻ⟩", "distance")
        self._tuning = Chart("Density during the warm-up", "sweeps per chain", x_axis_type="log")
        self._trail = Chart("Sign as you move")
        self._health = text_card(sizing_mode="stretch_both")
        self._health.pane.styles |= {"flex": "1 1 0", "padding": "4px"}
        return (
            self._bar.panel,
            self._tiles.pane,
            plot_row(*(chart.panel for chart in self._traces.values()), share=35),
            self._remark.pane,
            plot_row(self._spin.panel, self._tuning.panel, self._trail.panel, self._health.pane, share=33),
        )

    def draw(self) -> None:
        shown = self._bar.point("sign_history")
        # Swapping them makes the browser lay out every plot again, which must not delay the answer to a slider.
        self._trail.panel.visible, self._tuning.panel.visible = self.session.follows, not self.session.follows
        if shown is None or self._bar.entry is None:
            self._tiles.show(tiles((label, "–") for label in (*_READOUTS.values(), "Chemical potential μ")))
            for chart in (*self._traces.values(), self._spin, self._tuning, self._trail):
                chart.show([], note="No data yet.")
            self._remark.show("")
            self._show_health(tag("p", "Acceptance, drift and the checks on the error bars appear here.", "muted"))
            return
        point, p, subject = shown
        provisional = bool(point["provisional"])
        mu = "not used" if model_of(p).slater else minus(_figure(point, "mu", "{:.4f}"))
        readouts = [(f"{label}{' (warm-up)' * provisional}", estimate(point, n)) for n, label in _READOUTS.items()]
        self._tiles.show(tiles([*readouts, ("Chemical potential μ", mu)]))
        self._remark.show(_remark(point, p))
        ghosts = [point_of(ghost) for ghost in self.session.ghosts(self._bar.entry)]
        self._draw_estimates(shown, ghosts)
        if self.session.follows:
            self._draw_trail(shown, ghosts)
        else:
            self._draw_tuning(shown)
        self._show_health(_health(point))

    def _draw_estimates(self, shown: Shown, ghosts: list[Shown]) -> None:
        point, p, subject = shown
        levels = {"energy": [Level(known.energy, known.source) for known in published_for(p)], "density": _target(p)}
        colour, note = look_of(p).colour, LOST if point["sign_lost"] else "No data yet."
        ghosts = ghosts[-_GHOSTS_DRAWN:]
        moved = list(dict.fromkeys(name for ghost in ghosts for name in _differences(ghost.p, p)))[:2]

        def label(one: Shown) -> str:
            return ", ".join(setting(name, getattr(one.p, name)) for name in moved)

        for name, chart in self._traces.items():
            behind = [ghostly([trace(g.data, name, look_of(g.p).colour)], label(g))[0] for g in ghosts]
            now = trace(point, name, FAINT if point["provisional"] and not ghosts else colour, label(shown))
            chart.show([*behind, now], levels.get(name, []), subject, note)
        behind = ghostly(s for g in ghosts for s in cuts(g.data["spin_zz"], g.data["spin_zz_err"], look_of(g.p).colour))
        spins = cuts(point["spin_zz"], point["spin_zz_err"], colour)
        for series in spins:
            series.warned = bool(is_doubtful(point, "spin_zz"))
        self._spin.show(behind + spins, subject=subject, note=note)

    def _draw_trail(self, shown: Shown, ghosts: list[Shown]) -> None:
        """The sign against the one setting that has been moved last, if there is one."""
        moved = _differences(ghosts[-1].p, shown.p) if ghosts else []
        if len(moved) != 1 or not all(type(getattr(one.p, moved[0])) in (int, float) for one in (shown, ghosts[-1])):
            return self._trail.show([], note="Move a slider to draw this curve.")
        (name,) = moved
        trail = {
            getattr(one.p, name): one.data for one in (*ghosts, shown) if _differences(one.p, shown.p) in ([], moved)
        }
        x = sorted(value for value in trail if value is not None)
        sign, error = ([trail[value][variable].item() for value in x] for variable in ("sign", "sign_err"))
        look = look_of(shown.p)
        self._trail.relabel(f"Sign against {symbol(name)}", axis_label(name))
        self._trail.show([Series(x, sign, error, look.colour, marker=look.marker)], subject=name)

    def _show_health(self, content: object) -> None:
        self._health.show(tag("div", join([tag("h2", "Health of the run"), content]), "padded"))

    def _draw_tuning(self, shown: Shown) -> None:
        sweeps, density, error, mu = (
            shown.data[f"tuning_{name}"].values for name in ("sweeps", "density", "density_err", "mu")
        )
        tips = [f"μ = {m:.4f}: n = {n:.4f} ± {e:.1g}" for m, n, e in zip(mu, density, error, strict=True)]
        rounds = Series(sweeps, density, error, look_of(shown.p).colour, marker="circle", width=1, tips=tips)
        tuned = model_of(shown.p).tuned
        self._tuning.relabel("Tuning μ: density in the warm-up" if tuned else "Density in the warm-up")
        self._tuning.show([rounds], _target(shown.p), shown.subject, "No warm-up yet.")


def _target(p: Parameters) -> list[Level]:
    return [Level(p.density, "target")] if p.mu is None else []
