"""Run, Pause and Stop, what a run would cost, and the parameters."""

import asyncio
from collections.abc import Callable
from typing import Any

import panel as pn

from ..._parameters import remarks
from ..state.session import Session
from ..style.markup import paragraphs, tag
from ..style.theme import FOLD_CSS
from ..style.widgets import Text, button, column, row, styled
from .group import Controls

WIDTH = 300
FIRST = ("method", "beta", "U", "density", "nx", "ny", "beta_trial", "lattice", "hopping", "positions")
FOLDED = {
    "Hopping and boundaries": (
        "boundary_x", "boundary_y", "twist_x", "twist_y", "t_x", "t_y", "t_prime", "t_perp", "t2", "edge",
        "flux", "flux_spins", "flux_width",
    ),
    "Ramp and trial state": (
        "ramp", "u_max", "ramp_power", "ramp_table", "trial", "trial_spin", "trial_charge", "trial_qx", "trial_qy",
        "trial_matrix",
    ),
    "Length of the run": ("sweeps", "warmup", "time_limit", "target_error", "chains", "seed"),
    "Advanced": ("dtau", "mu", "channel"),
}  # fmt: skip


class Sidebar:
    def __init__(self, session: Session, changed: Callable[[], None]) -> None:
        self._session, self._changed = session, changed
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        run = styled(pn.widgets.Button, label="Run", color="primary", **wide)
        run.on_click(self._run)
        self._pause = button("Pause", lambda: self._do(session.pause_or_resume), **wide)
        self._stop = button("Stop", lambda: self._do(session.stop), **wide)
        self._cost, self._remarks = Text(min_height=38), Text()
        self._groups = {"": Controls(session, FIRST, changed)}
        self._folds = {title: self._fold(title) for title in FOLDED}
        self.panel = pn.Column(
            row(run, self._pause, self._stop),
            self._cost.pane,
            self._groups[""].panel,
            self._remarks.pane,
            column(*self._folds.values(), margin=(8, 0)),
            width=WIDTH,
            styles={"padding": "10px 8px", "flex": "none"},
        )

    def _fold(self, title: str) -> pn.Card:
        header = Text(tag("div", tag("b", title), "left"), margin=(8, 0)).pane
        card = pn.Card(header=header, collapsed=True, sizing_mode="stretch_width", stylesheets=[FOLD_CSS], margin=0)

        def fill(_: object) -> None:  # on first use, so that the page opens sooner
            if title not in self._groups:
                self._groups[title] = Controls(self._session, FOLDED[title], self._changed)
                self._groups[title].refresh()
                card.objects = [self._groups[title].panel]

        card.param.watch(fill, "collapsed")
        return card

    async def _run(self, _: object) -> None:
        await asyncio.sleep(0.1)  # Panel delays an edit by 50 ms, and the click may have ended one
        self._session.start()

    def _do(self, action: Callable[[], None]) -> None:
        action()
        self._changed()

    def refresh(self, problem_is_shown: bool) -> None:
        session = self._session
        for title, names in FOLDED.items():
            if getattr(session.problem, "parameter", None) in names:
                self._folds[title].collapsed = False
        placed = any([problem_is_shown, *(group.refresh() for group in list(self._groups.values()))])
        if session.problem:
            self._cost.show(tag("p", "Correct the marked setting first." if placed else session.problem, "trouble"))
        elif session.request:
            cost = session.request.cost(session.scheduler.size)
            self._cost.show(tag("p", f"{session.request.title}: {cost}.", "muted"))
        self._remarks.show(paragraphs("\n".join(remarks(session.form.p)), "muted"))

    def refresh_buttons(self) -> None:
        current = self._session.current
        live = current is not None and current.live
        self._pause.param.update(
            disabled=not live, label="Resume" if current and live and current.state == "paused" else "Pause"
        )
        self._stop.disabled = not live
