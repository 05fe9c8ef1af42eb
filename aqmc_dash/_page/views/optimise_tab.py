"""The variational method, or a search over a few settings of the trial state and the ramp."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from ..._figures.look import look_of
from ..._figures.optimisation import search
from ..._parameters import declared
from ..._studies.optimiser import TUNABLE
from ..plots.pane import Plot
from ..state.options import RANGES
from ..style.markup import estimate, tiles, warning_lines
from ..style.widgets import Text, column, plot_row
from .base import ResultBar, View
from .variational_view import VariationalPanel


def _winner(result: xr.Dataset, names: Sequence[str]) -> list[tuple[str, object]]:
    readouts: list[tuple[str, object]] = []
    for name in names:
        value = f"{result[f'best_{name}'].item():.3g}".replace("nan", "–")
        readouts.append((f"Best {declared(name).label}", value))
    readouts.append(("Energy, from a fresh run", estimate(result, "energy_at_target")))
    readouts.append(("Sign", estimate(result, "sign")))
    return readouts


class OptimiseView(View):
    option_names = (*RANGES, "min_sign", "evaluations")
    options_title = "Lowest sign, or a plain search over a ramp's settings instead"

    def build(self) -> Sequence[Any]:
        hint = "Press Run, and the variational method finds the best state for this model."
        self._bar = ResultBar(self, hint, "tried")
        self._winner = Text(margin=4)
        self._warnings = Text()
        self._energy = Plot()
        self._sign = Plot()
        plots = plot_row(self._energy.panel, self._sign.panel, share=48)
        self._search = column(self._winner.pane, plots, self._warnings.pane)
        self._variational = VariationalPanel()
        return self._bar.panel, self._variational.panel, self._search

    def draw(self) -> None:
        entry = self.session.showing.latest(lambda entry: entry.home == "optimise")
        result = entry.result if entry else None
        names = [name for name in TUNABLE if result is not None and f"tried_{name}" in result]
        chosen = self._bar.show(entry, [f"against {declared(name).label.lower()}" for name in names])
        is_variational = result is not None and "choices" in result
        self._variational.panel.visible = is_variational
        self._search.visible = not is_variational
        if entry is None or result is None or not (names or is_variational):
            self._energy.clear("Energy", "No data yet.")
            self._sign.clear("Sign", "No data yet.")
            self._winner.show("")
            self._warnings.show("")
        elif is_variational:
            self._variational.draw(result, entry.request.p, entry.live, entry.number)
        else:
            self._winner.show(tiles(_winner(result, names)))
            self._warnings.show(warning_lines(result.attrs["warnings"], not entry.live))
            energies, signs = search(result, names[chosen], look_of(entry.settings_of(0)).colour)
            self._energy.show(energies, (entry.number, chosen))
            self._sign.show(signs, (entry.number, chosen))
