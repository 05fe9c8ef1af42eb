"""What a page of figures holds: controls, and a reel for each setting. It shows a lesson, or a tab of a result."""

import itertools
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .._figures.labels import model_name, setting, symbol
from .._page.controls.pick import Pick
from .._page.course.lessons import LESSONS
from .._page.course.stored_lessons import AS_IN_LESSON, SLIDERS, STOPS, Variant, variants
from .._page.plots.export import folded_script
from .._page.state.entries import Entry, stored_entry
from .._page.state.session import Session
from .._page.state.view_jobs import ImmediateJobs
from .._page.tabs import TABS
from .._page.views.schedule_tab import TO_VALID_SHIFT
from .._page.views.signs_tab import ONE_SWEEP, START_AGAIN
from .._parameters import Parameters, declared, model_of
from .reels import Reel, unseen_view

# The views' lists that a site offers. The others have too many options to store them all.
_PARTS = ("part", "point", "width", "tried")  # of a scan or a search
_SITES = "sites"
_MOST_OPTIONS = 40  # of a list; each takes up to a second
# The tabs that show one run, with the variable that each needs.
_OF_ONE_RUN = {"live": "sign_history", "correlations": "spin_zz", "lattice": "site_density", "spectra": "green_tau"}
_SWEEP_MILLISECONDS = 250  # slow enough to follow each new weight
_SHIFT_MILLISECONDS = 120


class Control(NamedTuple):
    name: str  # in the address
    label: str
    options: Sequence[str]
    first: int = 0

    @property
    def is_slider(self) -> bool:
        """Its options are values of one number, such as "U = 4"."""
        return all(re.fullmatch(r"[^,=]+ = [^,=]+", option) for option in self.options[1:])


class StepPlayer(NamedTuple):
    """It moves through the frames of a reel."""

    control: Control
    milliseconds: int
    jump: tuple[str, int, bool]  # a button, the frame that it leads to, and whether it plays from there
    single_steps: tuple[str, int] = ("", 0)  # a button for one step, and the number of frames that are one apart
    loops: bool = False


class Exhibit(NamedTuple):
    controls: Sequence[Control]
    reels: Sequence[str]  # scripts, with the last control moving fastest
    player: StepPlayer | None = None
    caption: str = ""  # for a view that does not name its model


def _lesson_slider(name: str, values: Sequence[str], p: Parameters) -> Control:
    options = [f"{symbol(name)} not set" if value == AS_IN_LESSON else setting(name, float(value)) for value in values]
    is_own = [value == AS_IN_LESSON or float(value) == getattr(p, name) for value in values]
    return Control(name, declared(name).label, options, is_own.index(True))


def _player(tab: str, p: Parameters) -> tuple[StepPlayer | None, Sequence[int]]:
    """With the step of the view at which each of its frames stands."""
    if tab == "signs":
        sweeps = Control("sweeps", "Sweeps", [f"sweep {stop:,}" for stop in STOPS], len(STOPS) - 1)
        singles = sum(stop == number for number, stop in enumerate(STOPS, 1))
        return StepPlayer(sweeps, _SWEEP_MILLISECONDS, (START_AGAIN, 0, True), (ONE_SWEEP, singles)), STOPS
    if tab == "schedule":
        middle = model_of(p).schedule.middle
        shifts = range(2 * middle)
        shift = Control("shift", "Shift", [f"l₀ = {one}" for one in shifts], middle)
        return StepPlayer(shift, _SHIFT_MILLISECONDS, (TO_VALID_SHIFT, middle, False), loops=True), shifts
    return None, ()


def _recorded_reel(variant: Variant, steps: Sequence[int]) -> str:
    session = variant.session()
    for recording in variant.recordings():
        session.workspace.recordings.keep(recording)
    view = unseen_view(session)
    reel = Reel()
    for step in steps:
        view.draw_step(step)
        reel.add_frame(view)
    return reel.as_script("")


def _list_of(name: str, pick: Pick) -> Control:
    label = pick.widget.label
    if len(pick.options) > _MOST_OPTIONS:
        label += f" (the first {_MOST_OPTIONS} of {len(pick.options)})"
    return Control(name, label, list(pick.options)[:_MOST_OPTIONS])


def _exhibit_of(session: Session, entry: Entry, offered: Collection[str]) -> Exhibit:
    """Its controls are those of the view's lists that are `offered`."""
    session.workspace.add(entry)
    session.navigator.chosen = entry.key
    view = unseen_view(session)
    picks = {name: pick for name, pick in view.picks.items() if name in offered and len(pick.options) > 1}
    controls = [_list_of(name, pick) for name, pick in picks.items()]
    reels = []
    for labels in itertools.product(*(control.options for control in controls)):
        for pick, label in zip(picks.values(), labels, strict=True):
            pick.choose(pick.options[label])
        view.refresh()
        reel = Reel()
        reel.add_frame(view)
        reels.append(reel.as_script(folded_script(entry.request.snippet())))
    return Exhibit(controls, reels)


def lesson_exhibit(name: str) -> Exhibit:
    p = Variant(name, {}).session().form.p
    sliders = [_lesson_slider(slider, values, p) for slider, values in SLIDERS.get(name, {}).items()]
    player, steps = _player(LESSONS[name].tab, p)
    if player:
        reels = [_recorded_reel(variant, steps) for variant in variants(name)]
        return Exhibit(sliders, reels, player, "" if sliders else f"{model_name(p)}.")
    entries: list[Entry] = []
    exhibits = []
    for variant in variants(name):
        entry = stored_entry(variant.stored_name)
        entry.ghosts = list(entries)  # as if the slider had been dragged here from its left end
        entries.append(entry)
        exhibits.append(_exhibit_of(variant.session(), entry, _PARTS))
    return Exhibit([*sliders, *exhibits[0].controls], [reel for exhibit in exhibits for reel in exhibit.reels])


def tabs_for(entry: Entry, sentence: str) -> list[str]:
    """Its best tab comes first. A scan has many points to draw, so it has only the others that its sentence names."""
    assert entry.result is not None
    held = [tab for tab, variable in _OF_ONE_RUN.items() if variable in entry.result]
    wanted = [tab for tab in held if not entry.result["sign"].ndim or TABS[tab].title in sentence]
    return list(dict.fromkeys([entry.home, *wanted]))


def result_exhibit(entry: Entry, tab: str) -> Exhibit:
    session = Session(Parameters())
    session.jobs = ImmediateJobs()
    session.navigator.go_to(tab)
    return _exhibit_of(session, entry, (*_PARTS, _SITES))
