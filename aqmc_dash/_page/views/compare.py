"""The methods side by side: a race at one beta, or a scan."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.forecast import negative_share, seconds_for_error
from ..._analysis.published import published_for
from ..._exact.references import exact_energies
from ..._exact.solver import MAX_EXACT_SITES
from ..._files.summary import with_error
from ..._parameters import model_of, values_of
from ..._studies.running import duration
from ..plots.charts import Chart, Level, Series
from ..plots.curves import AXIS_LABELS, Curve, curves_of, scan_dims
from ..state.entries import Entry
from ..style.markup import dotted, estimate, join, paragraphs, table, tag
from ..style.theme import MUTED
from ..style.widgets import plot_row, text_card
from .base import ResultBar, View, points_of
from .live import trace


def _suits(entry: Entry) -> bool:
    return entry.home == "compare"


class CompareView(View):
    option_names = ("scan", "values", "cold", "projector", "goal")

    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to set the methods against each other, each tuned to the same density.")
        self._sign, self._energy = Chart("Sign", log=True), Chart("Energy per site")
        self._by_energy = Chart("Sign against energy", "energy per site", log=True)
        self._by_area = Chart("Sign against the integral of u", "∫ u dτ", log=True)
        self._traces = Chart("Sign", "sweeps per chain"), Chart("Energy per site", "sweeps per chain")
        self._verdicts, self._points = text_card(css_classes=["verdicts"]), text_card(css_classes=["points"])
        self._scan_rows = (
            plot_row(self._sign.panel, self._energy.panel, share=36),
            plot_row(self._by_energy.panel, self._by_area.panel, share=36),
        )
        self._race_row = plot_row(*(chart.panel for chart in self._traces), share=40)
        first, second = self._scan_rows
        return self._bar.panel, self._race_row, first, self._verdicts.pane, second, self._points.pane

    def draw(self) -> None:
        entry = self.session.latest(_suits)
        if entry is None or entry.result is None:
            self._bar.show(entry)
            self._use_layout("beta")
            for chart in (self._sign, self._energy, self._by_energy, self._by_area):
                chart.show([], note="No data yet.")
            self._verdicts.show("")
            self._points.show("")
            return
        result = entry.result
        along, _, others = scan_dims(result)
        part = self._bar.show(entry, points_of(result, others) if others else [])
        curves, subject = curves_of(entry, part), (entry.number, part)
        self._use_layout(along)
        exact = self._exact(entry, curves, part)
        levels = self._levels(curves, exact)
        if along is None:
            self._draw_race(result, curves, levels, exact, subject)
        else:
            self._draw_scan(along, curves, levels, exact, subject)

    def _use_layout(self, along: str | None) -> None:
        self._race_row.visible = along is None
        self._scan_rows[0].visible = along is not None
        self._scan_rows[1].visible = along in ("beta", "U")  # other scans leave the integral of u as it is

    def _exact(self, entry: Entry, curves: list[Curve], part: int) -> Any:
        """[curve, point, (energy, ground state)], once a worker has solved them."""
        settings = [p for curve in curves for p in curve.settings]
        if max(model_of(p).sites for p in settings) > MAX_EXACT_SITES:
            return None
        found = self.session.computed("exact", (entry.number, part), exact_energies, [values_of(p) for p in settings])
        return found.reshape(len(curves), -1, 2) if isinstance(found, np.ndarray) else None

    def _levels(self, curves: list[Curve], exact: Any) -> list[Level]:
        """Values that hold for the whole plot."""
        every = [published_for(p) for curve in curves for p in curve.settings]
        levels = [Level(known.energy, known.source) for known in every[0] if all(known in found for found in every)]
        if exact is not None and not levels and np.ptp(exact[..., 1]) < 1e-9:
            return [Level(exact[0, 0, 1], "exact ground state")]
        return levels

    def _draw_race(
        self, result: xr.Dataset, curves: list[Curve], levels: list[Level], exact: Any, subject: Any
    ) -> None:
        points = [curve.point(0) for curve in curves]
        for name, chart in zip(("sign", "energy"), self._traces, strict=True):
            series = [trace(point, name, c.colour, c.label) for point, c in zip(points, curves, strict=True)]
            chart.show(series, levels if name == "energy" else [], subject, "No data yet.")
        goal, spent = self.session.form.options.goal, np.ravel(result.attrs.get("measuring_seconds", 0.0))
        rows = []
        for k, (curve, point) in enumerate(zip(curves, points, strict=True)):
            sign = point["sign"].item()
            seconds = spent[curve.indices[0]] if len(spent) > curve.indices[0] else 0.0
            needed = seconds_for_error(point["energy_err"].item(), seconds, goal)
            time = duration(needed) if math.isfinite(needed) else "out of reach" if point["sign_lost"] else "–"
            share = f"{negative_share(sign):.1%}" if math.isfinite(sign) and "sign_imag" not in point else "–"
            known = [f"published: {p.energy:g}, {p.source}" for p in published_for(curve.settings[0]) if p.only_for]
            reference = f"{exact[k, 0, 0]:.5f} (exact)" if exact is not None else "; ".join(known)
            numbers = [estimate(point, name) for name in ("sign", "density", "energy")]
            rows.append([dotted(curve.label, curve.colour), numbers[0], share, *numbers[1:], time, reference])
        header = ["Method", "Sign", "Negative weights", "Density reached", "Energy", f"Core time for ±{goal:g}", ""]
        self._verdicts.show(table(header, rows))
        self._points.show(_warnings(curves))

    def _draw_scan(self, along: str, curves: list[Curve], levels: list[Level], exact: Any, subject: Any) -> None:
        signs, energies, by_energy, by_area = [], [], [], []
        for k, curve in enumerate(curves):
            x, (energy, energy_error) = curve.x, curve.energy
            signs += curve.signs(x)
            energies += curve.energies()
            by_energy += [curve.series(energy, curve["sign"], curve["sign_err"], x_error=energy_error)]
            by_area += curve.signs(np.abs(curve["integrated_u"]))
            if along == "beta" and np.isfinite(curve.fit("sign_decay_rate")):
                rate, onset = curve.fit("sign_decay_rate"), curve.fit("sign_decay_onset")
                ends = np.array([max(onset, x.min()), x[~curve["sign_lost"]].max()])
                signs.append(Series(ends, np.exp(-rate * (ends - onset)), None, curve.colour, dash="dotted", width=1))
            if along == "dtau":
                energies += _extrapolation(curve)
            if exact is not None:
                energies.append(Series(x, exact[k, :, 0], None, curve.colour, dash="dotted"))
            energies += _published(curve, along, {level.label for level in levels})
        if exact is not None:
            energies.append(Series([], [], None, MUTED, "exact", dash="dotted"))
            if np.ptp(exact[..., 1]) > 1e-9:
                energies.append(Series(curves[0].x, exact[0, :, 1], None, MUTED, "ground state", dash="dashed"))
        label = AXIS_LABELS.get(along, along)
        self._sign.relabel("Sign, on a log scale", label)
        self._energy.relabel("Energy per site" + " at the target density" * curves[0].at_target, label)
        self._by_energy.relabel("Sign against energy" + ": upper left is better" * (along == "beta"))
        self._sign.show(signs, subject=subject, note="No data yet.")
        self._energy.show(energies, levels, subject, "No data yet.")
        self._by_energy.show(by_energy, subject=subject, note="No data yet.")
        self._by_area.show(by_area, subject=subject, note="No data yet.")
        self._verdicts.show(_verdicts(along, curves))
        self._points.show(_point_table(along, curves) + _warnings(curves))


def _extrapolation(curve: Curve) -> list[Series]:
    start, slope = curve.fit("energy_extrapolated"), curve.fit("extrapolation_slope")
    ends = np.array([0, curve.x.max()])
    return [
        Series(ends, start + slope * ends, None, curve.colour, dash="dashed", width=1),
        Series([0], [start], [curve.fit("energy_extrapolated_err")], curve.colour, marker="diamond", dash=None),
    ]


def _published(curve: Curve, along: str, drawn: set[str]) -> list[Series]:
    places = [(0.0, curve.settings[0])] if along == "dtau" else zip(curve.x, curve.settings, strict=True)
    return [
        Series([x], [k.energy], [k.error], MUTED, "published", "star", None, tips=[f"{k.energy:g}: {k.source}"])
        for x, p in places
        for k in published_for(p)
        if k.source not in drawn
    ]


def _fitted(curve: Curve, name: str, otherwise: str) -> str:
    value = curve.fit(name)
    return with_error(value, curve.fit(f"{name}_err")).replace("-", "−") if np.isfinite(value) else otherwise


def _verdicts(along: str, curves: list[Curve]) -> object:
    if along == "beta":
        header = ["Method", "Decay rate of the sign, per unit of β", "Has the energy levelled off?"]
        cells = [[_fitted(c, "sign_decay_rate", "too few points on the decay"), c.fit("levelling")] for c in curves]
    elif along == "dtau":
        header = ["Method", "Energy extrapolated to Δτ = 0", "χ² per degree of freedom"]
        cells = [[_fitted(c, "energy_extrapolated", "–"), f"{c.fit('extrapolation_chi2'):.1f}"] for c in curves]
    else:
        return ""
    return table(header, ([dotted(c.label, c.colour), *row] for c, row in zip(curves, cells, strict=True)))


def _point_table(along: str, curves: list[Curve]) -> Any:
    rows = []
    for curve in curves:
        numbers = [curve.texts(name) for name in ("sign", "density", curve.energy_name)]
        for k, value in enumerate(curve.labels):
            state = "warming up" if curve["provisional"][k] else ""
            cells = [
                tag("em", "lost", "trouble") if n and curve["sign_lost"][k] else t[k] for n, t in enumerate(numbers)
            ]
            mu = "–" if model_of(curve.settings[k]).slater else f"{curve['mu'][k]:.4f}".replace("-", "−")
            rows.append([dotted(curve.label, curve.colour), value, *cells, mu, state])
    return table(
        ["Method", AXIS_LABELS.get(along, along).rstrip("²"), "Sign", "Density reached", "Energy", "μ", ""], rows
    )


def _warnings(curves: list[Curve]) -> Any:
    return join(
        paragraphs(
            "\n".join(f"{curve.label}, {value}: {line}".replace(", :", ":") for line in text.splitlines()), "trouble"
        )
        for curve in curves
        for value, text, early in zip(curve.labels, curve["warnings"], curve["provisional"], strict=True)
        if not early
    )
