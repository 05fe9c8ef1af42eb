"""Correlations: cuts along x and y, and maps in real and momentum space."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.tails import is_doubtful
from ..._engine.observables import CORRELATIONS
from ..plots.charts import Chart, Series
from ..plots.frames import marked
from ..plots.maps import GridMap
from ..style.theme import look_of
from ..style.widgets import plot_row, select, wrapping
from .base import ResultBar, View

REAL_SPACE = {entry.label: name for name, entry in CORRELATIONS.items()}
MOMENTUM_SPACE = {
    "Spin structure factor": "spin_structure",
    "Charge structure factor": "charge_structure",
    "n(k)": "n_k",
    "n(k) of spin down": "n_k_down",
    "Occupation of the lowest band": "band_occupation",
}
_AXES = "distance along x", "distance along y"


def cuts(values: xr.DataArray, errors: xr.DataArray, colour: str, magnitude: bool = False) -> list[Series]:
    found = []
    for along, across, marker, dash in (("dx", "dy", "circle", "solid"), ("dy", "dx", "square", "dashed")):
        distance = values[along].values
        cut, error = (array.sel({across: 0}).values[distance >= 0] for array in (values, errors))
        if np.isfinite(cut).sum() > 1:
            shown = np.abs(cut) if magnitude else cut
            found.append(Series(distance[distance >= 0], shown, error, colour, f"along {along[1]}", marker, dash, 1.5))
    return found


class CorrelationsView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to watch the correlations converge.")
        self._real = select(
            "Correlation", list(REAL_SPACE), self.redraw, width=190, value=CORRELATIONS["spin_zz"].label
        )
        self._momentum = select("In momentum space", list(MOMENTUM_SPACE), self.redraw, width=210)
        self._linear, self._log = Chart("", "distance"), Chart("Magnitude, on a log scale", "distance", log=True)
        self._linear.count_along_x()
        self._log.count_along_x()
        self._maps = GridMap(), GridMap()
        self._map_row = plot_row(*(one.panel for one in self._maps), share=37)
        plots = plot_row(self._linear.panel, self._log.panel, share=37)
        return self._bar.panel, wrapping(self._real, self._momentum), plots, self._map_row

    def draw(self) -> None:
        shown, title = self._bar.point("spin_zz"), self._real.value
        name, transform = REAL_SPACE[title], MOMENTUM_SPACE[self._momentum.value]
        if shown is not None:  # where the spins are alike, or there is one band, the plain variable says the same
            name = name if name in shown.data else name.replace("density_down", "density_up").removesuffix("_down")
            transform = transform if transform in shown.data or "structure" in transform else "n_k"
        self._linear.relabel(title)
        known = shown is not None and bool(np.isfinite(shown.data[name].values).any())
        self._map_row.visible = known
        if shown is None or not known:
            lost = shown is not None and shown.data["sign_lost"]
            note = "The sign cannot be told from zero." if lost else "No data yet, or no such bonds."
            for chart in (self._linear, self._log):
                chart.show([], note=note)
            return
        point, colour = shown.data, look_of(shown.p).colour
        for chart in (self._linear, self._log):
            series = cuts(point[name], point[f"{name}_err"], colour, magnitude=chart is self._log)
            for one in series:
                one.warned = bool(is_doubtful(point, name))
            chart.show(series, subject=(shown.subject, name))
        plane = _without_padding(point[name])
        plane = plane.where((plane.dx != 0) | (plane.dy != 0)) if plane.size > 1 else plane
        centred = name not in ("density_up", "density_down")
        self._maps[0].show(plane, marked(f"{title}, without r = 0", is_doubtful(point, name)), _AXES, centred)
        self._maps[1].panel.visible = transform in point  # irregular positions have no Fourier transform
        if transform in point:
            waves = _without_padding(point[transform].isel(band=0, missing_dims="ignore"))
            x, y = (f"wave vector along {str(dim)[1]} / π" for dim in waves.dims)
            self._maps[1].show(waves, marked(self._momentum.value, is_doubtful(point, transform)), (x, y))


def _without_padding(values: xr.DataArray) -> xr.DataArray:
    """A scan over size pads the smaller lattices."""
    known = np.isfinite(values.values)
    return values[known.any(axis=1), known.any(axis=0)]
