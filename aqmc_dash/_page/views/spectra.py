"""G(tau), and the spectra that follow from it. A worker does the continuation, so the page never waits for it."""

import math
import time
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import xarray as xr
from markupsafe import Markup

from ..._analysis.dynamics.spectrum import for_continuation, spectrum
from ..._figures.cases import Request, Source
from ..._figures.chart import Chart, ghostly
from ..._figures.ghosts import name_ghosts
from ..._figures.kinds import figure_for
from ..._figures.look import look_of
from ..._figures.spectra import density_of_states, dispersion, local_green, weight_scale
from ..._parameters import model_of
from ..plots.pane import Plot
from ..style.markup import estimate, join, tag, warning_lines
from ..style.widgets import plot_row, select, text_card
from .base import ResultBar, Shown, View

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
_PAUSE = 3  # between continuations, in units of the time that one takes, since they compete with the sweeps
_LONGEST_PAUSE = 6  # seconds


class _Continued(NamedTuple):
    shown: Shown
    spectra: xr.Dataset  # empty if the continuation failed
    version: int  # of the entry


class _Asked(NamedTuple):
    subject: Hashable
    version: int
    data: xr.Dataset
    began: float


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


class SpectraView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to measure correlations in imaginary time.")
        self._kind = select("Spectrum", [*_MAPS, *_CURVES], self.redraw, hide_label=True)
        self._bar.panel.insert(1, self._kind)
        self._green = Plot()
        self._dos = Plot()
        self._map = Plot()
        self._text = text_card(css_classes=["limits"])
        self._known: dict[Hashable, _Continued] = {}  # by subject
        self._asked: _Asked | None = None
        self._next_at = 0.0
        self._failure = ""
        self._mapped: Hashable = None  # what the map shows, as it is slow to draw again
        charts = plot_row(self._green.panel, self._dos.panel, share=30)
        return self._bar.panel, charts, plot_row(self._map.panel, share=38), self._text.pane

    def state(self) -> Hashable:
        return super().state(), time.monotonic() > self._next_at

    def _continued(self, shown: Shown) -> _Continued | None:
        """The latest one that is ready. If newer data have come, the next is asked for."""
        entry = self._bar.entry
        assert entry is not None
        if "dos" in shown.data:  # a stored run has its spectrum in place of its sums
            return _Continued(shown, shown.data, entry.version)
        known = self._known.get(shown.subject)
        may_ask = time.monotonic() > self._next_at or not entry.live
        is_due = known is None or (known.version != entry.version and may_ask)
        if self._asked and self._asked.subject != shown.subject:
            self._asked = None
        if self._asked is None and is_due:
            self._asked = _Asked(shown.subject, entry.version, for_continuation(shown.data), time.monotonic())
        if self._asked:
            self._collect(shown, self._asked)
        known = self._known.get(shown.subject)
        return known if known and "dos" in known.spectra else None

    def _collect(self, shown: Shown, asked: _Asked) -> None:
        found = self.session.computed("spectrum", (asked.subject, asked.began), spectrum, asked.data)
        if found is None:
            return
        has_failed = isinstance(found, BaseException)
        self._failure = str(found) if has_failed else ""
        self._known[shown.subject] = _Continued(shown, xr.Dataset() if has_failed else found, asked.version)
        self._known = dict(list(self._known.items())[-_MOST_GHOSTS - 1 :])
        self._asked = None
        now = time.monotonic()
        self._next_at = now + min(_PAUSE * (now - asked.began), _LONGEST_PAUSE)

    def _earlier(self, shown: Shown) -> list[_Continued]:
        """The other points of a scan that have been looked at, and the runs that follow mode has replaced."""
        entry = self._bar.entry
        assert entry is not None
        numbers = {one.number for one in (entry, *self.session.ghosts(entry))}
        others = [known for known in self._known.values() if known.shown.subject != shown.subject]
        return [known for known in others if known.shown.subject[0] in numbers and "dos" in known.spectra]

    def draw(self) -> None:
        shown = self._bar.point("green_tau")
        if shown is None or not model_of(shown.p).dynamics:
            for plot, title in ((self._green, _GREEN), (self._dos, _DOS), (self._map, self._kind.value)):
                plot.clear(title, "No data yet.")
            self._mapped = None
            self._text.show("")
            return
        found = self._continued(shown)
        note = "No spectrum yet: see below." if found or self._failure else "Continuing to real frequencies."
        self._draw_curves(shown, found, note)
        if self._kind.value in _MAPS:
            self._draw_map(shown, found, note)
        else:
            self._draw_response(shown, found, note)
        self._describe(shown.data, found)

    def _draw_curves(self, shown: Shown, found: _Continued | None, note: str) -> None:
        earlier = self._earlier(shown)
        ghosts, label = name_ghosts([known.shown.p for known in earlier], shown.p)
        greens = []
        densities = []
        for known, ghost in zip(earlier, ghosts, strict=True):
            colour = look_of(known.shown.p).colour
            greens += ghostly(local_green(known.shown.data, colour)[:1], ghost.label, ghost.strength)
            densities += ghostly([density_of_states(known.spectra, colour)], ghost.label, ghost.strength)
        colour = look_of(shown.p).colour
        greens += local_green(shown.data, colour, label)
        if found:
            densities.append(density_of_states(found.spectra, colour, label))
        waiting = "The sign is lost." if shown.data["sign_lost"] else "Warming up."
        self._green.show(Chart(greens, (), _GREEN, "imaginary time τ", log_y=True, note=waiting), shown.subject)
        self._dos.show(Chart(densities, (), _DOS, "energy ω from the chemical potential", note=note), shown.subject)

    def _draw_map(self, shown: Shown, found: _Continued | None, note: str) -> None:
        title = self._kind.value
        name = _MAPS[title]
        model = model_of(shown.p)
        if not model.geometry.kind.periodic:
            note = "A hopping matrix has no bands to draw."
        elif found and name in found.spectra and found.spectra[name].count():
            if (mapped := (shown.subject, found.version, name)) != self._mapped:
                self._mapped = mapped
                spectra = found.spectra.assign(mu=shown.data["mu"].item())
                scale = weight_scale([spectra], name)
                figure = dispersion(spectra, shown.p, name, f"{title} on {model.sites} sites", scale)
                self._map.show(figure, (shown.subject, name))
            return
        self._mapped = None
        self._map.clear(title, note)

    def _draw_response(self, shown: Shown, found: _Continued | None, note: str) -> None:
        title = self._kind.value
        name = _CURVES[title]
        self._mapped = None
        data = found.spectra if found and name in found.spectra else shown.data
        if name in data:
            self._map.show(figure_for(Request([Source(data)], name, title=title), "curves"), (shown.subject, name))
        else:
            self._map.clear(title, _NO_CURVE if found else note)

    def _describe(self, point: xr.Dataset, found: _Continued | None) -> None:
        lines = [_gap_sentence(point)]
        if found:
            limits = str(found.spectra["limits"].item())
            if math.isfinite(chi2 := found.spectra["dos_chi2"].item()):
                limits += f" The fit has χ² = {chi2:.1f} for each component."
            lines.append(tag("p", limits, "muted"))
        # A spectrum's warnings hold those of its run, and add any about the fit.
        warnings = (found.spectra if found else point)["warnings"].item()
        doubts = self._failure or ("" if point["provisional"] else str(warnings))
        self._text.show(join([*lines, warning_lines(doubts, point.attrs["state"] != "running")]))
