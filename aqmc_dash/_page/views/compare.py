"""The methods side by side, in a race or a scan, with a verdict."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._analysis.published import published_for
from ..._exact.references import exact_energies
from ..._exact.solver import MAX_EXACT_SITES
from ..._parameters import model_of, values_of
from ..explain.comparison import distances_from_lines, verdict_on
from ..plots.charts import Chart, Level, Series
from ..plots.curves import Curve, axis_label, curves_of, ghostly, scan_dims, trace
from ..state.entries import Entry
from ..style.markup import join
from ..style.theme import MUTED
from ..style.widgets import plot_row, text_card
from .base import ResultBar, View, points_of
from .comparison_tables import fit_table, point_table, race_table, warnings_by_point

_WAITING = "The first estimates are on their way."


class CompareView(View):
    option_names = ("scan", "values", "cold", "goal", "projector", "variational")
    options_title = "What to compare"

    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to set the methods against each other, each tuned to the same density.")
        self._sign, self._energy = Chart("Sign", log=True), Chart("Energy per site")
        self._by_energy = Chart("Sign against energy", "energy per site", log=True)
        self._by_area = Chart("Sign against the integral of u", "∫ u dτ", log=True)
        self._traces = Chart("Sign", "sweeps per chain"), Chart("Energy per site", "sweeps per chain")
        self._verdict = text_card(css_classes=["verdict"], min_height=62)
        self._fits, self._points = text_card(css_classes=["verdicts"]), text_card(css_classes=["points"])
        self._scan_rows = first, second = (
            plot_row(self._sign.panel, self._energy.panel, share=50),
            plot_row(self._by_energy.panel, self._by_area.panel, share=36),
        )
        self._race_row = plot_row(*(chart.panel for chart in self._traces), share=40)
        return self._bar.panel, self._verdict.pane, self._race_row, first, self._fits.pane, second, self._points.pane

    def wants_options(self) -> bool:
        return True

    def draw(self) -> None:
        entry = self.session.latest(lambda entry: entry.home == "compare")
        if entry is None or entry.result is None:
            self._bar.show(entry)
            self._use_layout("beta")
            for chart in (self._sign, self._energy, self._by_energy, self._by_area):
                chart.show([], note="No data yet.")
            for text in (self._verdict, self._fits, self._points):
                text.show("")
            return
        along, _, others = scan_dims(entry.result)
        part = self._bar.show(entry, points_of(entry.result, others) if others else [])
        curves, subject = curves_of(entry, part), (entry.number, part)
        ghosts = [
            curve
            for ghost in self.session.ghosts(entry)[-2:]
            if ghost.result is not None and scan_dims(ghost.result)[0] == along
            for curve in curves_of(ghost)
        ]
        self._use_layout(along)
        exact = self._exact(entry, curves, part)
        levels = _levels(curves, exact)
        self._verdict.show(verdict_on(curves, along, entry.live))
        distances = distances_from_lines(curves, levels)
        if along is None:
            self._draw_race(curves, ghosts, levels, subject)
            self._fits.show(race_table(entry.result, curves, exact, self.session.form.options.goal) + distances)
            self._points.show(warnings_by_point(curves, entry.live))
        else:
            self._draw_scan(along, curves, ghosts, levels, exact, subject)
            self._fits.show(join([distances, fit_table(along, curves)]))
            self._points.show(point_table(along, curves) + warnings_by_point(curves, entry.live))

    def _use_layout(self, along: str | None) -> None:
        self._race_row.visible = along is None
        self._scan_rows[0].visible = along is not None
        self._scan_rows[1].visible = along in ("beta", "U")  # other scans leave the integral of u as it is

    def _exact(self, entry: Entry, curves: list[Curve], part: int) -> Any:
        """[curve, point, (energy, ground state)], once a worker has solved them. Steps yet to be found have none."""
        settings = [p for curve in curves for p in curve.settings]
        if max(model_of(p).sites for p in settings) > MAX_EXACT_SITES:
            return None
        known = np.array([not model_of(p).optimises for p in settings])
        wanted = [values_of(p) for p, solvable in zip(settings, known, strict=True) if solvable]
        found = self.session.computed("exact", (entry.number, part), exact_energies, wanted)
        if not (isinstance(found, np.ndarray) and known.any()):
            return None
        exact = np.full((len(settings), 2), np.nan)
        exact[known] = found
        return exact.reshape(len(curves), -1, 2)

    def _draw_race(self, curves: list[Curve], ghosts: list[Curve], levels: list[Level], subject: Any) -> None:
        for name, chart in zip(("sign", "energy"), self._traces, strict=True):
            old, new = ([trace(c.point(0), name, c.colour, c.label) for c in group] for group in (ghosts, curves))
            chart.show(ghostly(old) + new, levels if name == "energy" else [], subject, _WAITING)

    def _draw_scan(
        self, along: str, curves: list[Curve], ghosts: list[Curve], levels: list[Level], exact: Any, subject: Any
    ) -> None:
        signs = ghostly([curve.signs(curve.x)[0] for curve in ghosts])
        energies = ghostly([curve.energies()[0] for curve in ghosts])
        by_energy, by_area = [], []
        for k, curve in enumerate(curves):
            x, (energy, energy_error) = curve.x, curve.energy
            signs += curve.signs(x)
            energies += curve.energies()
            by_energy += [curve.series(energy, curve["sign"], curve["sign_err"], x_error=energy_error)]
            by_area += curve.signs(np.abs(curve["integrated_u"]))
            if along == "beta" and not curve.constant and np.isfinite(curve.fit("sign_decay_rate")):
                rate, onset = curve.fit("sign_decay_rate"), curve.fit("sign_decay_onset")
                ends = np.array([max(onset, x.min()), x[~curve["sign_lost"]].max()])
                signs.append(Series(ends, np.exp(-rate * (ends - onset)), None, curve.colour, dash="dotted", width=1))
            if along == "dtau" and not curve.constant:
                energies += _extrapolation(curve)
            if exact is not None:
                energies.append(Series(x, exact[k, :, 0], None, curve.colour, dash="dotted"))
            energies += _published(curve, along, {level.label for level in levels})
        if any(one.dash == "dotted" and not one.label for one in signs):
            signs.append(Series([], [], None, MUTED, "exponential fit", dash="dotted"))
        if exact is not None:
            energies.append(Series([], [], None, MUTED, "exact", dash="dotted"))
            if np.ptp(exact[0, :, 1]) > 1e-9:
                energies.append(Series(curves[0].x, exact[0, :, 1], None, MUTED, "ground state", dash="dashed"))
        ordered = along == "beta"
        self._sign.relabel("Average sign: higher is better", axis_label(along))
        self._energy.relabel("Energy per site" + ": lower is better" * ordered, axis_label(along))
        self._by_energy.relabel("Sign against energy" + ": upper left is better" * ordered)
        self._sign.show(signs, subject=subject, note=_WAITING)
        self._energy.show(energies, levels, subject, _WAITING)
        self._by_energy.show(by_energy, subject=subject, note=_WAITING)
        self._by_area.show(by_area, subject=subject, note=_WAITING)


def _levels(curves: list[Curve], exact: Any) -> list[Level]:
    """Values that hold for the whole plot."""
    every = [published_for(p) for curve in curves for p in curve.settings]
    levels = [Level(known.energy, known.source) for known in every[0] if all(known in found for found in every)]
    if exact is not None and not levels and np.nanmax(exact[..., 1]) - np.nanmin(exact[..., 1]) < 1e-9:
        return [Level(np.nanmin(exact[..., 1]), "exact ground state")]
    return levels


def _extrapolation(curve: Curve) -> list[Series]:
    start, steps = curve.fit("energy_extrapolated"), np.linspace(0, curve.x.max(), 30)
    if curve.has("extrapolation_linear"):  # results of format 1 were fitted without it
        line = start + curve.fit("extrapolation_linear") * steps
    else:
        line = start + 0 * steps
    return [
        Series(steps, line + curve.fit("extrapolation_slope") * steps**2, None, curve.colour, dash="dashed", width=1),
        Series([0], [start], [curve.fit("energy_extrapolated_err")], curve.colour, marker="diamond", dash=None),
    ]


def _published(curve: Curve, along: str, drawn: set[str]) -> list[Series]:
    places = [(0.0, curve.settings[0])] if along == "dtau" else zip(curve.x, curve.settings, strict=True)
    return [
        Series([x], [k.energy], [k.error], MUTED, "published", "plus", None, tips=[f"{k.energy:g}: {k.source}"])
        for x, p in places
        for k in published_for(p)
        if k.source not in drawn
    ]
