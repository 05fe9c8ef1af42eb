"""What the views share: when to redraw, and the bar above a result."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from markupsafe import Markup

from ..._figures.labels import setting
from ..._parameters import Parameters
from ..controls.group import Controls
from ..controls.pick import Pick
from ..plots.export import on_show
from ..plots.frame_pace import FramePace
from ..plots.pane import Card
from ..state.entries import Entry
from ..state.session import Session
from ..style.markup import join, tag
from ..style.widgets import Fold, Opener, Text, column, counted_once, wrapping
from .downloads import Downloads

NOT_HELD = "This result does not hold it. A new run may."


class View:
    option_names: Sequence[str] = ()  # of the controls that stand above it
    options_title = ""  # if it is given, those controls are folded away under it
    streams = False  # it draws several times a second, and so waits for the browser to paint each frame

    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        """`changed` redraws the page, after a handler has changed the session."""
        self.session = session
        self.changed = changed
        self.controls: Controls | None = None
        self.picks: dict[str, Pick] = {}
        self.live_only: list[Any] = []  # parts that make no sense without an engine
        self.options = column()
        self._opener: Opener | None = None
        if self.option_names:
            self.controls = controls = Controls(session, self.option_names, changed)
            fold = Fold(self.options_title, lambda: controls.panel, bare=True) if self.options_title else None
            self._opener = Opener(fold) if fold else None
            self.options.append(fold.panel if fold else controls.panel)
        self._drawn: Hashable = None
        self.panel = column(self.options, *self.build())
        self._pace = FramePace() if self.streams else None
        if self._pace:
            self.panel.append(self._pace)

    def build(self) -> Sequence[Any]:
        raise NotImplementedError

    def draw(self) -> None:
        raise NotImplementedError

    def state(self) -> Hashable:
        """Changes whenever the view needs redrawing."""
        return self.session.revision, *(entry.version for entry in self.session.workspace.entries)

    def refresh(self) -> None:
        state = self.state()
        is_asked_for = self._drawn is None
        if state == self._drawn or (self._pace and self._pace.is_behind and not is_asked_for):
            return
        self._drawn = state
        with counted_once():
            self.draw()
        if self._pace:
            self._pace.count_frame()

    def refresh_controls(self) -> bool:
        """Whether they show the session's problem."""
        shows_problem = self.controls is not None and self.controls.refresh()
        if self._opener:
            is_needed = shows_problem or (not self.session.form.lesson and self.wants_options())
            self._opener.update(is_needed, is_in_use=self.session.form.last_edited in self.option_names)
        return shows_problem

    def wants_options(self) -> bool:
        """Whether its folded controls open by themselves, outside a lesson."""
        return any(name in self.session.form.typed for name in self.option_names)

    def redraw(self) -> None:
        self._drawn = None
        self.changed()

    def pick(self, name: str, label: str, **layout: Any) -> Pick:
        self.picks[name] = Pick(self.session, name, label, self.redraw, **layout)
        return self.picks[name]

    def draw_step(self, step: int) -> None:
        """For a view that has a player, and has been drawn: stand at this place of it."""
        raise NotImplementedError

    def leave(self) -> None:
        """Its plots are built anew when it is next shown. A browser misses what happens to a model that is away."""
        self._drawn = None
        for card in self.panel.select(Card):
            card.release()


class Shown(NamedTuple):
    """One point of a result."""

    data: xr.Dataset
    p: Parameters
    subject: tuple[int, int]  # the number of the entry, and that of the point within it


def points_of(result: xr.Dataset, dims: Sequence[str]) -> list[str]:
    """Names of the points that these dimensions span, in C order."""
    return [
        ", ".join(setting(dim, result[dim].values.tolist()[index]) for dim, index in zip(dims, at, strict=True))
        for at in np.ndindex(*(result.sizes[dim] for dim in dims))
    ]


def point_of(entry: Entry, index: int = 0) -> Shown:
    """Points are counted in C order."""
    assert entry.result is not None
    sign = entry.result["sign"]
    at = dict(zip(map(str, sign.dims), np.unravel_index(index, sign.shape), strict=True))
    return Shown(entry.result.isel(at) if at else entry.result, entry.settings_of(index), (entry.number, index))


class ResultBar:
    """Says which result is on show, picks a part of a scan, and offers the downloads."""

    def __init__(self, view: View, hint: str, picks: str = "point") -> None:
        """`picks` says what the parts of a scan are. Tabs that agree in that show the same one."""
        self._session = view.session
        self._hint = hint
        self.entry: Entry | None = None
        self._caption = Text(css_classes=["caption"], styles={"flex": "1 1 280px"}, sizing_mode=None)
        self._picker = view.pick(picks, "Point of the scan", hide_label=True)
        self._downloads = Downloads(lambda: self._exported(view))
        parts = self._caption.pane, self._picker.widget, self._downloads.panel
        self.panel = wrapping(*parts, align_items="center", min_height=36)

    def show(self, entry: Entry | None, choices: Sequence[str] = ()) -> int:
        """The index of the chosen one of `choices`."""
        self.entry = entry
        chosen = self._picker.offer_labels(choices)
        self._downloads.show(entry)
        self._caption.show(self._describe(entry) if entry else tag("span", self._hint, "muted"))
        return choices.index(chosen) if choices else 0

    def _exported(self, view: View) -> list[Any]:
        """The caption speaks to a user of the page. In its place, a file says which part of the result it shows."""
        caption = self._caption.pane.object
        parts = [part for part in on_show(view.panel) if not (isinstance(part, Markup) and part == caption)]
        return [tag("h2", self._picker.label), *parts] if self._picker.widget.visible else parts

    def _describe(self, entry: Entry) -> object:
        parts = [tag("b", entry.label)]
        if entry.origin:
            parts.append(tag("span", entry.origin, "badge stored"))
        if remark := self._remark_on(entry):
            parts.append(remark)
        if entry.failure:
            parts.append(tag("span", entry.failure, "trouble"))
        return join(parts, " ")

    def _remark_on(self, entry: Entry) -> Markup | None:
        """Why this may not be the result that the user expects. Under Follow, the next one is on its way anyhow."""
        session = self._session
        current = session.workspace.current
        if current and current.live and not current.has_data:
            return None if current.followed else tag("span", "your run is starting", "badge")
        if entry is session.showing.example() and not session.form.lesson:
            return tag("span", "Press Run for your own.", "muted")
        in_controls = (session.form.p, session.planner.request and session.planner.request.p)
        if entry.origin or session.form.follows or entry.request.p in in_controls:
            return None
        return tag("span", "the controls now differ from this result", "badge")

    def point(self, needed: str) -> Shown | None:
        """The chosen point of the latest result that has this variable."""
        entry = self._session.showing.latest(lambda entry: needed in entry.result if entry.result else entry.live)
        if entry is None or entry.result is None:
            self.show(entry)
            return None
        dims = list(map(str, entry.result["sign"].dims))
        return point_of(entry, self.show(entry, points_of(entry.result, dims) if dims else []))
