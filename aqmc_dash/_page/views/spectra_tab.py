"""G(tau), and the spectra that follow from it. A worker does the continuation, so the page never waits for it."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr
from markupsafe import Markup

from ..._figures.cases import FigureRequest, Source
from ..._figures.chart import Chart, ghostly
from ..._figures.ghosts import name_ghosts
from ..._figures.kinds import figure_for
from ..._figures.look import look_of
from ..._figures.spectra import density_of_states, dispersion, local_green, weight_scale
from ..._parameters import model_of
from ..plots.pane import Plot
from ..state.continuations import Continuations, Continued, Wanted
from ..state.entries import Entry
from ..style.markup import estimate, join, tag, warning_lines
from ..style.widgets import plot_row, text_card
from .base import ResultBar, Shown, View, point_of

_MAPS = {"Electrons: A(k, ω)": "spectral_function", "Spins: S(q, ω)": "dynamic_spin_structure"}
_CURVES = {  # of the spectra, or else of the run
    "Optical conductivity σ(ω)": "optical_conductivity",
    "Currents: Λ(q)": "current_susceptibility",
    "Self-energy: Im Σ(k, iωₙ)": "self_energy_imag",
    "Green function: Im G(k, iωₙ)": "green_matsubara_imag",
}
_NO_CURVE = "This result does not hold it. Currents need bonds along x, and Matsubara frequencies need DQMC."
_GAPS = {"single_particle_gap": "single-particle gap", "spin_gap": "spin gap"}
_GREEN = "Local Green function G(τ)"
_DOS = "Density of states"
_MOST_GHOSTS = 4


def _rounded_up(bound: float) -> float:
    """To two digits, so that it stays an upper bound."""
    unit = 10.0 ** (math.floor(math.log10(bound)) - 1) if bound > 0 else 1
    return math.ceil(bound / unit) * unit


def _gap_sentence(point: xr.Dataset) -> Markup:
    """A gap that the data do not resolve has only an upper bound. Files of formats 1 and 2 have no bounds."""
    clauses = []
    for name, words in _GAPS.items():
        bound = point[f"{name}_bound"].item() if f"{name}_bound" in point else math.nan
        if name in point and math.isfinite(point[name]):
            clauses.append(f"the {words} is " + tag("b", estimate(point, name)))
        elif math.isfinite(bound):
            clauses.append(f"the {words} is not resolved, but is " + tag("b", f"at most {_rounded_up(bound):.3g}"))
    return tag("p", "From the decay in τ, " + join(clauses, ", and ") + ".") if clauses else Markup()


def _spectra(found: Continued | None) -> xr.Dataset | None:
    return found.spectra if found and found.spectra is not None and "dos" in found.spectra else None


class SpectraView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to measure correlations in imaginary time.")
        self._kind = self.pick("spectrum", "Spectrum", hide_label=True)
        self._bar.panel.insert(1, self._kind.widget)
        self._green = Plot()
        self._dos = Plot()
        self._map = Plot()
        self._text = text_card(css_classes=["limits"])
        self._continuations = Continuations(self.session.jobs)
        self._dispersions: dict[Hashable, Any] = {}  # the one on show, as it is slow to draw again
        charts = plot_row(self._green.panel, self._dos.panel, share=30)
        return self._bar.panel, charts, plot_row(self._map.panel, share=38), self._text.pane

    def state(self) -> Hashable:
        return super().state(), self._continuations.is_rested

    def _earlier(self, entry: Entry, index: int) -> list[tuple[Entry, Shown]]:
        """The points before this one along the scan's last axis, or else the runs that follow mode has replaced."""
        assert entry.result is not None
        if shape := entry.result["sign"].shape:
            before = [(entry, number) for number in range(index - index % shape[-1], index)]
        else:
            before = [(ghost, 0) for ghost in self.session.showing.ghosts(entry) if "green_tau" in (ghost.result or ())]
        return [(one, point_of(one, number)) for one, number in before[-_MOST_GHOSTS:]]

    def draw(self) -> None:
        shown = self._bar.point("green_tau")
        entry = self._bar.entry
        name = self._kind.offer(_MAPS | _CURVES)
        if shown is None or entry is None or not model_of(shown.p).dynamics:
            for plot, title in ((self._green, _GREEN), (self._dos, _DOS), (self._map, self._kind.label)):
                plot.clear(title, "No data yet.")
            self._text.show("")
            return
        earlier = self._earlier(entry, shown.subject[1])
        wanted = [Wanted(point.subject, owner, point.data) for owner, point in ((entry, shown), *earlier)]
        found, *others = self._continuations.of(wanted)
        note = "No spectrum yet: see below." if found else "Continuing to real frequencies."
        ghosts = [(point, _spectra(other)) for (_, point), other in zip(earlier, others, strict=True)]
        self._draw_curves(shown, _spectra(found), ghosts, note)
        if name in _MAPS.values():
            self._draw_map(shown, name, found, note)
        else:
            self._draw_response(shown, name, _spectra(found), note)
        self._describe(shown.data, _spectra(found), found.failure if found else "")

    def _draw_curves(
        self, shown: Shown, spectra: xr.Dataset | None, earlier: Sequence[tuple[Shown, xr.Dataset | None]], note: str
    ) -> None:
        ghosts, label = name_ghosts([point.p for point, _ in earlier], shown.p)
        greens = []
        densities = []
        for (point, own), ghost in zip(earlier, ghosts, strict=True):
            colour = look_of(point.p).colour
            greens += ghostly(local_green(point.data, colour)[:1], ghost.label, ghost.strength)
            if own is not None:
                densities += ghostly([density_of_states(own, colour)], ghost.label, ghost.strength)
        colour = look_of(shown.p).colour
        greens += local_green(shown.data, colour, label)
        if spectra is not None:
            densities.append(density_of_states(spectra, colour, label))
        waiting = "The sign is lost." if shown.data["sign_lost"] else "Warming up."
        self._green.show(Chart(greens, (), _GREEN, "imaginary time τ", log_y=True, note=waiting), shown.subject)
        self._dos.show(Chart(densities, (), _DOS, "energy ω from the chemical potential", note=note), shown.subject)

    def _draw_map(self, shown: Shown, name: str, found: Continued | None, note: str) -> None:
        title = self._kind.label
        model = model_of(shown.p)
        spectra = _spectra(found)
        if not model.geometry.kind.periodic:
            self._map.clear(title, "A hopping matrix has no bands to draw.")
        elif found and spectra is not None and name in spectra and spectra[name].count():
            key = shown.subject, found.version, name
            if key not in self._dispersions:
                spectra = spectra.assign(mu=shown.data["mu"].item())
                title = f"{title} on {model.sites} sites"
                self._dispersions = {key: dispersion(spectra, shown.p, name, title, weight_scale([spectra], name))}
            self._map.show(self._dispersions[key], (shown.subject, name))
        else:
            self._map.clear(title, note)

    def _draw_response(self, shown: Shown, name: str, spectra: xr.Dataset | None, note: str) -> None:
        title = self._kind.label
        data = spectra if spectra is not None and name in spectra else shown.data
        if name in data:
            self._map.show(
                figure_for(FigureRequest([Source(data)], name, title=title), "curves"), (shown.subject, name)
            )
        else:
            self._map.clear(title, note if spectra is None else _NO_CURVE)

    def _describe(self, point: xr.Dataset, spectra: xr.Dataset | None, failure: str) -> None:
        # A spectrum's warnings hold those of its run, and add any about the fit.
        warnings = (point if spectra is None else spectra)["warnings"].item()
        doubts = failure or ("" if point["provisional"] else str(warnings))
        lines = [_gap_sentence(point)]
        if spectra is not None and (limits := str(spectra["limits"].item())) not in doubts:
            if math.isfinite(chi2 := spectra["dos_chi2"].item()):
                limits += f" The fit has χ² = {chi2:.1f} for each component."
            lines.append(tag("p", limits, "muted"))
        self._text.show(join([*lines, warning_lines(doubts, point.attrs["state"] != "running")]))
