"""The exported course, opened from a disk and from a plain web server, with no server of ours running."""

import functools
import gzip
import os
import re
import subprocess
import sys
import threading
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import numpy as np
import pytest
from support import DATA
from support.browser import ONE_WORKER, Tab
from support.reels import frames_in, words_in

import aqmc_dash as aq
from aqmc_dash._page.course.gallery import SHELVES, STORED_NOTE
from aqmc_dash._page.course.lessons import LESSONS
from aqmc_dash._page.course.stored_lessons import LESSON_FOLDER

pytestmark = pytest.mark.slow
PHONE = (375, 740)
SENTENCE = "Week 3: <b>U</b> < 8 & “β” $$x$$ {0} </script><script>throw 1</script>"
ADDED = {"format_1/scan": SENTENCE, "format_3/cubic": "Three dimensions.", "new": "Its spectrum."}
# All that the page says, and the numbers and the axes of all its plots.
SHOWN = """() => [document.querySelector("main").innerText, ...[...new Set(Bokeh.index.all_views())]
    .filter(view => view.model.renderers && view.model.x_range && view.el.isConnected)
    .map(({model}) => JSON.stringify([model.title.text, model.renderers.map(one => one.data_source.data),
        [model.x_range, model.y_range].map(range => [range.start, range.end]),
        [...model.below, ...model.left].map(axis => [axis.ticker.ticks, axis.major_label_text_alpha])])).sort()]"""


@pytest.fixture(scope="module")
def course(browser, tmp_path_factory):
    """Made by a Python in which the engine's compiler cannot be imported."""
    root = tmp_path_factory.mktemp("site")
    (root / "numba.py").write_text("raise SystemExit('The export tried to simulate.')")
    command = [
        sys.executable,
        "-c",
        "import sys, aqmc_dash._cli as c; sys.exit(c.main())",
        "export",
        "web/~me/a course",
    ]
    p = aq.Parameters(nx=4, ny=1, density=1, method="dqmc", beta=2, dynamics=True, sweeps=500)
    aq.run(p, output=root / "new.nc", progress=False)
    for name, sentence in ADDED.items():
        path = root / f"{name.replace('/', '_')}.nc"
        if not path.exists():
            path.write_bytes(gzip.decompress((DATA / f"{name}.nc.gz").read_bytes()))
        command += ["--add", path.name, sentence]
    environment = os.environ | ONE_WORKER | {"PYTHONPATH": str(root)}
    done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return root / "web/~me/a course"


@pytest.fixture
def visit(course, new_visitor):
    tabs = []

    def visit(file, *size, place="", root=None):
        tabs.append(Tab(new_visitor(), f"{root or course.as_uri()}/{file}#{place}", *size))
        return drawn(tabs[-1])

    yield visit
    assert not [fault for tab in tabs for fault in (*tab.errors, *tab.outside)]


def drawn(tab):
    tab.page.wait_for_load_state()
    tab.page.wait_for_function("(document.getElementById('stage') ?? {ariaBusy: 'false'}).ariaBusy == 'false'")
    tab.check()
    assert tab.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), tab.page.url
    return tab


def follow(tab, name):
    tab.page.get_by_role("link", name=name).first.click()
    return drawn(tab)


def slide(tab, label, place):
    tab.page.get_by_role("slider", name=label).fill(str(place))
    return drawn(tab)


class Links(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.targets = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.targets += [
            value.replace("NUMBER", "0") for name, value in attributes if name in ("href", "src", "data-reels")
        ]


def test_every_link_is_relative_and_leads_to_a_file_and_every_page_says_that_it_is_stored(course):
    pages = set(course.rglob("*.html"))
    reached = set()
    for page in pages:
        text = page.read_text(encoding="utf-8")
        assert STORED_NOTE in text
        for target in (one for one in Links(text).targets if not one.startswith("data:")):
            assert not urlsplit(target).scheme and not target.startswith("/")
            reached.add((page.parent / target).resolve(strict=True))
    assert pages <= reached and all(path.is_relative_to(course) for path in reached)
    assert {f"run-{name}.html" for shelf in SHELVES.values() for name in shelf} <= {page.name for page in pages}


def test_no_frame_waits_for_a_run_or_asks_for_one(course):
    for path in course.rglob("*.[0-9]*.js"):
        script = path.read_text()
        assert not re.search("Press Run|No data yet|Warming up|Starting the|Continuing to|Working it", words_in(script))
        assert all(any("plot" in slot for slot in frame["slots"]) for frame in frames_in(script)), path


def test_a_phone_goes_through_every_lesson_from_a_disk(visit):
    tab = visit("index.html", *PHONE)
    tab.see("times smaller")
    for number, lesson in enumerate(LESSONS.values(), 1):
        assert tab.page.locator(".banner .lead").inner_text() == lesson.text
        assert tab.page.get_by_text(f"{number} of {len(LESSONS)}").first.is_visible()
        assert tab.figures() and not tab.page.locator(".empty").count()
        follow(tab, "Next lesson" if number < len(LESSONS) else "Gallery")
    follow(tab, "Lattice shows two stripes of holes")
    assert "Density on each site" in follow(tab, "Lattice").figures()
    tab.page.get_by_role("combobox").select_option(label="Spin sᶻ")
    assert drawn(tab).figures()[0].startswith("Spin sᶻ on each site") and not tab.nameless_controls()


def test_a_finger_on_a_plot_scrolls_the_page(course, browser):
    with browser.new_context(has_touch=True, is_mobile=True) as phone:
        tab = drawn(Tab(phone, (course / "index.html").as_uri(), *PHONE))
        start = tab.page.locator(".plot").first.bounding_box()["y"] + 100
        touch = phone.new_cdp_session(tab.page)
        for kind, lift in (("touchStart", 0), *(("touchMove", lift) for lift in range(20, 200, 20))):
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": 200, "y": start - lift}]})
        tab.page.wait_for_function("scrollY > 100", timeout=5000)


def test_the_first_screen_is_small_and_works_under_a_sub_path(course, visit):
    asked = []

    class Files(SimpleHTTPRequestHandler):
        def log_request(self, code, *_):
            asked.append((code, self.translate_path(self.path)))

    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Files, directory=course.parents[1])) as web:
        threading.Thread(target=web.serve_forever, daemon=True).start()
        tab = visit("index.html", root=f"http://127.0.0.1:{web.server_port}/~me/a%20course")
        assert len(tab.figures()) == 5 and sum(os.path.getsize(path) for _, path in asked) < 3e6
        follow(follow(tab, "Gallery"), "Choose a stronger U")
        before = tab.page.locator(".verdict").inner_text()
        assert slide(tab, "Point of the scan", 1).page.locator(".verdict").inner_text() != before
        follow(tab, "aqmc-dash").see(f"1 of {len(LESSONS)}")
        web.shutdown()
    assert {code for code, _ in asked} <= {200, 304} and not tab.page.context.cookies()


def test_the_signs_cancel_sweep_by_sweep_as_they_were_recorded(visit):
    tab = visit("course-files/lesson-signs.html")
    slide(slide(slide(tab, "Imaginary time", 3), "Interaction U", 2), "Density", 0)
    tab.see("U = 6, n = 0.75, β = 10")
    weights = np.load(LESSON_FOLDER / "signs_beta10_U6_density0.75_dqmc.npz")["samples"][:, 0]
    tab.see(f"After 2,000 sweeps, {-weights[weights < 0].sum() / np.abs(weights).sum():.0%} of the weight is negative")
    tab.press("Start again")
    tab.page.wait_for_function("document.querySelector('[name=sweeps]').value >= 2")
    tab.press("Hold")
    slide(tab, "Sweeps", 11)
    for sweeps in (13, 14):
        tab.press("One sweep")
        tab.see(f"{sweeps} sweeps so far")
        left, bottom, top = (np.array(tab.glyphs("Weights", "boxes", edge)) for edge in ("left", "bottom", "top"))
        heights = (top + bottom)[left.argsort()]
        np.testing.assert_allclose(heights, weights[:sweeps] / np.abs(weights[:sweeps]).mean(), atol=1e-5)


def test_the_interaction_moves_against_the_shifted_slices(visit):
    tab = visit("course-files/lesson-one-slice.html")
    title = tab.figures()[0]
    valid = np.array(tab.glyphs(title, "lines", "ys.map(ys => [...ys])")[1])
    slide(tab, "Shift", 37).see("measuring here would be wrong")
    np.testing.assert_array_equal(tab.glyphs(title, "lines", "ys.map(ys => [...ys])")[1], np.roll(valid, -2 * 7))
    tab.press("Play")
    tab.page.wait_for_function("document.querySelector('[name=shift]').value >= 39")
    tab.press("Go to the valid shift")
    tab.see("measuring here is valid")
    assert tab.button("Play").is_visible()


@pytest.mark.parametrize("page", ["lesson-signs", "lesson-mott", "lesson-equal-mu", "run-chern_flux_width"])
def test_hasty_moves_end_in_what_a_fresh_load_of_the_address_shows(page, visit):
    tab = visit(f"course-files/{page}.html")
    first = tab.page.evaluate(SHOWN)
    sliders = tab.page.get_by_role("slider").all()
    random = np.random.default_rng(1)
    for slider in random.choice(sliders, 12):
        slider.fill(str(random.integers(int(slider.get_attribute("max")) + 1)))
    sliders[0].fill("1")
    fresh = visit(f"course-files/{page}.html", place=urlsplit(drawn(tab).page.url).fragment)
    assert tab.page.evaluate(SHOWN) == fresh.page.evaluate(SHOWN) != first
    assert tab.page.evaluate("Bokeh.documents.length") == len(tab.figures())


def test_the_mott_lesson_keeps_the_weaker_interactions_as_pale_curves(visit):
    keys = visit("course-files/lesson-mott.html", place="U=3&nonsense=1").page.locator(".entries").first.inner_text()
    assert all(f"U = {u}" in keys for u in (0, 2, 4, 6))


def test_a_file_that_was_not_copied_is_named_and_no_other_figure_stands_in_for_it(course, visit):
    tab = visit("course-files/lesson-trap.html")
    missing = course / "course-files/lesson-trap.0.js"
    moved = missing.rename(course / "moved")
    tab.page.get_by_role("slider").fill("0")
    tab.page.get_by_text(f"{missing.name} could not be loaded").wait_for()
    moved.rename(missing)
    assert not tab.figures()
    tab.errors.clear()
    slide(slide(tab, "Interaction U", 1), "Interaction U", 0).see("U = 0, μ")


def test_a_lecturers_results_of_any_format_stand_under_their_sentences(visit):
    tab = visit("index.html", *PHONE)
    for sentence in ADDED.values():
        follow(follow(tab, "More results"), sentence)
        assert tab.page.locator(".banner .lead").inner_text() == sentence
        assert tab.figures() and not tab.page.locator(".empty").count()
