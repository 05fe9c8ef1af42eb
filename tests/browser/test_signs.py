"""The Signs tab while it is held, and on a phone."""

import pytest


@pytest.mark.slow
def test_a_held_stream_says_so_after_a_change_and_its_buttons_follow_a_phones_screen(open_tab):
    tab = open_tab("view=signs&nx=4&ny=1&mu=-0.9&beta=2")
    tab.see("of the weight is negative")
    tab.press("Hold")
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
