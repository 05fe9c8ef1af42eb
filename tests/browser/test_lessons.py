"""Every lesson is computed and drawn. `Tab.check` runs after every move."""

import pytest
from support.browser import until
from support.walk import await_view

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
