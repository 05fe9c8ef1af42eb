"""What is drawn, for a user who arrives at the bare address and clicks. `Tab.check` runs after every move."""

from xml.etree import ElementTree

import pytest
from support import wait_for
from support.browser import Tab
from support.walk import GALLERY

from aqmc_dash._page.course.lessons import LESSONS
from aqmc_dash._page.tabs import TABS

pytestmark = pytest.mark.slow
# Every other tab has three.
FEWEST_FIGURES = {"lessons": 0, "gallery": 0, "signs": 8, "results": 2, "quantities": 1, "compare": 2}


def arrive(open_tab, *size):
    tab = open_tab("", *size)
    tab.see("stored example")
    return tab


def open_view(tab, name):
    tab.press(TABS[name].title)
    shows(tab, name)


def shows(tab, name):
    tab.page.wait_for_function("name => (new URL(location).searchParams.get('view') ?? 'compare') == name", arg=name)
    wait_for(lambda: len(tab.figures()) >= FEWEST_FIGURES.get(name, 3), 60)
    tab.check()


def test_every_tab_is_drawn_on_a_laptop_and_on_a_phone(open_tab):
    """One visit serves both, since the browser draws a tab anew whenever it is opened."""
    tab = arrive(open_tab, 1280, 720)
    in_turn = [*list(TABS)[1:], "compare"]
    tops = {round(tab.button(entry.title).bounding_box()["y"]) for entry in TABS.values()}
    assert len(tops) == 1, "the header wraps"
    for name in in_turn:
        open_view(tab, name)
        assert tab.nameless_controls() == [], name
        if name == "signs":
            tab.see("of the weight is negative")
        if name == "schedule":
            wait_for(lambda: "(" in tab.page.locator(".ramp-readings table").inner_text())
            tab.check()
    assert tab.box("Interaction U").is_visible()
    tab.page.set_viewport_size({"width": 390, "height": 844})
    for name in in_turn:
        open_view(tab, name)
    assert not tab.box("Interaction U").is_visible()


def test_the_check_finds_what_a_person_would(open_tab):
    tab = arrive(open_tab)
    tab.watchful = False
    damage = {
        "draws nothing": "plot.renderers.forEach(one => one.visible = false), plot.center = []",
        "cuts off": "plot.below[0].axis_label = 'a long label '.repeat(20)",
        "has a frame of": "plot.min_border_top = plot.outer_height - 60",
    }
    for fault, change in damage.items():
        tab.plot("Error bar of the energy", f"void ({change})")
        assert wait_for(lambda fault=fault: fault in " ".join(tab.faults()), 20)
    tab.page.locator("h3").first.evaluate("h => h.style.cssText = 'width: 30px; overflow: hidden; white-space: pre'")
    assert "is cut off" in " ".join(tab.faults())


def test_the_demo_is_computed_live_and_every_lesson_is_drawn(open_tab):
    tab = arrive(open_tab)
    tab.see("times smaller")
    tab.press("Compute it live")
    tab.see("So far:")
    tab.page.get_by_text("stored example").filter(visible=True).first.wait_for(state="detached")
    for lesson in list(LESSONS.values())[1:]:
        tab.press("Next lesson")
        tab.see(lesson.title)
        shows(tab, lesson.tab)
        # A frame that only says why it is empty is not yet the lesson.
        wait_for(lambda: tab.page.locator(".figure .empty").filter(visible=True).count() <= 1)
        tab.check()
    tab.press("Stop")


def test_every_gallery_entry_is_drawn(open_tab):
    tab = arrive(open_tab)
    for name in GALLERY:
        tab.press("Gallery")
        tab.see("These are stored runs")
        with tab.move():
            tab.page.get_by_role("button", name="Show", exact=True).nth(GALLERY.index(name)).click()
        tab.page.wait_for_url(f"**gallery={name}")
        wait_for(tab.figures, 60)
        tab.check()


def test_exported_pages_are_drawn_and_figures_download_as_svg(open_tab, tmp_path):
    tab = arrive(open_tab)
    for name in ("compare", "correlations", "spectra", "chern"):
        open_view(tab, name)
        titles = tab.figures()
        drawing = ElementTree.parse(tab.download("SVG", tmp_path))
        assert titles[0].split()[0] in "".join(drawing.getroot().itertext())

        offline = Tab(tab.page.context.browser, tab.download("HTML", tmp_path).as_uri())
        offline.page.locator(".bk-Figure").nth(len(titles) - 1).wait_for()
        offline.check()
        assert offline.figures() == titles
        assert not offline.outside
        offline.page.close()
