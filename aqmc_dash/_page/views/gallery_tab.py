"""Stored runs, each with a thumbnail and a sentence, to show at once or to compute again."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any

from markupsafe import Markup

from ..._files.stored_runs import catalogue
from ..course.gallery import SHELVES, STORED_NOTE, gallery_card
from ..state.entries import stored_entry
from ..style.markup import tag
from ..style.widgets import Text, button, card, card_grid, is_served
from .base import View


class GalleryView(View):
    def build(self) -> Sequence[Any]:
        note = f"{STORED_NOTE} Their parameter files are in paper/."
        parts = [Text(tag("p", note, "muted"), margin=(4, 8)).pane]
        for title, sentences in SHELVES.items():
            parts.append(Text(tag("h1", title), margin=(12, 8, 2, 8)).pane)
            parts.append(card_grid(*(self._card(name, sentence) for name, sentence in sentences.items())))
        return parts

    def _card(self, name: str, sentence: str) -> Any:
        link = Markup(' <a href="?gallery={}" aria-label="Link to {}">Link</a>').format(
            name, catalogue()[name]["label"]
        )
        return card(
            gallery_card(name, sentence, link if is_served() else ""),  # a notebook has no address of its own
            button("Show", functools.partial(self._show, name), primary=True),
            button("Compute again", functools.partial(self._compute, name)),
        )

    def _show(self, name: str) -> None:
        self.session.navigator.show_stored(name)
        self.changed()

    def _compute(self, name: str) -> None:
        self.session.runner.repeat(stored_entry(name))
        self.changed()

    def state(self) -> Hashable:
        return None
