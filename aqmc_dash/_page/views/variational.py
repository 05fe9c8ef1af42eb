"""The variational method at work: its steps, its energy and its sign, round by round."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._analysis.effective_ramp import effective_ramp
from ..._analysis.published import published_for
from ..._parameters import Parameters
from ..explain.offsets import why_off
from ..plots.charts import Chart, Level, Series
from ..style.markup import estimate, join, tag, tiles, warning_lines
from ..style.theme import ACCENT, INK, faded, look_of
from ..style.widgets import Text, column, plot_row, text_card

_EARLIER = 5  # schedules that stay behind the present one


def _rows(steps: ndarray) -> ndarray:
    return steps[np.isfinite(steps[:, 0])]


def _as_ramp(steps: ndarray, u: float, colour: str, label: str = "") -> Series:
    """The measurement is at time 0, so that schedules of different lengths end together."""
    edges, shares = effective_ramp(steps[:, 0], steps[:-1, 1])
    return Series(np.repeat(edges - edges[-1], 2)[1:-1], np.repeat(u * shares, 2), None, colour, label)


class VariationalPanel:
    def __init__(self) -> None:
        self._tiles, self._choices = Text(margin=4, css_classes=["readouts"]), text_card(css_classes=["choices"])
        self._energy = Chart("Energy per site", "round of the optimisation").count_along_x()
        self._sign = Chart("Sign", "round of the optimisation").count_along_x()
        self._steps = Chart("Steps", "layer, from the trial state outwards").count_along_x()
        self._ramp = Chart("The same steps, read as a ramp", "imaginary time before the measurement", "u")
        self.panel = column(
            self._tiles.pane,
            plot_row(self._energy.panel, self._steps.panel, share=34),
            self._choices.pane,
            plot_row(self._sign.panel, self._ramp.panel, share=30),
        )

    def draw(self, result: xr.Dataset, p: Parameters, live: bool, subject: Hashable) -> None:
        early, colour = bool(result["provisional"]), look_of(p).colour
        lines = sorted(published_for(p), key=lambda known: known.energy)
        label = "Energy, so far" if early else "Energy, from a fresh run"
        readouts = [(label, estimate(result, "energy")), ("Layers", f"{result['layers'].item() or '–'}")]
        readouts.insert(
            1, ("Sign", f"{result['sign'].item():.2f}".replace("nan", "–") if early else estimate(result, "sign"))
        )
        self._tiles.show(tiles(readouts))
        energy, error = result["energy"].item(), result["energy_err"].item()
        off = "" if early or not lines else why_off(p, energy, error, lines[0].energy, lines[0].source)
        warnings = warning_lines("" if early else str(result["warnings"].item()), not live)
        self._choices.show(join([tag("p", result["choices"].item() + f" The energy {off}" * bool(off)), warnings]))

        rounds = np.arange(1, result.sizes["iteration"] + 1)
        levels = {
            "energy": [Level(k.energy, k.source) for k in lines],
            "sign": [Level(p.min_sign, "lowest sign allowed")],
        }
        for name, chart in (("energy", self._energy), ("sign", self._sign)):
            errors = result["optimisation_energy_err"].values if name == "energy" else None
            series = [Series(rounds, result[f"optimisation_{name}"].values, errors, colour, "while optimising")]
            if not early:
                final = [result[name].item()], [result[f"{name}_err"].item()]
                series.append(Series([len(rounds) + 2], *final, INK, "fresh run", "diamond", None))
            if name == "sign":
                series.append(Series([1, 1], [0, 1], dash=None))
            chart.show(series, levels[name], subject, "The first round is on its way.")
        self._draw_steps([_rows(steps) for steps in result["optimisation_steps"].values], p, subject)

    def _draw_steps(self, history: list[ndarray], p: Parameters, subject: Hashable) -> None:
        colour, lines, ramps = look_of(p).colour, [], []
        for index in sorted({round(k * (len(history) - 1) / _EARLIER) for k in range(_EARLIER + 1) if history}):
            steps, is_now = history[index], index == len(history) - 1
            layer = np.arange(1, len(steps) + 1)
            for x, y, shade, label in (
                (layer - 0.5, steps[:, 0], ACCENT, "kinetic h"),
                (layer[:-1], steps[:-1, 1], colour, "interaction t"),
            ):
                now = Series(x, y, None, shade, label, "circle")
                lines.append(now if is_now else Series(x, y, None, faded(shade, 0.25), width=1))
            ramps.append(
                _as_ramp(steps, p.U, colour, "now") if is_now else _as_ramp(steps, p.U, faded(colour, 0.25), "earlier")
            )
        floor = [Series([0], [0], dash=None)] * bool(history)
        self._steps.show(lines + floor, subject=subject, note="The first round is on its way.")
        self._ramp.show(ramps + floor, [Level(p.U, "U")], subject, "The first round is on its way.")
