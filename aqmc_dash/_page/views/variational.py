"""The variational method at work: its steps, its energy and its sign, round by round."""

from collections.abc import Hashable

import xarray as xr
from markupsafe import Markup

from ..._analysis.published import published_for
from ..._figures.optimisation import energy_by_round, sign_by_round, steps_as_ramp, steps_by_layer
from ..._parameters import Parameters
from ..explain.offsets import why_off
from ..plots.pane import Plot
from ..style.markup import estimate, tag, tiles, warning_lines
from ..style.widgets import Text, column, plot_row, text_card


def _readouts(result: xr.Dataset) -> list[tuple[str, object]]:
    layers = ("Layers", result["layers"].item() or "–")
    if result["provisional"]:
        sign = f"{result['sign'].item():.2f}".replace("nan", "–")
        return [("Energy, so far", estimate(result, "energy")), ("Sign", sign), layers]
    return [("Energy, from a fresh run", estimate(result, "energy")), ("Sign", estimate(result, "sign")), layers]


def _account(result: xr.Dataset, p: Parameters, live: bool) -> Markup:
    """What the method chose, and how far its energy lies from the lowest published one."""
    text = result["choices"].item()
    if result["provisional"]:
        return tag("p", text)
    lowest = min(published_for(p), key=lambda known: known.energy, default=None)
    if lowest:
        reason = why_off(p, result["energy"].item(), result["energy_err"].item(), lowest.energy, lowest.source)
        if reason:
            text += f" The energy {reason}"
    return tag("p", text) + warning_lines(str(result["warnings"].item()), not live)


class VariationalPanel:
    def __init__(self) -> None:
        self._tiles = Text(margin=4, css_classes=["readouts"])
        self._choices = text_card(css_classes=["choices"])
        self._plots = {figure: Plot() for figure in (energy_by_round, steps_by_layer, sign_by_round, steps_as_ramp)}
        energy, steps, sign, ramp = (plot.panel for plot in self._plots.values())
        upper = plot_row(energy, steps, share=34)
        self.panel = column(self._tiles.pane, upper, self._choices.pane, plot_row(sign, ramp, share=30))

    def draw(self, result: xr.Dataset, p: Parameters, live: bool, subject: Hashable) -> None:
        self._tiles.show(tiles(_readouts(result)))
        self._choices.show(_account(result, p, live))
        for figure, plot in self._plots.items():
            plot.show(figure(result, p), subject)
