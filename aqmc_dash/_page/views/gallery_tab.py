"""Stored runs, each with a thumbnail and a sentence, to show at once or to compute again."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any

from markupsafe import Markup

from ..._files.stored_runs import catalogue
from ..._studies.running import duration
from ..course.gallery import SHELVES, thumbnail_file
from ..state.entries import stored_entry
from ..style.markup import tag
from ..style.widgets import Text, button, card, card_grid, is_served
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
        link = Markup(' <a href="?gallery={}" aria-label="Link to {}">Link</a>').format(name, about["label"])
        footer = cost + link if is_served() else cost  # a notebook has no address of its own
        return card(
            tag("div", picture, "thumbnail") + tag("h2", about["label"]) + tag("p", sentence) + tag("p", footer),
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
