"""The list of results and uploads: show, continue, overlay, rename, remove and open."""

import functools
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from typing import Any

import panel as pn
from markupsafe import Markup

from ..._figures.look import caveat, is_constrained
from ..._figures.overlay import Overlaid, overlay
from ..._files.netcdf import from_bytes
from ..._parameters import declared
from ..plots.pane import Plot
from ..state.entries import MAX_LABEL, Entry
from ..state.limits import opened_bytes_limit
from ..state.uploads import Upload
from ..style.file_chooser import upload
from ..style.markup import estimate, join, tag
from ..style.native import Checkbox, single_click
from ..style.sheets import CARD
from ..style.widgets import Text, button, column, plot_row, row, styled, wrapping
from .base import View

_LINES_AT_A_TIME = 20  # each is six components, which the browser takes a while to lay out
_AXES = {
    "β": "beta",
    "U": "U",
    "V": "V",
    "J": "hund",
    "density n": "density",
    "Δτ": "dtau",
    "length": "nx",
    "trial β": "beta_trial",
}


def _card(*parts: Any) -> Any:
    return wrapping(*parts, align_items="center", margin=(2, 4), styles=CARD | {"padding": "2px"})


def _description(content: object = "") -> Text:
    return Text(content, sizing_mode=None, styles={"flex": "1 1 250px"})


class _Line:
    def __init__(self, view: "ResultsView", entry: Entry) -> None:
        self._view = view
        self._entry = entry
        session = view.session
        # An example is not the visitor's, so nothing about it could be kept.
        self._is_example = is_example = entry not in session.workspace.entries
        self._name = styled(
            pn.widgets.TextInput, label="Name of the result", hide_label=True, value=entry.label,
            max_length=MAX_LABEL, width=310, css_classes=["entry-name"], disabled=is_example,
        )  # fmt: skip
        self._overlay = Checkbox(
            label="Overlay", value=entry.overlaid, align="center", width=80, visible=not is_example
        )
        self._name.param.watch(lambda event: self._set("label", event.new[:MAX_LABEL]), "value")
        self._overlay.param.watch(lambda event: self._set("overlaid", event.new), "value")
        self._summary = _description()
        self._continue = view.action("Continue", self._carry_on)
        self._again = view.action("Start again", lambda: session.runner.repeat(entry))
        remove = view.removal("Remove", lambda: view.remove(entry), visible=not is_example)
        buttons = view.action("Show", self._show), self._continue, self._again, remove
        self.panel = _card(self._name, self._summary.pane, self._overlay, *buttons)

    def _set(self, name: str, value: object) -> None:
        if getattr(self._entry, name) != value:
            setattr(self._entry, name, value)
            self._view.session.workspace.touch()
            self._view.changed()

    def _show(self) -> None:
        navigator = self._view.session.navigator
        if self._is_example:
            navigator.show_stored(self._entry.key)
        else:
            navigator.show(self._entry)

    def _carry_on(self) -> None:
        if self._entry.can_continue:  # a second click finds it running
            self._view.session.runner.carry_on(self._entry)

    def refresh(self) -> None:
        entry = self._entry
        archive = self._view.session.workspace.archive
        unsaved = tag("span", " not saved", "trouble") if archive and archive.trouble_with(entry) else ""
        self._summary.show(_summary(entry) + unsaved)
        self._continue.param.update(disabled=not entry.can_continue, visible=not entry.must_start_again)
        self._again.visible = entry.must_start_again
        self._name.value = entry.label
        self._overlay.value = entry.overlaid


class ResultsView(View):
    def build(self) -> Sequence[Any]:
        self._lines: dict[Entry, _Line] = {}
        self._most_lines = _LINES_AT_A_TIME
        self._listed_uploads: list[Upload] = []
        self._opening: list[tuple[str, Future[Any]]] = []
        self._list = column()
        self._uploads = column()
        self._message = Text(align="center")
        self._terms = Text(css_classes=["terms"], margin=(2, 8))
        self._damage = Text(align="center", margin=(2, 8))
        self._forget = self.removal("Remove the damaged files", self._forget_damaged)
        self._older = self.action("List older results", self._list_older)
        self._clear = self.removal("Remove the runs that Follow cut short", self._remove_cut_short)
        self._axis = self.pick("against", "Overlay against")
        self._sign = Plot()
        self._energy = Plot()
        return (
            row(upload("Open a saved result…", self._open, self._refuse), self._message.pane),
            self._terms.pane,
            row(self._damage.pane, self._forget),
            self._list,
            wrapping(self._older, self._clear),
            self._uploads,
            self._axis.widget,
            plot_row(self._sign.panel, self._energy.panel, share=52),
        )

    def action(self, label: str, act: Callable[[], None]) -> Any:
        return button(label, functools.partial(self._do, act))

    def removal(self, label: str, act: Callable[[], None], **layout: Any) -> Any:
        """The next line moves up under the pointer, so a double click must count as one."""
        return single_click(label, functools.partial(self._do, act), **layout)

    def remove(self, *things: Entry | Upload) -> None:
        self.session.workspace.remove(things)
        self.session.planner.plan(self.session.navigator.tab)  # a full quota may have been the problem

    def _do(self, act: Callable[[], None]) -> None:
        act()
        self.redraw()

    def _list_older(self) -> None:
        self._most_lines += _LINES_AT_A_TIME

    def _cut_short(self) -> list[Entry]:
        """Without those that the user has named or ticked."""
        stopped = [entry for entry in self.session.workspace.entries if entry.followed and entry.state == "stopped"]
        untouched = [entry for entry in stopped if not entry.overlaid and entry.label == entry.request.label]
        return [entry for entry in untouched if entry is not self.session.workspace.current]

    def _remove_cut_short(self) -> None:
        self.remove(*self._cut_short())

    def _forget_damaged(self) -> None:
        if archive := self.session.workspace.archive:
            archive.damaged = {}

    def _open(self, data: bytes, name: str) -> None:
        """In a worker, since a damaged file can crash or stall the HDF5 library."""
        self.session.workspace.check_space(len(data))
        reading = self.session.jobs.submit(from_bytes, data, name, opened_bytes_limit())
        self._opening.append((name, reading))
        self._message.show(tag("span", f"Opening {name}…", "muted"))

    def _refuse(self, error: BaseException) -> None:
        self._message.show(tag("span", error, "trouble"))

    def _take_opened(self, name: str, reading: Future[Any]) -> None:
        try:
            result = reading.result()
            if "sign_err" not in result:
                raise ValueError(f"{name} holds no Monte Carlo estimates.")
            entry = Entry.of(result, "opened from a file")
        except (ValueError, RuntimeError) as error:
            self._refuse(error)
            return
        entry.label = str(result.attrs.get("label", name))[:MAX_LABEL]
        self.session.workspace.add(entry)
        self.session.navigator.chosen = entry.key  # so every tab shows it, Lattice too
        self._message.show("")

    def state(self) -> Hashable:
        archive = self.session.workspace.archive
        return super().state(), archive and archive.used

    def draw(self) -> None:
        for opened in [(name, reading) for name, reading in self._opening if reading.done()]:
            self._opening.remove(opened)
            self._take_opened(*opened)
        entries = self.session.workspace.entries
        overlaid = [entry for entry in entries if entry.overlaid]
        if not entries and (example := self.session.showing.example()):
            entries = overlaid = [example]
        self._draw_store()
        self._draw_lines(entries)
        self._draw_uploads()
        self._draw_overlay([entry for entry in overlaid if _has_curves(entry)])

    def _draw_store(self) -> None:
        workspace = self.session.workspace
        archive = workspace.archive
        terms = archive.describe() if archive else "These results last as long as this program. Download what you need."
        self._terms.show(tag("p", "Opening your stored results…" if workspace.restoring else terms, "muted"))
        damaged = archive.damaged if archive else {}
        names = "; ".join(damaged.values())
        self._damage.show(tag("p", f"Damaged on the server's disk: {names}.", "trouble") if damaged else "")
        self._forget.visible = bool(damaged)

    def _draw_lines(self, entries: Sequence[Entry]) -> None:
        listed = list(reversed(entries))[: self._most_lines]
        before = list(self._lines)
        self._lines = {entry: self._lines.get(entry) or _Line(self, entry) for entry in listed}
        for line in self._lines.values():
            line.refresh()
        if listed != before:
            self._list.objects = [line.panel for line in self._lines.values()]
        self._older.visible = len(entries) > len(listed)
        self._clear.visible = bool(self._cut_short())

    def _draw_uploads(self) -> None:
        uploads = self.session.workspace.uploads
        if uploads != self._listed_uploads:
            self._listed_uploads = uploads
            self._uploads.objects = [self._upload_line(one) for one in reversed(uploads)]

    def _upload_line(self, one: Upload) -> Any:
        badge = tag("span", f"upload: {declared(one.name).label.lower()}", "badge stored")
        about = _description(join([tag("b", one.file), badge, tag("span", one.reading.summary, "muted")], " "))
        use = self.action("Use", lambda: self.session.editor.use_upload(one))
        return _card(about.pane, use, self.removal("Remove", lambda: self.remove(one)))

    def _draw_overlay(self, entries: Sequence[Entry]) -> None:
        overlaid = [Overlaid(entry.label, entry.result, entry.settings_of) for entry in entries if entry.result]
        against = self._axis.offer(_AXES)
        signs, energies = overlay(overlaid, against)
        subject = against, *(entry.number for entry in entries)
        self._sign.show(signs, subject)
        self._energy.show(energies, subject)


def _has_curves(entry: Entry) -> bool:
    return entry.result is not None and "sign_lost" in entry.result and "energy" in entry.result


def _summary(entry: Entry) -> Markup:
    if entry.origin:
        badge = tag("span", entry.origin, "badge stored")
    else:
        badge = tag("span", "interrupted" if entry.interrupted else entry.state, "badge")
    result = entry.result
    if result is None:
        return badge
    if result["sign"].ndim:
        return badge + f" {result['sign'].size} points"
    if is_constrained(entry.request.p):
        return badge + " energy " + estimate(result, "energy") + caveat(entry.request.p, "energy")
    return badge + " sign " + estimate(result, "sign") + ", energy " + estimate(result, "energy")
