"""The pages of the course, and how they lead to one another. Each function gives files by their paths."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import xarray as xr
from markupsafe import Markup

from .._page.course.gallery import STORED_NOTE
from .._page.course.glossary import folded_glossary
from .._page.course.lessons import DEMO, LESSONS, NUMBERS
from .._page.state.entries import FROM_GALLERY, MAX_LABEL, Entry
from .._page.style.markup import join, tag
from .._page.tabs import TABS
from .._page.views.downloads import title_for
from .documents import Document
from .exhibits import Exhibit, lesson_exhibit, result_exhibit, tabs_for
from .folder import FIRST_PAGE

LESSON_LIST = "lessons.html"
GALLERY = "gallery.html"
ADDED = "added.html"
TITLES = {LESSON_LIST: TABS["lessons"].title, GALLERY: TABS["gallery"].title, ADDED: "More results"}

Files = dict[Path, str]
Menu = Mapping[str, str]  # the part of `TITLES` that a site has


def lesson_file(name: str) -> str:
    return FIRST_PAGE if name == DEMO else f"lesson-{name}.html"


def labelled_entry(result: xr.Dataset) -> Entry:
    entry = Entry.of(result, FROM_GALLERY)
    entry.label = str(result.attrs.get("label", entry.label))[:MAX_LABEL]
    entry.label = title_for(entry, result)
    return entry


def _stepper(document: Document, name: str) -> Markup:
    files = list(map(lesson_file, LESSONS))
    number = NUMBERS[name]
    back = document.link(files[number - 2], "Previous", "button") if number > 1 else ""
    onwards = (files[number], "Next lesson") if number < len(files) else (GALLERY, TITLES[GALLERY])
    place = tag("span", f"{number} of {len(files)}")
    return tag("nav", join([back, place, document.link(*onwards, "button primary")]), "stepper")


def _banner(title: str, text: str, equation: str = "", aside: str = "") -> Markup:
    words = tag("h1", title) + tag("p", text, "lead") + (equation and tag("div", equation, "equation"))
    return tag("div", tag("div", words) + aside, "banner")


def _reel_files(document: Document, exhibit: Exhibit) -> Files:
    return {Document(document.reel_file(number)).path: reel for number, reel in enumerate(exhibit.reels)}


def list_page(menu: Menu, file: str, shelves: Mapping[str, Sequence[tuple[str, Markup]]]) -> Files:
    """Each shelf has cards, with the files to which they lead."""
    document = Document(file)
    parts = (tag("h1", title, "shelf") + document.cards(cards) for title, cards in shelves.items())
    return {document.path: document.html(TITLES[file], tag("p", STORED_NOTE, "muted") + join(parts), menu)}


def lesson_page(menu: Menu, name: str) -> Files:
    lesson = LESSONS[name]
    document = Document(lesson_file(name))
    exhibit = lesson_exhibit(name)
    stepper = _stepper(document, name)
    banner = _banner(lesson.title, lesson.text, lesson.equation, stepper)
    content = banner + folded_glossary() + document.stage(exhibit) + stepper
    return {document.path: document.html(lesson.title, content, menu)} | _reel_files(document, exhibit)


def result_pages(menu: Menu, first_file: str, result: xr.Dataset, sentence: str) -> Files:
    """One for each of its tabs."""
    entry = labelled_entry(result)
    home, *others = tabs_for(entry, sentence)
    documents = {home: Document(first_file)} | {tab: Document(f"{Path(first_file).stem}-{tab}.html") for tab in others}
    files: Files = {}
    for tab, document in documents.items():
        exhibit = result_exhibit(entry, tab)
        links = join(document.link(other.file, TABS[name].title) for name, other in documents.items())
        content = (
            _banner(entry.label, sentence) + (tag("nav", links, "tabs") if others else "") + document.stage(exhibit)
        )
        files |= {document.path: document.html(entry.label, content, menu)} | _reel_files(document, exhibit)
    return files
