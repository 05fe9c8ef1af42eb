"""The lattice with its site densities, the free bands and their filling."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._analysis.bands import band_path, chern_number, filling
from ..._model.lattices import Lattice
from ..._parameters import (
    SAMPLING,
    Parameters,
    changed_values,
    model_of,
)
from ..plots.charts import Chart, Level, Series, name_ticks
from ..plots.sites import SiteMap
from ..style.theme import FAINT, INK, TROUBLE, look_of
from ..style.widgets import plot_row, select
from .base import ResultBar, Shown, View

_MEASURED = {"Density": "site_density", "Spin sᶻ": "site_spin"}
_STEPS = 40


def _model(p: Parameters) -> str:
    ignored = (*SAMPLING, "method", "beta", "beta_trial", "dtau")
    return repr({name: np.asarray(value).tobytes() for name, value in changed_values(p).items() if name not in ignored})


class LatticeView(View):
    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, "This is the lattice of the present settings. Press Run to see its densities.")
        self._quantity = select("", list(_MEASURED), self.redraw, width=110)
        self._bar.panel.insert(1, self._quantity)
        self._map, self._profile = SiteMap("Lattice"), Chart("", "x, in cells").count_along_x()
        self._bands, self._levels = Chart("Free bands", "", "energy"), Chart("", "level", "energy")
        self._model = ""
        self._lattice: Lattice
        return (
            self._bar.panel,
            plot_row(self._map.panel, self._profile.panel, share=42),
            plot_row(self._bands.panel, self._levels.panel, share=38),
        )

    def draw(self) -> None:
        """A result is drawn on its own lattice, until the controls move on to another."""
        shown, p = self._bar.point("site_density"), self.session.form.p
        entry = self.session.latest(lambda entry: bool(entry.result and "site_density" in entry.result))
        if (
            shown
            and entry
            and ((entry.origin and entry is not self.session.example()) or _model(entry.request.p) == _model(p))
        ):
            p = shown.p
        else:
            shown = None
            self._bar.show(None)
        if _model(p) != self._model:
            self._model, self._lattice = _model(p), model_of(p).lattice
            self._draw_spectrum(p)
        self._draw_sites(shown)

    def _draw_sites(self, shown: Shown | None) -> None:
        title, lattice = self._quantity.value, self._lattice
        self._profile.relabel(f"{title} along x, averaged over each column")
        if shown is None:
            self._map.show(lattice, None, f"Lattice of {lattice.sites} sites")
            self._profile.show([], note="Press Run to measure it.")
            return
        name = _MEASURED[title]
        values, errors = (shown.data[name + end].values[: lattice.sites] for end in ("", "_err"))
        self._map.show(lattice, values, f"{title} on each site", name == "site_spin", errors.mean())
        columns = [lattice.cells[:, 0] == x for x in np.unique(lattice.cells[:, 0])]
        # The sites' errors are correlated; their mean is an upper bound on the error of their mean.
        mean, error = ([array[column].mean() for column in columns] for array in (values, errors))
        profile = Series(
            np.unique(lattice.cells[:, 0]), mean, error, look_of(shown.p).colour, marker="circle", width=1.5
        )
        self._profile.show([profile], subject=(shown.subject, name), note="No data yet.")

    def _draw_spectrum(self, p: Parameters) -> None:
        (levels, _), (filled, _), fermi, open_shell = filling(p)
        index, partly = np.arange(1, len(levels) + 1), (filled > 1e-6) & (filled < 1 - 1e-6)
        groups = (
            ("filled", filled >= 1 - 1e-6, INK),
            ("open shell", partly, TROUBLE),
            ("empty", filled <= 1e-6, FAINT),
        )
        series = [Series(index[at], levels[at], None, c, label, "circle", None) for label, at, c in groups if at.any()]
        shell = "an open shell" if open_shell else "a closed shell"
        self._levels.relabel(f"Free levels: {filled.sum():.4g} per spin, {shell}")
        self._levels.show(series, subject=self._model)
        if not model_of(p).geometry.kind.periodic:
            self._bands.relabel("Free bands")
            self._bands.show([], note="A hopping matrix has levels, but no bands.")
            return
        corners, bands = band_path(p, _STEPS)
        chern = chern_number(p) if model_of(p).geometry.kind.chern else None
        self._bands.relabel("Free bands" + (f": the lower has Chern number {chern:+d}" if chern else ""))
        name_ticks(self._bands.plot.xaxis[0], {_STEPS * k: corner for k, corner in enumerate(corners)})
        lines = [Series(np.arange(len(bands)), band, label="spin up" * bool(p.zeeman)) for band in bands.T]
        if p.zeeman:
            lines += [Series(np.arange(len(b)), b, None, FAINT, "spin down") for b in band_path(p, _STEPS, 1)[1].T]
        self._bands.show(lines, [Level(fermi, "highest filled level")], self._model)
