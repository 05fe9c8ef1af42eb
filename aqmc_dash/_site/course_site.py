"""Writing the whole course. Workers draw its pages side by side."""

import itertools
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from pathlib import Path

import xarray as xr
from bokeh.util.paths import static_path
from markupsafe import Markup
from tqdm import tqdm

from .._files.stored_runs import stored
from .._page.course.gallery import SHELVES, gallery_card
from .._page.course.lessons import LESSONS, lesson_card
from .._page.style.markup import tag
from .._work.pool import call
from .documents import LIBRARY, STYLE, Document, style_sheet
from .folder import FIRST_PAGE, PAGES, SCRIPT, staged
from .sections import (
    ADDED,
    GALLERY,
    LESSON_LIST,
    TITLES,
    Files,
    Menu,
    labelled_entry,
    lesson_file,
    lesson_page,
    list_page,
    result_pages,
)

_MOST_WORKERS = 4  # with more, the export would only wait for its longest lesson

Job = Callable[[], Files]
Added = Sequence[tuple[xr.Dataset, str]]  # the user's own results, each with a sentence


def _own_results(menu: Menu, added: Added) -> Iterator[Job]:
    cards = []
    for number, (result, sentence) in enumerate(added, 1):
        file = f"added-{number}.html"
        cards.append((file, tag("h2", labelled_entry(result).label) + tag("p", sentence)))
        yield partial(result_pages, menu, file, result, sentence)
    if cards:
        yield partial(list_page, menu, ADDED, {TITLES[ADDED]: cards})


def _lessons(menu: Menu) -> Iterator[Job]:
    yield from (partial(lesson_page, menu, name) for name in LESSONS)
    cards = [(lesson_file(name), lesson_card(name)) for name in LESSONS]
    yield partial(list_page, menu, LESSON_LIST, {TITLES[LESSON_LIST]: cards})


def _gallery(menu: Menu) -> Iterator[Job]:
    shelves: dict[str, list[tuple[str, Markup]]] = {title: [] for title in SHELVES}
    for title, sentences in SHELVES.items():
        for name, sentence in sentences.items():
            file = f"run-{name}.html"
            shelves[title].append((file, gallery_card(name, sentence)))
            yield partial(result_pages, menu, file, stored(name), sentence)
    yield partial(list_page, menu, GALLERY, shelves)


def _as_they_end(jobs: Sequence[Job]) -> Iterator[Files]:
    waiting = iter(jobs)
    running: set[Future[Files]] = set()
    while running := running | set(map(call, itertools.islice(waiting, _MOST_WORKERS - len(running)))):
        done, running = wait(running, return_when=FIRST_COMPLETED)
        yield from (future.result() for future in done)


def export_course(folder: Path, added: Added = ()) -> Path:
    """It returns the first page."""
    menu = {file: title for file, title in TITLES.items() if added or file != ADDED}
    jobs = [*_own_results(menu, added), *_lessons(menu), *_gallery(menu)]  # a fault in the first shows at once
    with staged(folder) as root:
        shutil.copyfile(static_path() / "js" / LIBRARY, root / PAGES / LIBRARY)
        shutil.copyfile(Path(__file__).with_name(SCRIPT), root / PAGES / SCRIPT)
        pages = tqdm(_as_they_end(jobs), total=len(jobs), unit="page", disable=None, leave=False)
        for files in itertools.chain([{Document(STYLE).path: style_sheet()}], pages):
            for path, text in files.items():
                (root / path).write_text(text, encoding="utf-8")
    return folder / FIRST_PAGE
