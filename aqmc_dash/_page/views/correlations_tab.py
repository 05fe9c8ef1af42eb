"""Correlations: cuts along each axis, and maps in real and momentum space."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ..._analysis.families import is_marked
from ..._figures.chart import Chart, Series, ghostly
from ..._figures.correlation_figures import magnitudes, real_space_map, values_off_site
from ..._figures.cuts import cuts_with_orbitals, unit_cell
from ..._figures.general import plane
from ..._figures.ghosts import name_ghosts
from ..._figures.labels import CORRELATION_LABELS
from ..._figures.look import look_of, marked
from ..._figures.maps import colour_scale
from ..plots.pane import Plot
from ..style.markup import warnings_about
from ..style.widgets import Text, plot_row, wrapping
from .base import NOT_HELD, ResultBar, Shown, View, point_of

REAL_SPACE = {label: name for name, label in CORRELATION_LABELS.items()}
MOMENTUM_SPACE = {
    "Spin structure factor": "spin_structure",
    "Charge structure factor": "charge_structure",
    "s-wave pair structure factor": "pair_s_structure",
    "d-wave pair structure factor": "pair_d_structure",
    "n(k)": "n_k",
    "n(k) of spin down": "n_k_down",
    "Occupation of the lowest band": "band_occupation",
}
# Where the spins are alike, or there is one band, a result has only the plain variable, which says the same.
_PLAIN = {"density_down": "density_up", "green_down": "green", "n_k_down": "n_k", "band_occupation": "n_k"}
_POSITIVE = ("density_up", "density_down")


def _held(point: xr.Dataset, name: str) -> str:
    return name if name in point else _PLAIN.get(name, name)


def _cuts(shown: Shown, name: str) -> list[Series]:
    return cuts_with_orbitals(shown.data, _held(shown.data, name), unit_cell(shown.p), look_of(shown.p).colour)


class CorrelationsView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to watch the correlations converge.")
        self._real = self.pick("correlation", "Correlation")
        self._momentum = self.pick("transform", "In momentum space")
        self._linear = Plot()
        self._log = Plot()
        self._real_map = Plot()
        self._momentum_map = Plot()
        self._map_row = plot_row(self._real_map.panel, self._momentum_map.panel, share=37)
        charts = plot_row(self._linear.panel, self._log.panel, share=37)
        self._warnings = Text()
        choices = wrapping(self._real.widget, self._momentum.widget)
        return self._bar.panel, choices, charts, self._map_row, self._warnings.pane

    def draw(self) -> None:
        shown = self._bar.point("spin_zz")
        name = self._real.offer(REAL_SPACE, ["spin_zz"])
        transform = self._momentum.offer(MOMENTUM_SPACE)
        is_known = shown is not None and bool(shown.data[_held(shown.data, name)].count())
        self._map_row.visible = is_known
        names = [_held(shown.data, one) for one in (name, transform)] if shown else []
        self._warnings.show(warnings_about(shown.data, *names) if shown else "")
        series = []
        note = "No data yet, or no such bonds."
        if shown and is_known:
            series = self._with_ghosts(shown, name)
            note = "These sites stand on no grid, so there is no cut."
            self._draw_maps(shown, _held(shown.data, name), _held(shown.data, transform))
        elif shown and shown.data["sign_lost"]:
            note = "The sign cannot be told from zero."
        subject = (shown.subject, name) if shown else None
        chart = Chart(series, (), self._real.label, "distance, in cells", note=note, whole_x=True)
        self._linear.show(chart, subject)
        title = "Magnitude, on a log scale"
        self._log.show(dataclasses.replace(chart, series=magnitudes(series), title=title, log_y=True), subject)

    def _with_ghosts(self, shown: Shown, name: str) -> list[Series]:
        """Its cuts, in front of those of the runs that follow mode has replaced. Ghosts are cut along one axis."""
        assert self._bar.entry is not None
        _, index = shown.subject
        earlier = [
            point_of(entry, index)
            for entry in self.session.showing.ghosts(self._bar.entry)
            if entry.result is not None and "spin_zz" in entry.result and index < entry.result["sign"].size
        ]
        ghosts, now = name_ghosts([one.p for one in earlier], shown.p)
        series = []
        for one, ghost in zip(earlier, ghosts, strict=True):
            found = _cuts(one, name)
            series += ghostly([cut for cut in found if cut.label.startswith(found[0].label)][1:], "", ghost.strength)
            series += ghostly(found[:1], ghost.label, ghost.strength)
        for cut in _cuts(shown, name):
            series.append(dataclasses.replace(cut, label=f"{now}, {cut.label}") if now else cut)
        return series

    def _draw_maps(self, shown: Shown, name: str, transform: str) -> None:
        point = shown.data
        cell = unit_cell(shown.p)
        title = marked(f"{self._real.label}, without r = 0", is_marked(point, name))
        scale = colour_scale(values_off_site(point, name, cell), centred=name not in _POSITIVE)
        self._real_map.show(real_space_map(point, name, cell, title, scale), (shown.subject, name))
        self._momentum_map.panel.visible = "spin_structure" in point  # irregular positions have no Fourier transform
        if transform not in point:
            self._momentum_map.clear(self._momentum.label, NOT_HELD)
        else:
            waves = point[transform].isel(band=0, missing_dims="ignore")
            title = marked(self._momentum.label, is_marked(point, transform))
            self._momentum_map.show(plane(waves, title, colour_scale(waves.values)), (shown.subject, transform))
