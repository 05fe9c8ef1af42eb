"""Stored runs, each with a thumbnail and a sentence, to show at once or to compute again."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any

from markupsafe import Markup

from ..._files.gallery import catalogue
from ..._studies.running import duration
from ..course.gallery import SHELVES, thumbnail_file
from ..state.entries import stored_entry
from ..style.markup import tag
from ..style.widgets import Text, button, card, card_grid
from .base import View


class GalleryView(View):
    def build(self) -> Sequence[Any]:
        note = "These are stored runs of aqmc-dash, made from the files in paper/. Nothing here is being computed now."
        parts = [Text(tag("p", note, "muted"), margin=(4, 8)).pane]
        for title, sentences in SHELVES.items():
            parts.append(Text(tag("h1", title), margin=(12, 8, 2, 8)).pane)
            parts.append(card_grid(*(self._card(name, sentence) for name, sentence in sentences.items())))
        return parts

    def _card(self, name: str, sentence: str) -> Any:
        about = catalogue()[name]
        picture = Markup(thumbnail_file(name).read_text(encoding="utf-8"))
        cost = tag("span", f"stored run, {duration(float(about['core_seconds'].item()))} of core time", "badge stored")
        return card(
            tag("div", picture, "thumbnail") + tag("h2", about["label"]) + tag("p", sentence) + tag("p", cost),
            button("Show", functools.partial(self._open, name, again=False), primary=True),
            button("Compute again", functools.partial(self._open, name, again=True)),
        )

    def _open(self, name: str, again: bool) -> None:
        entry = stored_entry(name)
        self.session.repeat(entry) if again else self.session.show(entry)
        self.changed()

    def state(self) -> Hashable:
        return None
