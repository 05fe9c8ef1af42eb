"""The variational method, or a search over a few settings of the trial state and the ramp."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._parameters import declared
from ..._studies.optimiser import TUNABLE
from ..plots.charts import Chart, Level, Series
from ..state.options import RANGES
from ..style.markup import estimate, paragraphs, tiles
from ..style.theme import INK, TROUBLE, look_of
from ..style.widgets import Text, column, plot_row
from .base import ResultBar, View
from .variational import VariationalPanel


class OptimiseView(View):
    option_names = (*RANGES, "min_sign", "evaluations")
    options_title = "Lowest sign, or a plain search over a ramp's settings instead"

    def build(self) -> Sequence[Any]:
        hint = "Press Run, and the variational method finds the best state for this model."
        self._bar = ResultBar(self, hint)
        self._winner, self._warnings = Text(margin=4), Text()
        self._energy, self._sign = Chart("Energy at the target density"), Chart("Sign")
        plots = plot_row(self._energy.panel, self._sign.panel, share=48)
        self._search, self._variational = column(self._winner.pane, plots, self._warnings.pane), VariationalPanel()
        return self._bar.panel, self._variational.panel, self._search

    def draw(self) -> None:
        entry = self.session.latest(lambda entry: entry.home == "optimise")
        result = entry.result if entry else None
        names = [name for name in TUNABLE if result is not None and f"tried_{name}" in result]
        chosen = self._bar.show(entry, [f"against {declared(name).label.lower()}" for name in names])
        self._variational.panel.visible = layered = result is not None and "choices" in result
        self._search.visible = not layered
        if entry and result is not None and layered:
            self._variational.draw(result, entry.request.p, entry.live, entry.number)
            return
        if entry is None or result is None or not names:
            for chart in (self._energy, self._sign):
                chart.show([], note="No data yet.")
            self._winner.show("")
            self._warnings.show("")
            return
        name, colour = names[chosen], look_of(entry.settings_of(0)).colour
        best = [(f"Best {declared(n).label}", f"{result[f'best_{n}'].item():.3g}".replace("nan", "–")) for n in names]
        fresh = [("Energy, from a fresh run", estimate(result, "energy_at_target")), ("Sign", estimate(result, "sign"))]
        self._winner.show(tiles([*best, *fresh]))
        self._warnings.show(paragraphs(result.attrs["warnings"], "muted" if entry.live else "trouble"))
        floor = [Level(result.attrs["min_sign"], "lowest sign allowed")]
        for chart, tried, final, levels in (
            (self._energy, "energy", "energy_at_target", []),
            (self._sign, "sign", "sign", floor),
        ):
            chart.relabel(chart.plot.title.text, declared(name).label)
            chart.show(_series(result, name, tried, final, colour), levels, (entry.number, name), "No data yet.")


def _series(result: xr.Dataset, name: str, tried: str, final: str, colour: str) -> list[Series]:
    x, y, error, allowed = (result[f"tried_{n}"].values for n in (name, tried, f"{tried}_err", "allowed"))
    best, value, value_error = ([result[n].item()] for n in (f"best_{name}", final, f"{final}_err"))
    return [
        Series(x, np.where(allowed, y, np.nan), error, colour, "tried", "circle", None),
        Series(x, np.where(allowed, np.nan, y), error, TROUBLE, "not eligible, or still warming up", "x", None),
        Series(best, value, value_error, INK, "winner's fresh run", "diamond", None),
    ]
