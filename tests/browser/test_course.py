"""Every lesson and every run of the gallery is drawn. `Tab.check` runs after every move."""

import pytest
from support.browser import until
from support.walk import GALLERY, await_view

from aqmc_dash._files.stored_runs import catalogue
from aqmc_dash._page.course.lessons import LESSONS

pytestmark = pytest.mark.slow


def test_the_demo_is_computed_live_and_every_lesson_is_drawn_in_its_turn(open_tab):
    tab = open_tab()
    tab.see("stored example")
    tab.see("times smaller")
    tab.see(f"1 of {len(LESSONS)}")
    tab.press("Compute it live")
    tab.see("So far:")
    tab.page.get_by_text("stored example").filter(visible=True).first.wait_for(state="detached")
    for number, lesson in enumerate(list(LESSONS.values())[1:], start=2):
        clicks = 2 if number == 2 else 1  # a double click must skip none
        with tab.move():
            tab.button("Next lesson").click(click_count=clicks, delay=100)
        tab.see(lesson.title)
        await_view(tab, lesson.tab)
        # A frame that only says why it is empty is not yet the lesson.
        until(lambda: tab.page.locator(".figure .empty").filter(visible=True).count() <= 1)
        tab.see(f"{number} of {len(LESSONS)}")
    tab.press("Previous")
    tab.see(f"{len(LESSONS) - 1} of {len(LESSONS)}")
    tab.page.wait_for_url("**mu=-1*")
    tab.press("Stop")
    tab.press("Live")
    tab.page.wait_for_url(lambda url: "view=live" in url and "mu=" not in url)  # a lesson only lends its settings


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
