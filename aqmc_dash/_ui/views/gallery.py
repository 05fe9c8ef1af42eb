"""Stored runs of the paper's systems, to show at once."""

import functools
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import h5py
import xarray as xr

from ..._files.netcdf import load
from ..._runs.simulation import duration
from ..entries import Entry
from ..markup import tag
from ..widgets import Text, button, wrapping
from .base import View
from .lessons import card

FOLDER = Path(__file__).parents[2] / "_gallery"


@functools.cache
def _catalogue() -> dict[Path, dict[str, Any]]:
    """Attributes alone are quick to read."""
    found = {}
    for path in sorted(FOLDER.glob("*.nc")):
        with h5py.File(path) as file:
            found[path] = {name: file.attrs[name] for name in ("label", "settings", "core_seconds")}
    return found


@functools.cache
def _stored(path: Path) -> xr.Dataset:
    return load(path)


class GalleryView(View):
    def build(self) -> Sequence[Any]:
        note = "These are stored runs of aqmc-dash, made from the files in paper/. Nothing here is being computed now."
        cards = [
            card(
                tag("h2", about["label"])
                + tag(
                    "p",
                    tag("span", f"stored run, {duration(about['core_seconds'].item())} of core time", "badge stored"),
                )
                + tag("p", about["settings"], "muted"),
                button("Show", functools.partial(self._open, path, again=False), primary=True),
                button("Compute again", functools.partial(self._open, path, again=True)),
            )
            for path, about in _catalogue().items()
        ]
        return Text(tag("p", note, "muted"), margin=(4, 8)).pane, wrapping(*cards, align_items="stretch")

    def _open(self, path: Path, again: bool) -> None:
        entry = Entry.of(_stored(path), "stored run")
        entry.label = _stored(path).attrs["label"]
        self.session.repeat(entry) if again else self.session.show(entry)
        self.changed()

    def state(self) -> Hashable:
        return None
