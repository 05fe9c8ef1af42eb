"""What the views share: when to redraw, and the bar above a result."""

import io
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import panel as pn
import xarray as xr

from ..._files.netcdf import to_bytes
from ..._files.summary import to_csv
from ..._parameters import Parameters
from ..controls.group import Controls
from ..state.entries import Entry
from ..state.requests import SYMBOLS
from ..state.session import Session
from ..style.markup import join, tag
from ..style.widgets import Text, column, row, select, styled


class View:
    option_names: Sequence[str] = ()

    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        """`changed` redraws the page, after a handler has changed the session."""
        self.session, self.changed = session, changed
        self.controls = Controls(session, self.option_names, changed) if self.option_names else None
        self._drawn: Hashable = None
        self.panel = column(*([self.controls.panel] if self.controls else []), *self.build())

    def build(self) -> Sequence[Any]:
        raise NotImplementedError

    def draw(self) -> None:
        raise NotImplementedError

    def state(self) -> Hashable:
        """Changes whenever the view needs redrawing."""
        return self.session.revision, *(entry.version for entry in self.session.entries)

    def refresh(self) -> None:
        if (state := self.state()) != self._drawn:
            self._drawn = state
            self.draw()

    def redraw(self) -> None:
        self._drawn = None
        self.changed()


class Shown(NamedTuple):
    """One point of a result."""

    data: xr.Dataset
    p: Parameters
    subject: Hashable


def points_of(result: xr.Dataset, dims: Sequence[str]) -> list[str]:
    """Names of the points that these dimensions span, in C order."""

    def name(dim: str, index: int) -> str:
        value = result[dim].values[index]
        return str(value) if isinstance(value, str) else f"{SYMBOLS.get(dim, dim)} = {value:g}"

    return [", ".join(map(name, dims, at)) for at in np.ndindex(*(result.sizes[dim] for dim in dims))]


class ResultBar:
    """Says which result is on show, picks a part of a scan, and offers the downloads."""

    def __init__(self, view: View, hint: str) -> None:
        self._session, self._hint, self._syncing = view.session, hint, False
        self._entry: Entry | None = None
        self._caption = Text(align="center", css_classes=["caption"])
        self._picker = select("", [], lambda: None if self._syncing else view.redraw(), width=210, visible=False)
        self._downloads = {
            suffix: styled(
                pn.widgets.FileDownload, label=label, callback=self._maker(suffix), filename=f"result{suffix}", width=74
            )
            for suffix, label in ((".nc", "NetCDF"), (".csv", "CSV"), (".py", "Python"))
        }
        self.panel = row(self._caption.pane, self._picker, *self._downloads.values(), min_height=36)

    def _maker(self, suffix: str) -> Callable[[], io.BytesIO]:
        def make() -> io.BytesIO:
            entry = self._entry
            if entry is None or entry.result is None:
                return io.BytesIO()
            if suffix == ".nc":
                return io.BytesIO(to_bytes(entry.result.assign_attrs(label=entry.label)))
            text = to_csv(entry.result, entry.label) if suffix == ".csv" else entry.request.snippet()
            return io.BytesIO(text.encode("utf-8-sig" if suffix == ".csv" else "utf-8"))

        return make

    def show(self, entry: Entry | None, choices: Sequence[str] = ()) -> int:
        """The index of the chosen one of `choices`."""
        self._entry, self._syncing = entry, True
        try:
            if list(choices) != self._picker.options:
                self._picker.param.update(options=list(choices), value=choices[0] if choices else None)
            self._picker.visible = len(choices) > 1
        finally:
            self._syncing = False
        stem = re.sub(r"[^a-z0-9.]+", "_", entry.label.lower().replace("×", "x")).strip("_.")[:60] if entry else ""
        for suffix, download in self._downloads.items():
            download.param.update(visible=bool(entry and entry.result), filename=f"{stem or 'result'}{suffix}")
        self._caption.show(self._describe(entry) if entry else tag("span", self._hint, "muted"))
        return choices.index(self._picker.value) if len(choices) > 1 else 0

    def _describe(self, entry: Entry) -> object:
        parts = [tag("b", entry.label)]
        if entry.origin:
            parts.append(tag("span", entry.origin, "badge stored"))
        elif repr(entry.request.p) != repr(self._session.form.p):
            parts.append(tag("span", "the controls now differ from this result", "badge"))
        if entry.failure:
            parts.append(tag("span", entry.failure, "trouble"))
        return join(parts, " ")

    def point(self, needed: str) -> Shown | None:
        """The chosen point of the latest result that has this variable, or that is only now starting."""
        entry = self._session.latest(lambda entry: needed in entry.result if entry.result else entry.live)
        if entry is None or entry.result is None:
            self.show(entry)
            return None
        result, dims = entry.result, list(map(str, entry.result["sign"].dims))
        index = self.show(entry, points_of(result, dims) if dims else [])
        at = dict(zip(dims, np.unravel_index(index, result["sign"].shape), strict=True))
        return Shown(result.isel(at) if at else result, entry.settings_of(index), (entry.number, index))
