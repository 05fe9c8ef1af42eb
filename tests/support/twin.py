"""Compares a page that clicks have led to with its twin: a fresh load of its address by the same visitor."""

import difflib
import json
import re
import time
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit
from xml.etree import ElementTree

import numpy as np

import aqmc_dash as aq
from aqmc_dash._analysis.record import asked_parameters
from aqmc_dash._page.course.lessons import LESSONS
from aqmc_dash._page.state.options import OPTION_NAMES
from aqmc_dash._page.state.parsing import parse
from aqmc_dash._page.state.tasks import request_for
from aqmc_dash._parameters import LENGTH, NAMES

from .browser import Tab

_LOOKS = Path(__file__).with_name("looks.js").read_text(encoding="utf-8")
_PATIENCE = 20  # seconds for which two pages may differ although neither changes
_LONGEST = 240  # seconds; Signs and Schedule go on sampling for a while
_MOST_LINES = 40  # of a report
_SAME_SHADE = 1  # of 255, in a patch of a figure; one marker makes about ten
_SETTLED = 5  # seconds; longer than a piece of a recording takes
_DOWNLOAD_TRIES = 3
_MODEL = ("lattice", "nx", "ny", "U", "density", "mu")
_FOLDS = "[...Bokeh.index.all_views()].filter(view => 'collapsed' in view.model && view.el.checkVisibility())"


def _lines(look):
    parts = [(kind, one) for kind in ("boxes", "buttons", "texts") for one in look[kind]]
    parts += [(f"figure {one['title']}, {name}", value) for one in look["figures"] for name, value in one.items()]
    return [f"{name}: {json.dumps(value, ensure_ascii=False)}" for name, value in parts]


def _looks(twin, tab):
    """Lines of text for each page, which are equal if the pages look alike."""
    fresh, walked = twin.page.evaluate(_LOOKS), tab.page.evaluate(_LOOKS)
    patches = [[figure.pop("patches") for figure in look["figures"]] for look in (fresh, walked)]
    for figure, expected, found in zip(walked["figures"], *patches, strict=False):
        if (shade := np.abs(np.subtract(expected, found)).max()) > _SAME_SHADE:
            figure["is painted otherwise, by"] = round(shade, 1)
    return _lines(fresh), _lines(walked)


def _differences(fresh, walked):
    lines = difflib.unified_diff(fresh, walked, "a fresh load", "after the clicks", n=0, lineterm="")
    return "\n".join([line[:400] for line in lines if not line.startswith("@@")][:_MOST_LINES])


def _fold_alike(tab, twin):
    """Which folds are open is, like the zoom, no part of the page's state."""
    collapsed = tab.page.evaluate(f"{_FOLDS}.map(view => view.model.collapsed)")
    twin.page.evaluate(f"wanted => {_FOLDS}.forEach((view, k) => view.model.collapsed = wanted[k] ?? true)", collapsed)


def _stop_run(tab):
    """Whether there was one. It would move on between the looks at two pages."""
    is_running = tab.button("Stop").is_enabled()
    if is_running:
        tab.button("Stop").dispatch_event("click")
    return is_running


def _await_same_looks(tab, twin, address, still=0):
    """They must also have stood `still` for so many seconds."""
    began = changed_at = time.monotonic()
    before = None
    while True:
        if tab.page.url != address:  # the server has only now answered the last click
            twin.page.goto(address := tab.page.url)
            twin.errors.clear()  # the load before may have been cut off
            twin.button("Run").wait_for()
        _fold_alike(tab, twin)
        looks = _looks(twin, tab)
        if _stop_run(tab) or looks != before:
            changed_at = time.monotonic()
        elif looks[0] == looks[1] and time.monotonic() >= changed_at + still:
            return
        is_stuck = time.monotonic() > min(changed_at + _PATIENCE, began + _LONGEST)
        assert not is_stuck, f"{tab.page.url} differs from its twin:\n{_differences(*looks)}"
        before = looks
        tab.page.wait_for_timeout(200)


def _words_of(path):
    """What a download says, without the names that the libraries give to its parts."""
    if path.suffix == ".nc":
        result = aq.load(path)
        return [f"{name}: {hash(result[name].values.astype(str).tobytes())}" for name in result.variables]
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".svg":
        return [words for words in ElementTree.fromstring(text).itertext() if not re.match(r"\s*(\d{4}-|$)", words)]
    if path.suffix == ".html":
        return re.sub(r"(?s)<script.*?</script>|<[^>]*>", "\n", text).split()
    return text.splitlines()


def _call_in(script):
    """The parameters of a downloaded script, and the keywords of its call."""
    calls = []
    functions = {name: lambda p, **keywords: calls.append((p, keywords)) for name in aq.__all__}
    stand_in = SimpleNamespace(**functions | {"Parameters": aq.Parameters})
    exec(script.read_text(encoding="utf-8").removeprefix("import aqmc_dash as aq"), {"aq": stand_in})
    return calls[0]


def _assert_script_repeats_result(files):
    """Both pages could agree in this fault, and in the next."""
    p, keywords = _call_in(files["Python"])
    if "evaluations" not in keywords:  # a search's file holds the longer run of its winner
        asked = asked_parameters(aq.load(files["NetCDF"]))
        for name in (*_MODEL, *LENGTH):
            assert getattr(p, name) == getattr(asked, name), f"The script has another {name} than the result."


def _assert_result_is_the_lessons(tab, script):
    query = dict(parse_qsl(urlsplit(tab.page.url).query, keep_blank_values=True))
    if query.get("lesson") not in LESSONS or not tab.page.locator(".lesson").is_visible() or tab.has_problem():
        return
    typed = {name: text for name, text in query.items() if name in (*NAMES, *OPTION_NAMES)}
    taught = request_for(query["view"], *parse(typed))
    p, keywords = _call_in(script)
    for name in set(_MODEL) - taught.varied:
        assert getattr(p, name) == getattr(taught.p, name), f"The lesson stands above a result with another {name}."
    assert keywords.keys() == taught.keywords.keys(), "The lesson stands above another scan."


def _same_download(tab, twin, folder, kind):
    """The page can move on between two downloads, as when Schedule takes more samples. Then it has to settle again."""
    for _ in range(_DOWNLOAD_TRIES):
        walked = tab.download(kind, folder / "walked")
        fresh = twin.download(kind, folder / "fresh")
        differences = _differences([fresh.name, *_words_of(fresh)], [walked.name, *_words_of(walked)])
        if not differences:
            return walked
        tab.page.mouse.move(0, 0)
        twin.page.mouse.move(0, 0)
        _await_same_looks(tab, twin, tab.page.url, still=_SETTLED)
    raise AssertionError(f"The {kind} download of {tab.page.url} differs:\n{differences}")


def _compare_downloads(tab, twin, folder, kinds):
    files = {kind: _same_download(tab, twin, folder, kind) for kind in kinds if tab.button(kind).is_visible()}
    if "Python" in files:
        _assert_result_is_the_lessons(tab, files["Python"])
        if "NetCDF" in files:
            _assert_script_repeats_result(files)


def assert_same_as_fresh(tab, folder, downloads=("Python",)):
    """Its axes, labels, colour bars, marks, paint, texts and boxes, and the downloads behind these buttons."""
    _stop_run(tab)
    tab.page.mouse.move(0, 0)
    size = tab.page.viewport_size
    address = tab.page.url
    twin = Tab(tab.page.context, address, size["width"], size["height"])
    try:
        twin.button("Run").wait_for()
        _await_same_looks(tab, twin, address)
        if tab.can_download:
            _compare_downloads(tab, twin, folder, downloads)
        assert not twin.errors
    except AssertionError:
        tab.page.screenshot(path=folder / "walked.png")
        twin.page.screenshot(path=folder / "fresh.png")
        raise
    finally:
        twin.page.close()
