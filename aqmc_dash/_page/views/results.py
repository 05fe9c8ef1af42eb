"""The list of results: show, overlay, rename, remove and open."""

import dataclasses
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
import panel as pn

from ..._files.netcdf import from_bytes
from ..plots.charts import Chart
from ..plots.curves import curves_of
from ..state.entries import Entry
from ..style.markup import estimate, tag
from ..style.theme import CARD, DASHES, MARKERS
from ..style.upload import upload
from ..style.widgets import Text, button, column, plot_row, row, select, styled, wrapping
from .base import View

MAX_OPENED_BYTES = 200 * 2**20
_AXES = {"β": "beta", "U": "U", "density n": "density", "Δτ": "dtau", "length": "nx", "trial β": "beta_trial"}


class _Line:
    def __init__(self, view: "ResultsView", entry: Entry) -> None:
        self._view, self._entry = view, entry
        name = styled(pn.widgets.TextInput, value=entry.label, max_length=200, width=310, css_classes=["entry-name"])
        overlay = styled(pn.widgets.Checkbox, label="Overlay", value=entry.overlaid, align="center", width=80)
        name.param.watch(lambda event: self._set(label=event.new, kept=True), "value")
        overlay.param.watch(lambda event: self._set(overlaid=event.new), "value")
        self.summary = Text(sizing_mode=None, styles={"flex": "1 1 250px"})
        remove = button("Remove", self._remove, disabled=entry not in view.session.entries)
        parts = name, self.summary.pane, overlay, button("Show", self._show), remove
        self.panel = wrapping(*parts, align_items="center", margin=(2, 4), styles=CARD | {"padding": "2px"})

    def _set(self, **values: Any) -> None:
        vars(self._entry).update(values)
        self._view.redraw()

    def _show(self) -> None:
        self._view.session.show(self._entry)
        self._view.changed()

    def _remove(self) -> None:
        self._view.session.remove(self._entry)
        self._view.changed()


class ResultsView(View):
    def build(self) -> Sequence[Any]:
        self._lines: dict[Entry, _Line] = {}
        self._opening: tuple[str, Future[Any]] | None = None
        self._list, self._message = column(), Text(align="center")
        self._axis = select("Overlay against", list(_AXES), self.redraw, width=140)
        self._sign, self._energy = Chart("Sign", log=True), Chart("Energy per site")
        chooser = upload("Open a saved result…", self._open, self._refuse)
        plots = plot_row(self._sign.panel, self._energy.panel, share=52)
        return row(chooser, self._message.pane), self._list, self._axis, plots

    def _open(self, data: bytes, name: str) -> None:
        """In a worker, since a damaged file can crash or stall the HDF5 library."""
        if self._opening:
            self._opening[1].cancel()
        self._opening = name, self.session.in_pool(from_bytes, data, name, MAX_OPENED_BYTES)
        self._opening[1].add_done_callback(self.session.touch)
        self._message.show(tag("span", f"Opening {name}…", "muted"))

    def _refuse(self, error: BaseException) -> None:
        self._message.show(tag("span", error, "trouble"))

    def _take_opened(self) -> None:
        if not (self._opening and self._opening[1].done()):
            return
        (name, future), self._opening = self._opening, None
        try:
            result = future.result()
            if "sign_err" not in result:
                raise ValueError(f"{name} holds no Monte Carlo estimates.")
            entry = Entry.of(result, "opened from a file")
            entry.label, entry.kept = str(result.attrs.get("label", name))[:200], True
            self.session.add(entry)
            self._message.show("")
        except (ValueError, RuntimeError) as error:
            self._refuse(error)

    def draw(self) -> None:
        self._take_opened()
        entries = self.session.entries[::-1]
        if not entries and (example := self.session.example()):
            entries, example.overlaid = [example], example.overlaid or example not in self._lines
        if entries != list(self._lines):
            self._lines = {entry: self._lines.get(entry) or _Line(self, entry) for entry in entries}
            self._list.objects = [line.panel for line in self._lines.values()]
        for entry, line in self._lines.items():
            line.summary.show(_summary(entry))
        signs, energies = [], []
        overlaid = [entry for entry in entries[::-1] if entry.overlaid and entry.result and "sign_lost" in entry.result]
        for index, entry in enumerate(entry for entry in overlaid if "energy" in (entry.result or ())):
            curves = curves_of(entry)
            for curve in curves:
                curve.label = ": ".join([entry.label[:60]] * (len(overlaid) > 1) + [curve.label])
                curve.marker, curve.dash = MARKERS[index % len(MARKERS)], DASHES[index % len(DASHES)]
                name = _AXES[self._axis.value]
                x = (
                    curve["density"]
                    if name == "density"
                    else np.array([getattr(p, name) for p in curve.settings], float)
                )
                signs += curve.signs(x)
                energies += [dataclasses.replace(one, label="") for one in curve.energies(x)]
        for chart, series in ((self._sign, signs), (self._energy, energies)):
            chart.relabel(chart.plot.title.text, self._axis.value)
            chart.show(
                series, subject=self._axis.value, note="Finished runs are listed above. Tick Overlay to draw them."
            )


def _summary(entry: Entry) -> object:
    badge, result = tag("span", entry.origin or entry.state, "badge stored" if entry.origin else "badge"), entry.result
    if result is None:
        return badge
    if result["sign"].ndim:
        return badge + f" {result['sign'].size} points"
    return badge + " sign " + estimate(result, "sign") + ", energy " + estimate(result, "energy")
