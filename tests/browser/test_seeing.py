"""What is drawn, for a user who arrives at the bare address and clicks. `Tab.check` runs after every move."""

from xml.etree import ElementTree

import pytest
from support.browser import Tab, until
from support.walk import GALLERY, await_view

from aqmc_dash._files.stored_runs import catalogue
from aqmc_dash._page.tabs import TABS

pytestmark = pytest.mark.slow
EXPORTED = ("compare", "correlations", "spectra", "chern")


def arrive(open_tab, *size):
    tab = open_tab("", *size)
    tab.see("stored example")
    return tab


def open_view(tab, name):
    tab.press(TABS[name].title)
    await_view(tab, name)


def assert_exports_are_drawn(tab, folder):
    titles = tab.figures()
    drawing = ElementTree.parse(tab.download("SVG", folder))
    assert titles[0].split()[0] in "".join(drawing.getroot().itertext())

    offline = Tab(tab.page.context, tab.download("HTML", folder).as_uri())
    offline.page.locator(".bk-Figure").nth(len(titles) - 1).wait_for()
    offline.check()
    assert offline.figures() == titles
    assert not offline.outside
    offline.page.close()


def test_every_tab_is_drawn_on_a_laptop_in_its_exports_and_on_a_phone(open_tab, tmp_path):
    """One visit serves for all, since the browser draws a tab anew whenever it is opened."""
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
            until(lambda: "(" in tab.page.locator(".ramp-readings table").inner_text())
            tab.check()
        if name in EXPORTED:
            assert_exports_are_drawn(tab, tmp_path)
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
        assert until(lambda fault=fault: fault in " ".join(tab.faults()), 20)
    tab.page.locator("h3").first.evaluate("h => h.style.cssText = 'width: 30px; overflow: hidden; white-space: pre'")
    assert "is cut off" in " ".join(tab.faults())


def await_stored(tab, name):
    tab.page.wait_for_url(f"**view=*gallery={name}")
    tab.page.locator(".caption").get_by_text(catalogue()[name]["label"], exact=True).wait_for()
    until(tab.figures, 60)
    tab.check()


def test_every_gallery_entry_is_drawn(open_tab):
    """The first and the last by their buttons. The others go by their addresses, which spares drawing the gallery."""
    tab = open_tab("view=gallery")
    first, *others, last = GALLERY
    buttons = tab.page.get_by_role("button", name="Show", exact=True)
    tab.see("These are stored runs")
    with tab.move():
        buttons.first.click()
    await_stored(tab, first)
    for name in others:
        tab.step_to(f"gallery={name}")
        await_stored(tab, name)
    tab.press("Gallery")
    tab.see("These are stored runs")
    with tab.move():
        buttons.nth(GALLERY.index(last)).click()
    await_stored(tab, last)
