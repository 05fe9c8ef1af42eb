"""The buttons that download a result. A file that is taken before the end of its run says so."""

import asyncio
import io
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
import xarray as xr

from ..._files.netcdf import to_bytes
from ..._files.spreadsheet import csv_bytes
from ..plots.export import to_html
from ..state.entries import Entry
from ..style.widgets import styled

_FORMATS = {".html": "HTML", ".nc": "NetCDF", ".csv": "CSV", ".py": "Python"}
_LONGEST_STEM = 150  # bytes; file systems allow 255 for the whole name
_UNFINISHED = "This result is unfinished: it was taken before its run had ended."


def is_unfinished(entry: Entry, result: xr.Dataset) -> bool:
    """A lesson ends by being stopped, when its evidence is in."""
    return result.attrs.get("state", "finished") != "finished" and not entry.concluded


def file_stem(label: str) -> str:
    """Letters and digits of every script stay, with their accents and vowel signs."""
    label = unicodedata.normalize("NFC", label).lower().replace("×", "x").replace("−", "minus ")
    kept = "".join(sign if unicodedata.category(sign)[0] in "LMN" or sign == "." else "_" for sign in label)
    stem = re.sub("_+", "_", kept).encode()[:_LONGEST_STEM].decode(errors="ignore")
    return stem.strip("_.") or "result"


def file_name(entry: Entry, result: xr.Dataset, suffix: str) -> str:
    mark = "_unfinished" if is_unfinished(entry, result) and suffix != ".py" else ""  # a script holds no result
    return f"{file_stem(entry.label)}{mark}{suffix}"


def title_for(entry: Entry, result: xr.Dataset) -> str:
    return f"{entry.label} (unfinished)" if is_unfinished(entry, result) else entry.label


def contents(entry: Entry, result: xr.Dataset, suffix: str, drawn: Sequence[Any] = ()) -> bytes:
    """An HTML file holds what is `drawn`. This can take seconds, so a server calls it in a thread."""
    if suffix == ".html":
        return to_html(title_for(entry, result), drawn, entry.request.snippet()).encode()
    if suffix == ".py":
        return entry.request.snippet().encode()
    if suffix == ".csv":
        return csv_bytes(result, title_for(entry, result))
    warnings = result.attrs.get("warnings", "")
    if is_unfinished(entry, result) and _UNFINISHED not in warnings:
        warnings = f"{_UNFINISHED}\n{warnings}".strip()
    return to_bytes(result.assign_attrs(label=entry.label, warnings=warnings))


class Downloads:
    def __init__(self, drawn: Callable[[], Sequence[Any]]) -> None:
        """`drawn` gives the figures and the texts that go into the HTML file."""
        self._drawn = drawn
        self._entry: Entry | None = None
        self._result: xr.Dataset | None = None  # as it is on show, while a thread may take a newer one
        self._buttons = {suffix: self._button(suffix, label) for suffix, label in _FORMATS.items()}
        self.panel = pn.Row(*self._buttons.values())

    def _button(self, suffix: str, label: str) -> Any:
        async def make() -> io.BytesIO:
            return io.BytesIO(await self._make(suffix))

        button = styled(pn.widgets.FileDownload, label=label, callback=make, filename=f"result{suffix}", width=72)
        button.jscallback(clicks="window.aqmcConnection?.expectDownload()")
        return button

    async def _make(self, suffix: str) -> bytes:
        entry = self._entry
        result = self._result
        if entry is None or result is None:
            return b""
        data = await asyncio.to_thread(contents, entry, result, suffix, self._drawn())
        self._buttons[suffix].filename = file_name(entry, result, suffix)
        return data

    def show(self, entry: Entry | None) -> None:
        self._entry = entry
        self._result = entry.result if entry else None
        for button in self._buttons.values():
            button.visible = self._result is not None
