"""A visitor who clicks through the page: along a given path, or at random."""

import re

from aqmc_dash._page.course.gallery import SHELVES
from aqmc_dash._page.course.lessons import LESSONS
from aqmc_dash._page.tabs import TABS

from . import DATA
from .browser import until
from .twin import assert_same_as_fresh

GALLERY = [name for shelf in SHELVES.values() for name in shelf]
FILES = [("hopping matrix", "ring_edges.txt"), ("hopping matrix", "triangle_julia.txt"), ("bonds", "square_hr.dat")]
# Every other tab has three.
_FEWEST_FIGURES = {"lessons": 0, "gallery": 0, "signs": 8, "results": 2, "quantities": 1, "compare": 2}
_TYPED = {
    "Interaction U": ["0", "-4", "2", "8", "much"],
    "Interaction V": ["0", "1", "-0.5"],
    "Hund's coupling J": ["", "0", "0.5"],
    "Interacting pairs": ["", "0 0 1 0 0.5 0.2", "0 9 0 0 1"],
    "Density n": ["1", "0.5", "0.75", "3"],
    "Imaginary time": ["1", "2", "3", "0"],
    "Length along x": ["1", "2", "3", "4"],
    "Width along y": ["1", "2", "3"],
}
_SOMETIMES_DISABLED = ("Run", "Stop", "Continue", "Remove", "Previous", "Next lesson")
_DOWNLOADS = ["NetCDF", "CSV", "HTML", "SVG"]
# Buttons that only some tabs, or some moments, offer.
_OCCASIONAL = [
    "Next lesson",
    "Previous",
    "Compute it live",
    "Back to my settings",
    "Show",
    "Continue",
    "Remove",
    "Undo",
]


def await_view(tab, name):
    """Until the page is on this tab, and has drawn its figures."""
    tab.page.wait_for_function("name => (new URL(location).searchParams.get('view') ?? 'compare') == name", arg=name)
    until(lambda: len(tab.figures()) >= _FEWEST_FIGURES.get(name, 3), 60)
    tab.check()


class Visitor:
    def __init__(self, tab, folder):
        self.tab = tab
        self.page = tab.page
        self._folder = folder
        self._saved = None  # a result that was downloaded
        self.tab.button("Run").wait_for()

    def press(self, name, index=0):
        """A disabled button takes the click too, and does nothing. A question about the run in hand gets a yes."""
        button = self.page.get_by_role("button", name=name, exact=True).filter(visible=True).nth(index)
        button.wait_for()
        with self.tab.move():
            if name in _SOMETIMES_DISABLED:  # it can change under the pointer, for which a real click would wait
                button.dispatch_event("click")
            else:
                button.click()
        if name == "Show":  # the next click must not land on the tab that is about to go
            self.page.wait_for_url(lambda url: not re.search("view=(gallery|results)", url))
        self._agree()

    def _agree(self):
        if self.tab.button("Stop it and start").is_visible():
            self.tab.press("Stop it and start")

    def open_view(self, name):
        self.press(TABS[name].title)
        self.page.wait_for_url(re.compile(f"view={name}"))

    def begin_lesson(self, number):
        self.open_view("lessons")
        self.press(f"Start lesson {number}")
        until(lambda: self.tab.button("Stop it and start").is_visible() or "view=lessons" not in self.page.url)
        self._agree()

    def show_stored(self, name):
        self.open_view("gallery")
        self.tab.see("These are stored runs")
        self.press("Show", GALLERY.index(name))
        self.page.wait_for_url(re.compile(f"gallery={name}"))

    def upload(self, setting, file):
        if not self.tab.button(f"File… for {setting.capitalize()}").is_visible():
            with self.tab.move():
                self.page.get_by_text("Your own model").first.click()
        chooser = self.tab.button(f"File… for {setting.capitalize()}")
        if not chooser.is_visible():  # another lattice is chosen, which has no use for it
            self.tab.choose("Own matrix" if setting == "hopping matrix" else "Own unit cell")
        self.tab.upload(re.compile(f"File… for {setting}", re.IGNORECASE), DATA / "inputs" / file)
        self.page.wait_for_url(re.compile("view=lattice"))

    def save_and_open(self):
        if self.tab.can_download and self.tab.button("NetCDF").is_visible():
            self._saved = self.tab.download("NetCDF", self._folder / "saved")
        if self._saved:
            self.open_view("results")
            self.tab.upload("Open a saved result…", self._saved)
            self.tab.see("opened from a file")

    def run_for(self, seconds):
        self.press("Run")
        self.page.wait_for_timeout(1000 * seconds)

    def go_back(self):
        if self.page.evaluate("history.length") > 2 and "view=" in self.page.url:
            with self.tab.move():
                self.page.evaluate("history.back()")
        if not self.page.url.startswith("http"):  # that left the page
            self.page.go_forward()
            self.tab.button("Run").wait_for()

    def type_in_haste(self, view, label, text):
        """Before the server has answered the click on a tab."""
        with self.tab.move():
            self.tab.button(TABS[view].title).click()
            self.tab.box(label).fill(text)
            self.tab.box(label).press("Enter")

    def checkpoint(self, downloads=("Python",)):
        self._agree()
        if "view=signs" in self.page.url:  # a slow stream stands at a place that depends on when it was opened
            self.tab.choose("Full speed")
        assert_same_as_fresh(self.tab, self._folder, downloads)


class Wanderer:
    """Each move returns what it did, or nothing if the page offers no such move just now."""

    def __init__(self, visitor, chance):
        self._visitor = visitor
        self._tab = visitor.tab
        self._chance = chance

    def _do(self, move, *arguments):
        print(move.__name__, *arguments, flush=True)  # pytest shows the walk if it fails
        move(*arguments)
        return move.__name__

    def _view(self):
        return self._do(self._visitor.open_view, self._chance.choice(list(TABS)))

    def _type(self):
        label = self._chance.choice([label for label in _TYPED if self._tab.box(label).is_visible()])
        return self._do(self._tab.type, label, self._chance.choice(_TYPED[label]))

    def _type_in_haste(self):
        label = self._chance.choice(["Interaction U", "Density n"])  # every tab has these
        view = self._chance.choice(list(TABS))
        return self._do(self._visitor.type_in_haste, view, label, self._chance.choice(_TYPED[label]))

    def _choose(self):
        """The lists of a view count twice, since the sidebar's are always there."""
        lists = self._tab.page.locator("select:enabled").filter(visible=True).all()
        options = self._chance.choice([*lists, *lists[2:]]).locator("option").all_inner_texts()
        return self._do(self._tab.choose, self._chance.choice(options))

    def _tick(self):
        boxes = self._tab.page.get_by_role("checkbox").filter(visible=True)
        index = self._chance.randrange(boxes.count())

        def tick(_):
            with self._tab.move():
                boxes.nth(index).click()

        return self._do(tick, index)

    def _run(self):
        return self._do(self._visitor.run_for, self._chance.choice([0, 1, 3]))

    def _press(self):
        offered = [name for name in _OCCASIONAL if self._tab.button(name).is_visible()]
        return offered and self._do(self._visitor.press, self._chance.choice(offered))

    def _lesson(self):
        return self._do(self._visitor.begin_lesson, self._chance.randint(1, len(LESSONS)))

    def _gallery(self):
        return self._do(self._visitor.show_stored, self._chance.choice(GALLERY))

    def _upload(self):
        if self._chance.random() < 0.3:
            return self._do(self._visitor.save_and_open)
        return self._do(self._visitor.upload, *self._chance.choice(FILES))

    def _back(self):
        return self._do(self._visitor.go_back)

    def walk(self, moves, between_checkpoints):
        """The names of the moves that it made."""
        odds = {self._view: 6, self._choose: 4, self._gallery: 3, self._run: 4, self._type: 2, self._press: 3}
        odds |= {self._lesson: 2, self._upload: 1, self._tick: 1, self._back: 1, self._type_in_haste: 1}
        made = []
        while len(made) < moves:
            (move,) = self._chance.choices(list(odds), list(odds.values()))
            if name := move():
                made.append(name)
                if len(made) % between_checkpoints == 0:
                    self._do(self._visitor.checkpoint, ("Python", self._chance.choice(_DOWNLOADS)))
        return made
