"""The three Chern diagnostics, each beside its control at U = 0."""

import functools
import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr
from markupsafe import Markup

from ..._figures import chern_figures
from ..._figures.chern_figures import BOUND, DECAYING, Part, interactions
from ..._figures.labels import setting
from ..._figures.look import look_of
from ..._figures.placement import Sketch, sketch_of
from ..._parameters import model_of
from ..course.presets import PRESETS, Preset, open_preset
from ..plots.pane import Plot
from ..state.entries import Entry
from ..style.markup import estimate, table, tag, warning_lines
from ..style.widgets import button, plot_row, text_card
from .base import ResultBar, View

_READING = {
    "correlations": "At U = 0 the edge is a free chiral fermion, and all three fall as a power. The paper reports "
    "h ≈ 0.95 for edge doublons and a spin that decays over about 4 cells. A short edge fits either law, and the "
    "fit depends on its distances r. So compare each figure with its control, which is fitted in the same way.",
    "flux": "The free model already binds one electron to equal fluxes, so that charge shows no topological order. "
    "What can differ is the spin bound to opposite fluxes: 1/2 on a wide flux when free, and 0.02 in the paper. A thin "
    "flux binds less at U = 0 too, and none at a width of 0, so compare each value with its control.",
    "berry": "The free model already gives a magnitude of 1 π over this quarter of the twists, so a value near it "
    "(the paper has 0.98 π) does not tell topological order from a band insulator.",
}
_FITS = {"exponent": "h", "length": "Length"}


def _diagnostic(result: xr.Dataset) -> str:
    if "berry_flux" in result:
        return "berry"
    return "flux" if "bound_charge" in result else "correlations"


def _scans_width(result: xr.Dataset) -> bool:
    return "flux_width" in result.dims


class _Row:
    """Plots side by side. Those without a figure are hidden, so that nothing stays behind from an earlier run."""

    def __init__(self, count: int, share: int) -> None:
        self._plots = [Plot() for _ in range(count)]
        self.panel = plot_row(*(plot.panel for plot in self._plots), share=share)

    def show(self, figures: Sequence[Any], subject: Hashable) -> None:
        self.panel.visible = bool(figures)
        for index, plot in enumerate(self._plots):
            plot.panel.visible = index < len(figures)
            if index < len(figures):
                plot.show(figures[index], subject)


class ChernView(View):
    option_names = ("diagnostic", "grid", "widths")

    def build(self) -> Sequence[Any]:
        assert self.controls is not None
        for preset in PRESETS:
            if preset.tab == "chern":
                action = functools.partial(self._load, preset)
                name = preset.title.partition(": ")[2]
                self.controls.panel.append(button(f"Try {name}", action, styles={"order": "9"}))
        self._bar = ResultBar(self, "Try a diagnostic of the π-flux Chern insulator at U = −6.", "width")
        self._rows = {
            "decays": _Row(len(DECAYING), share=42),
            "widths": _Row(len(BOUND), share=34),
            "charges": _Row(2, share=30),
            "spins": _Row(2, share=30),
            "berry": _Row(2, share=45),
        }
        self._sketches: dict[int, Sketch] = {}  # of the entry on show, by its number
        self._text = text_card(css_classes=["figures"])
        return self._bar.panel, self._text.pane, *(row.panel for row in self._rows.values())

    def _load(self, preset: Preset) -> None:
        open_preset(self.session, preset, paper_size=False)
        self.session.runner.start()
        self.changed()

    def draw(self) -> None:
        entry = self.session.showing.latest(lambda entry: entry.home == "chern")
        widths: Any = entry.result["flux_width"].values if entry and entry.result and _scans_width(entry.result) else []
        chosen = self._bar.show(entry, [setting("flux_width", width) for width in widths])
        figures: dict[str, list[Any]] = {}
        text = Markup()
        if entry and (result := entry.result) is not None:
            kind = _diagnostic(result)
            one = result.isel(flux_width=chosen, missing_dims="ignore")
            figures = self._figures(entry, result, kind, one)
            doubts = result.attrs["warnings"]
            if _scans_width(result):  # those of all widths would fill the screen
                doubts = "\n".join(dict.fromkeys("\n".join(one["warnings"].values.ravel()).splitlines()))
            text = tag("p", _READING[kind]) + _TABLES[kind](one) + warning_lines(doubts.strip(), not entry.live)
        for name, row in self._rows.items():
            row.show(figures.get(name, ()), (entry.number, chosen) if entry else None)
        self._text.show(text)

    def _figures(self, entry: Entry, result: xr.Dataset, kind: str, one: xr.Dataset) -> dict[str, list[Any]]:
        """By the name of their row. In a scan over the width of the flux, the maps are those of `one` width."""
        if kind == "berry":
            return {"berry": chern_figures.berry_maps(result)}
        p = entry.settings_of(0)
        if kind == "correlations":
            return {"decays": [chern_figures.decay(result, name, look_of(p).colour) for name in DECAYING]}
        if entry.number not in self._sketches:
            self._sketches = {entry.number: sketch_of(model_of(p))}
        sketch = self._sketches[entry.number]
        widths = [
            chern_figures.against_width(result, name, look_of(p).colour) for name in BOUND if _scans_width(result)
        ]
        return {
            "widths": widths,
            "charges": chern_figures.charge_maps(one, sketch),
            "spins": chern_figures.spin_maps(one, sketch),
        }


def _fitted_range(parts: Sequence[Part], name: str) -> str:
    """The parts that have a fit all share it."""
    for _, data in parts:
        if f"{name}_fit_to" not in data:
            return "not recorded"
        if data[f"{name}_fit_to"].notnull():
            return f"r = {data[f'{name}_fit_from'].item():g} to {data[f'{name}_fit_to'].item():g}"
    return "too noisy to fit"


def _decay_table(result: xr.Dataset) -> Markup:
    """Each fit stands beside that of its control."""
    rows = []
    for region, name in itertools.product(("edge", "bulk"), DECAYING):
        parts = interactions(result.sel(region=region))
        fits = [estimate(data, f"{name}_{fit}") for fit in _FITS for _, data in parts]
        rows.append([f"{DECAYING[name]}, {region}", _fitted_range(parts, name), *fits])
    header = [f"{words}, {label}" for words in _FITS.values() for label, _ in interactions(result)]
    return table(["", "Fitted over", *header], rows)


def _flux_table(result: xr.Dataset) -> Markup:
    where = f", {setting('flux_width', result['flux_width'].item())}" if "flux_width" in result.coords else ""
    rows = [
        [label + where, *(estimate(data.sel(flux_spins=fluxes), name) for name, (_, fluxes, _) in BOUND.items())]
        for label, data in interactions(result)
    ]
    return table(["", *(title for title, _, _ in BOUND.values())], rows)


def _berry_table(result: xr.Dataset) -> Markup:
    rows = [[label, estimate(data, "berry_phase")] for label, data in interactions(result)]
    return table(["", "Total Berry flux / π"], rows)


_TABLES = {"correlations": _decay_table, "flux": _flux_table, "berry": _berry_table}
