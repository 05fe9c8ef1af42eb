"""Stored runs of the paper's systems, to show at once."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any

from ..._files.gallery import catalogue, stored
from ..._studies.running import duration
from ..state.entries import Entry
from ..style.markup import tag
from ..style.widgets import Text, button, wrapping
from .base import View
from .lessons import card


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
                button("Show", functools.partial(self._open, name, again=False), primary=True),
                button("Compute again", functools.partial(self._open, name, again=True)),
            )
            for name, about in catalogue().items()
        ]
        return Text(tag("p", note, "muted"), margin=(4, 8)).pane, wrapping(*cards, align_items="stretch")

    def _open(self, name: str, again: bool) -> None:
        entry = Entry.of(stored(name), "stored run")
        entry.label = stored(name).attrs["label"]
        self.session.repeat(entry) if again else self.session.show(entry)
        self.changed()

    def state(self) -> Hashable:
        return None
