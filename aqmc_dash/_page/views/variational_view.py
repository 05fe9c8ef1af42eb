"""The variational method at work: its steps, its energy and its sign, round by round."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from markupsafe import Markup

from ..._analysis.families import UNCONVERGED
from ..._analysis.published import published_for
from ..._figures.convergence_figures import beside_companions, companions_of
from ..._figures.optimisation import energy_by_round, sign_by_round, steps_as_ramp, steps_by_layer
from ..._parameters import Parameters
from ..explain.offsets import why_off
from ..plots.pane import Plot
from ..style.markup import estimate, table, tag, tiles, warning_lines
from ..style.widgets import Text, column, plot_row, text_card

_CHECKED = {
    "energy": "Energy per site",
    "double_occupancy": "Double occupancy",
    "spin_structure": "Spin structure factor",
    "charge_structure": "Charge structure factor",
}
_SHIFTS_NOTE = (
    "The ground state would not depend on the depth or on the trial state. A structure factor is given at the wave "
    "vector where it moves most."
)


def _readouts(result: xr.Dataset) -> list[tuple[str, object]]:
    layers = ("Layers", result["layers"].item() or "–")
    if result["provisional"]:
        sign = f"{result['sign'].item():.2f}".replace("nan", "–")
        return [("Energy, so far", estimate(result, "energy")), ("Sign", sign), layers]
    readouts = [("Energy, from a fresh run", estimate(result, "energy")), ("Sign", estimate(result, "sign")), layers]
    if _is_checked(result):
        readouts.append(("Converged", "yes" if result["converged"] else "no"))
    return readouts


def _is_checked(result: xr.Dataset) -> bool:
    """Files of format 2 are not, and nor is a run that has hardly begun to measure."""
    is_compared = "energy_depth_shift" in result and result["energy_depth_shift"].notnull()
    return bool(is_compared or result.get(UNCONVERGED, ""))


def _shift(result: xr.Dataset, name: str) -> object:
    sizes = np.abs(result[name].values)
    if not np.isfinite(sizes).any():
        return "–"
    largest = np.unravel_index(np.nanargmax(sizes), sizes.shape)
    return estimate(result.isel(dict(zip(result[name].dims, largest, strict=True))), name)


def _shifts(result: xr.Dataset) -> Markup:
    companions = companions_of(result)
    rows = [
        [label, *(_shift(result, name + one.suffix) for one in companions)]
        for name, label in _CHECKED.items()
        if name in result
    ]
    shifts = table(["", *(one.label.capitalize() for one in companions)], rows)
    broken = result["broken_symmetries"].item()
    symmetry = tag("p", f"Broken symmetries: {broken}.", "note") if broken else ""
    return tag("h2", "How far the results move") + shifts + symmetry + tag("p", _SHIFTS_NOTE, "note muted")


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
        by_round = energy_by_round, steps_by_layer, sign_by_round, steps_as_ramp
        self._plots = {figure: Plot(kept=True) for figure in by_round}
        energy, steps, sign, ramp = (plot.panel for plot in self._plots.values())
        upper = plot_row(energy, steps, share=34)
        self._structure = Plot()
        self._shifts = text_card(sizing_mode="stretch_both", css_classes=["shifts"])
        self._shifts.pane.styles |= {"flex": "1 1 0"}
        self._check = plot_row(self._structure.panel, self._shifts.pane, share=34)
        self.panel = column(self._tiles.pane, upper, self._choices.pane, self._check, plot_row(sign, ramp, share=30))

    def draw(self, result: xr.Dataset, p: Parameters, live: bool, subject: Hashable) -> None:
        self._tiles.show(tiles(_readouts(result)))
        self._choices.show(_account(result, p, live))
        for figure, plot in self._plots.items():
            plot.show(figure(result, p), subject)
        self._check.visible = _is_checked(result)
        if self._check.visible:
            name = "spin_structure" if "spin_structure" in result else "double_occupancy"
            self._structure.show(beside_companions(result, name, _CHECKED[name]), subject)
            self._shifts.show(_shifts(result))
