"""The three Chern diagnostics, each beside its control at U = 0."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._model.lattices import Lattice
from ..._parameters import model_of
from ..course.presets import PRESETS
from ..plots.charts import Chart, Series
from ..plots.maps import GridMap
from ..plots.sites import SiteMap
from ..state.entries import Entry
from ..style.markup import estimate, paragraphs, table, tag
from ..style.theme import MUTED, look_of
from ..style.widgets import button, plot_row, text_card
from .base import ResultBar, View

_DECAYING = {"pair_s": "Doublon", "spin_zz": "Spin", "density_density": "Density"}
_READING = {
    "correlations": "At U = 0 the edge is a free chiral fermion, and all three fall as a power. The paper reports "
    "h ≈ 0.95 for edge doublons and a spin that decays over about 4 cells. A short edge fits either law, so compare "
    "each figure with its control.",
    "flux": "The free model already binds one electron to equal fluxes, so that charge shows no topological order. "
    "What can differ is the spin bound to opposite fluxes: 1/2 when free, and 0.02 in the paper.",
    "berry": "The free model already gives a magnitude of 1 π over this quarter of the twists, so a value near it "
    "(the paper has 0.98 π) does not tell topological order from a band insulator.",
}


def _controls(result: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    if "U" not in result.dims:
        return [(f"U = {result.attrs['U']:g}".replace("-", "−"), result)]
    names = [f"U = {u:g}".replace("-", "−") + " (control)" * (u == 0) for u in result["U"].values.tolist()]
    return [(name, result.isel(U=index)) for index, name in enumerate(names)]


class ChernView(View):
    option_names = ("diagnostic", "grid")

    def build(self) -> Sequence[Any]:
        assert self.controls is not None
        for preset in (preset for preset in PRESETS if preset.tab == "chern"):
            action = lambda preset=preset: self._load(preset.settings(paper_size=False))  # noqa: E731
            self.controls.panel.append(button(f"Try {preset.title.split(': ')[1]}", action, styles={"order": "9"}))
        self._bar = ResultBar(self, "Try a diagnostic of the π-flux Chern insulator at U = −6.")
        self._decays = {name: Chart(f"{label} correlation", "distance", log=True) for name, label in _DECAYING.items()}
        self._bound = [SiteMap("") for _ in range(4)]
        self._berry = GridMap(), GridMap()
        self._lattice: tuple[int, Lattice] | None = None
        self._rows = {
            "correlations": [plot_row(*(chart.panel for chart in self._decays.values()), share=42)],
            "flux": [plot_row(*(one.panel for one in self._bound[k : k + 2]), share=30) for k in (0, 2)],
            "berry": [plot_row(*(one.panel for one in self._berry), share=45)],
        }
        self._figures = text_card(css_classes=["figures"])
        return self._bar.panel, self._figures.pane, *itertools.chain(*self._rows.values())

    def _load(self, settings: dict[str, str]) -> None:
        self.session.load(settings, "chern")
        self.session.start()
        self.changed()

    def draw(self) -> None:
        entry = self.session.latest(lambda entry: entry.home == "chern")
        self._bar.show(entry)
        result, kind = entry.result if entry else None, ""
        if result is not None:
            kind = "berry" if "berry_flux" in result else "flux" if "bound_charge" in result else "correlations"
        for name, rows in self._rows.items():
            for plots in rows:
                plots.visible = name == kind
        if entry is None or result is None:
            self._figures.show("")
            return
        draw = {"correlations": self._draw_decay, "flux": self._draw_flux, "berry": self._draw_berry}[kind]
        warnings = paragraphs(result.attrs["warnings"], "muted" if entry.live else "trouble")
        self._figures.show(tag("p", _READING[kind]) + draw(entry, result) + warnings)

    def _draw_decay(self, entry: Entry, result: xr.Dataset) -> Any:
        colours = (look_of(entry.settings_of(0)).colour, MUTED)
        cases = [
            (f"{region}, {label}", point.sel(region=region), colours[min(k, 1)], marker, dash)
            for region, marker, dash in (("edge", "circle", "solid"), ("bulk", "square", "dashed"))
            for k, (label, point) in enumerate(_controls(result))
        ]
        for name, chart in self._decays.items():
            series = [
                Series(
                    part["distance"],
                    np.abs(part[f"{name}_profile"]),
                    part[f"{name}_profile_err"],
                    colour,
                    label,
                    marker,
                    dash,
                    1.5,
                )
                for label, part, colour, marker, dash in cases
            ]
            chart.show(series, subject=entry.number, note="No data yet.")
        fits = list(itertools.product(_DECAYING, ("exponent", "length")))
        header = ["", *(f"{_DECAYING[name]} {'h' if fit == 'exponent' else fit}" for name, fit in fits)]
        return table(header, ([label, *(estimate(part, "_".join(fit)) for fit in fits)] for label, part, *_ in cases))

    def _draw_flux(self, entry: Entry, result: xr.Dataset) -> Any:
        if self._lattice is None or self._lattice[0] != entry.number:
            self._lattice = entry.number, model_of(entry.settings_of(0)).lattice
        rows = []
        for column, (label, point) in enumerate(_controls(result)[:2]):
            equal, opposite = (point.sel(flux_spins=spins) for spins in ("equal", "opposite"))
            excess = equal["site_density"].values - equal["density"].item()
            self._bound[column].show(self._lattice[1], excess, f"Excess charge at equal fluxes, {label}", True)
            spin = opposite["site_spin"].values
            self._bound[2 + column].show(self._lattice[1], spin, f"Spin at opposite fluxes, {label}", True)
            rows.append([label, estimate(equal, "bound_charge"), estimate(opposite, "bound_spin")])
        return table(["", "Electrons bound to equal fluxes", "Spin bound to opposite fluxes"], rows)

    def _draw_berry(self, _: Entry, result: xr.Dataset) -> Any:
        cases = _controls(result)
        axes = ("twist along x / π", "twist along y / π")
        for (label, point), plot in zip(cases, self._berry, strict=False):
            plot.show(point["berry_flux"], f"Berry flux / π, {label}", axes, True, result["berry_flux"].values)
        return table(["", "Total Berry flux / π"], ([label, estimate(point, "berry_phase")] for label, point in cases))
