"""G(tau), and the spectra that follow from it. A worker does the continuation, so the page never waits for it."""

import time
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.dynamics.spectrum import for_continuation, spectrum
from ..._analysis.tails import is_doubtful
from ..._parameters import NAMES, Parameters, model_of
from ..plots.charts import Chart, Series
from ..plots.dispersion import Dispersion
from ..style.labels import setting
from ..style.markup import estimate, join, tag, warning_lines
from ..style.theme import faded, look_of
from ..style.widgets import plot_row, select, text_card
from .base import ResultBar, Shown, View

_MAPS = {"Electrons: A(k, ω)": "spectral_function", "Spins: S(q, ω)": "dynamic_spin_structure"}
_GAPS = {"single_particle_gap": "single-particle gap", "spin_gap": "spin gap"}
_MOST_GHOSTS = 4
_PAUSE = 3  # between continuations, in units of the time that one takes, since they compete with the sweeps


def _local(point: xr.Dataset, name: str, colour: str, label: str = "", dash: str = "solid") -> Series:
    value, error = (point[name + end].sel(dx=0, dy=0).values for end in ("", "_err"))
    return Series(point["tau"].values, value, error, colour, label, dash=dash, warned=bool(is_doubtful(point, name)))


def _contrast(p: Parameters, others: Sequence[Parameters]) -> str:
    moved = [name for name in NAMES if any(not np.array_equal(getattr(p, name), getattr(q, name)) for q in others)]
    return ", ".join(setting(name, getattr(p, name)) for name in moved[:2])


class SpectraView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "Press Run to measure correlations in imaginary time.")
        self._kind = select("", list(_MAPS), self.redraw, width=170)
        self._bar.panel.insert(1, self._kind)
        self._green = Chart("Local Green function G(τ)", "imaginary time τ", log=True)
        self._dos, self._map = Chart("Density of states", "energy ω from the chemical potential"), Dispersion()
        self._text = text_card(css_classes=["limits"])
        self._known: dict[Hashable, tuple[Shown, xr.Dataset, int]] = {}  # by subject: the latest spectrum, its version
        self._asked: tuple[Hashable, int, xr.Dataset, float] | None = None
        self._next_at, self._failure = 0.0, ""
        charts = plot_row(self._green.panel, self._dos.panel, share=30)
        return self._bar.panel, charts, plot_row(self._map.panel, share=38), self._text.pane

    def state(self) -> Hashable:
        return super().state(), time.monotonic() > self._next_at

    def _spectrum_of(self, shown: Shown) -> xr.Dataset | None:
        """The latest one that is ready. If newer data have come, the next is asked for."""
        entry, subject = self._bar.entry, shown.subject
        assert entry is not None
        if "dos" in shown.data:  # a stored run has its spectrum in place of its sums
            return shown.data
        is_stale = subject not in self._known or self._known[subject][2] != entry.version
        is_due = time.monotonic() > self._next_at or not entry.live or subject not in self._known
        if (self._asked is None and is_stale and is_due) or (self._asked and self._asked[0] != subject):
            self._asked = subject, entry.version, for_continuation(shown.data), time.monotonic()
        if self._asked:
            _, version, data, began = self._asked
            if (found := self.session.computed("spectrum", (subject, version, began), spectrum, data)) is not None:
                self._failure = str(found) if isinstance(found, BaseException) else ""
                self._known[subject] = shown, xr.Dataset() if self._failure else found, version
                self._known = dict(list(self._known.items())[-_MOST_GHOSTS - 1 :])
                self._asked, self._next_at = None, time.monotonic() + min(_PAUSE * (time.monotonic() - began), 6)
        known = self._known.get(subject)
        return known[1] if known and "dos" in known[1] else None

    def _ghosts(self, shown: Shown) -> list[tuple[Shown, xr.Dataset]]:
        """The other points of a scan that have been looked at, and the runs that follow mode has replaced."""
        assert self._bar.entry is not None
        numbers = {self._bar.entry.number, *(ghost.number for ghost in self.session.ghosts(self._bar.entry))}
        others = [(other, found) for other, found, _ in self._known.values() if other.subject != shown.subject]
        return [(other, found) for other, found in others if other.subject[0] in numbers and "dos" in found]

    def draw(self) -> None:
        shown = self._bar.point("green_tau")
        if shown is None or not model_of(shown.p).dynamics:
            for chart in (self._green, self._dos):
                chart.show([], note="No data yet.")
            self._map.clear("No data yet.")
            self._text.show("")
            return
        point, p, subject = shown
        found, colour, ghosts = self._spectrum_of(shown), look_of(p).colour, self._ghosts(shown)
        every = [p, *(other.p for other, _ in ghosts)]
        greens, densities = [], []
        for index, (other, spectra) in enumerate(ghosts):
            pale, label = faded(look_of(other.p).colour, 0.3 + 0.1 * index), _contrast(other.p, every)
            greens.append(_local(other.data, "green_tau", pale, label))
            densities.append(Series(spectra["omega"].values, spectra["dos"].values, None, pale, label))
            greens[-1].error = None
        label = _contrast(p, every)
        greens.append(_local(point, "green_tau", colour, label or "adding an electron" * ("removal_tau" in point)))
        if "removal_tau" in point:
            greens.append(_local(point, "removal_tau", colour, "removing one", "dashed"))
        self._green.show(greens, subject=subject, note="The sign is lost." if point["sign_lost"] else "Warming up.")
        note = (
            "No spectrum yet: see below." if found is not None or self._failure else "Continuing to real frequencies."
        )
        if found is not None:
            band = found["dos_low"].values, found["dos_high"].values
            densities.append(Series(found["omega"].values, found["dos"].values, None, colour, label, band=band))
        self._dos.show(densities, subject=subject, note=note)
        name = _MAPS[self._kind.value]
        if found is not None and name in found and model_of(p).geometry.kind.periodic and found[name].notnull().any():
            self._map.show(found[name], p, float(np.nan_to_num(point["mu"].item())), self._kind.value)
        else:
            self._map.clear(note if model_of(p).geometry.kind.periodic else "A hopping matrix has no bands to draw.")
        self._describe(point, found)

    def _describe(self, point: xr.Dataset, found: xr.Dataset | None) -> None:
        known = [name for name in _GAPS if name in point and np.isfinite(point[name])]
        gaps = join((f"the {_GAPS[name]} is " + tag("b", estimate(point, name)) for name in known), " and ")
        lines = [tag("p", "From the decay in τ, " + gaps + ".")] * bool(known)
        if found is not None:
            chi2 = found["dos_chi2"].item()
            quality = f" The fit has χ² = {chi2:.1f} for each component." * bool(np.isfinite(chi2))
            lines.append(tag("p", str(found["limits"].item()) + quality, "muted"))
        doubts = self._failure or ("" if point["provisional"] else str(point["warnings"].item()))
        self._text.show(join([*lines, warning_lines(doubts, point.attrs["state"] != "running")]))
