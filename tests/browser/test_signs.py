"""The Signs tab: step by step, on a phone, and in a browser that is slow to load."""

import pytest
from support.browser import until

from aqmc_dash._methods.determinant.recordings import MOST_SAMPLES

pytestmark = pytest.mark.slow


def test_a_held_stream_is_stepped_through_and_its_buttons_follow_a_phones_screen(open_tab):
    tab = open_tab("view=signs&nx=4&ny=1&mu=-0.9&beta=2")

    def bars():
        return sum(map(bool, tab.glyphs("Weights", "boxes", "top") + tab.glyphs("Weights", "boxes", "bottom")))

    tab.see("of the weight is negative")
    tab.press("Hold")
    tab.press("Start again")
    tab.see("1 sweep so far")
    tab.press("One sweep")
    tab.see("2 sweeps so far")
    until(lambda: bars() == 2, 20)
    extent = "plot && [plot.x_range.end, plot.y_range.end]"
    until(lambda: [20, 4] in [tab.plot(f"Field: weight {sign}", extent) for sign in "+−"], 60)

    tab.type("Imaginary time β", "3")
    accounts = tab.page.locator(".account").get_by_text("1 sweep so far, which is too few for an estimate. Held.")
    accounts.nth(1).wait_for()
    assert not tab.page.get_by_text(" yet.").filter(visible=True).count()

    tab.page.set_viewport_size({"width": 390, "height": 700})
    tab.check()
    tab.page.locator(".figure").last.scroll_into_view_if_needed()
    step = tab.button("One sweep").bounding_box()
    assert 0 <= step["y"] < 100
    tab.page.mouse.click(step["x"] + 5, step["y"] + 5)
    tab.see("2 sweeps so far")


def test_a_browser_that_is_slow_to_load_misses_no_update(open_tab):
    query, end = "view=signs&nx=4&ny=1&mu=0&beta=1", f"After {MOST_SAMPLES:,} sweeps"
    slow = open_tab(query, stalled=True)
    slow.see("Each sweep gives one sample")
    usual = open_tab(query)  # began later, so the server has had the time to draw all of the slow one
    until(lambda: usual.page.get_by_text(end).count() == 2)
    slow.release()
    until(lambda: slow.page.get_by_text(end).count() == 2)
    until(lambda: slow.plots() == usual.plots(), 30)
    assert [title for title, _ in slow.plots()].count("Field: weight +") == 2
    slow.press("One sweep")
    slow.see(f"After {MOST_SAMPLES + 1:,} sweeps")
