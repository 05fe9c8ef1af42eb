"""What the controls of `panel serve app.py` do, in a real browser."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from support import DATA, wait_for
from support.browser import Tab, free_port, server

import aqmc_dash as aq
from aqmc_dash._methods.determinant.recordings import MOST_SAMPLES
from aqmc_dash._page.controls.sidebar import FOLDED
from aqmc_dash._page.course.lessons import LESSONS

pytestmark = pytest.mark.slow
RING = "nx=4&ny=1&beta=2&warmup=10"


def changes(tab):
    before = wait_for(lambda: (now := tab.readouts()) and "(" in now[1] and now)
    return wait_for(lambda: tab.readouts() != before)


def holds_still(tab):
    """For longer than the longest wait between two snapshots of a run."""
    before = tab.readouts()
    tab.page.wait_for_timeout(2500)
    return tab.readouts() == before


def test_run_pause_resume_and_stop(open_tab):
    tab = open_tab("sweeps=")
    tab.press("Run")
    tab.see("Measuring")
    assert changes(tab)
    tab.press("Pause")
    tab.see("Paused after")
    wait_for(lambda: holds_still(tab), 30)
    tab.press("Resume")
    assert changes(tab)

    frame = tab.plot("Sign", "(({x, y}) => [x, y])(Bokeh.index.find_one(plot).el.getBoundingClientRect())")
    tab.page.mouse.move(frame[0] + 200, frame[1] + 100)
    tab.page.mouse.down()
    tab.page.mouse.move(frame[0] + 150, frame[1] + 120, steps=4)
    tab.page.mouse.up()
    zoom = tab.plot("Sign", "[plot.x_range.start, plot.x_range.end, plot.y_range.start]")
    assert changes(tab) and changes(tab)
    assert tab.plot("Sign", "[plot.x_range.start, plot.x_range.end, plot.y_range.start]") == zoom

    for name, text in (("Correlations", "In momentum space"), ("Schedule", "is valid"), ("Lattice", "4×4")):
        tab.press(name)
        tab.see(text)
    tab.press("Stop")
    tab.see("Stopped after")


def test_a_bad_value_is_explained_beside_its_control(open_tab):
    tab = open_tab("dtau=<b>x</b>")
    tab.see("dtau must be a number, not '<b>x</b>'")
    tab.type("Time step", "1/8")
    tab.type("Density n", "3")
    tab.see("density must be below 2")
    tab.type("Density n", "0.9")
    tab.see("cores")
    tab.page.wait_for_url("**dtau=1%2F8&density=0.9")


def test_a_click_that_ends_an_edit_redraws_the_plots(open_tab):
    tab = open_tab("view=schedule")
    for beta in (2, 3, 4):
        tab.box("Imaginary time").fill(str(beta))
        tab.press("Go to the valid shift")
        wait_for(lambda b=beta: tab.plot(f"Interaction along the time circle: {b}0 slices of Δτ = 0.1", "plot != null"))


def test_a_result_downloads_opens_again_and_keeps_its_label_as_text(open_tab, tmp_path):
    tab, label = open_tab(f"{RING}&sweeps=300&view=compare&values=1+2"), "<img src=x onerror=alert(1)> $$a$$"
    tab.press("Run")
    tab.see("Finished after")
    tab.see("Has the energy levelled off?")
    tab.press("Results")
    tab.page.locator(".entry-name input").fill(label)
    tab.page.keyboard.press("Enter")
    tab.page.wait_for_timeout(300)
    tab.press("Show")
    tab.see(label)
    for name, file in (("NetCDF", "saved.nc"), ("CSV", "saved.csv")):
        with tab.page.expect_download() as download:
            tab.press(name)
        download.value.save_as(tmp_path / file)
    assert aq.load(tmp_path / "saved.nc").energy.shape == (3, 2) and label in (tmp_path / "saved.csv").read_text(
        encoding="utf-8"
    )

    with tab.page.expect_download() as download:
        tab.press("HTML")
    download.value.save_as(tmp_path / "saved.html")
    offline = Tab(tab.page.context.browser, (tmp_path / "saved.html").as_uri())
    offline.page.locator("canvas").first.wait_for()
    assert offline.page.locator("h1").first.inner_text() == label and not offline.errors and not offline.outside
    offline.page.close()

    other = open_tab("view=results")
    other.see("Overlay against")
    names = other.page.locator(".entry-name input")
    assert "8×4" in names.input_value()  # the first tab's runs are its own
    with (tmp_path / "large.nc").open("wb") as large:
        large.truncate(201 * 2**20)
    for file, text in (("large.nc", "upload limit"), ("saved.csv", "not a NetCDF"), ("saved.nc", "opened from a file")):
        other.page.locator("input[type=file]").last.set_input_files(tmp_path / file)
        other.see(text)
    wait_for(lambda: names.evaluate_all("boxes => boxes.map(box => box.value)") == [label], 60)


def test_the_signs_can_be_stepped_through(open_tab):
    tab = open_tab("view=signs&mu=-0.9&beta=4")
    tab.see("of the weight is negative")
    tab.press("Hold")
    tab.press("Start again")
    tab.see("1 sweep so far")
    tab.press("One sweep")
    tab.see("2 sweeps so far")
    wait_for(
        lambda: sum(map(bool, tab.glyphs("Weights", "boxes", "top") + tab.glyphs("Weights", "boxes", "bottom"))) == 2,
        20,
    )
    titles = ("Field: weight +", "Field: weight −")
    extent = "plot && [plot.x_range.end, plot.y_range.end]"
    wait_for(lambda: [40, 16] in [tab.plot(title, extent) for title in titles], 60)


def test_a_browser_that_is_slow_to_load_misses_no_update(open_tab):
    query, end = "view=signs&nx=4&ny=1&mu=0&beta=1", f"After {MOST_SAMPLES:,} sweeps"
    slow = open_tab(query, stalled=True)
    slow.see("Each sweep gives one sample")
    usual = open_tab(query)  # began later, so the server has had the time to draw all of the slow one
    wait_for(lambda: usual.page.get_by_text(end).count() == 2)
    slow.release()
    wait_for(lambda: slow.page.get_by_text(end).count() == 2)
    wait_for(lambda: slow.plots() == usual.plots(), 30)
    assert [title for title, _ in slow.plots()].count("Field: weight +") == 2
    slow.press("One sweep")
    slow.see(f"After {MOST_SAMPLES + 1:,} sweeps")


def test_a_click_that_arrives_before_the_page_has_loaded_is_drawn(open_tab):
    tab = open_tab("view=schedule&beta=2", stalled=True)
    tab.type("Imaginary time", "3")
    tab.press("Lattice")
    tab.page.get_by_text("Your own model").click()
    tab.page.wait_for_timeout(1000)  # for the server to handle them; a shorter wait only makes the test easier
    tab.release()
    tab.page.locator("input[type=file]").first.wait_for(state="attached")
    wait_for(lambda: tab.plot("Lattice of 16 sites", "plot != null"), 30)
    tab.press("Schedule")
    wait_for(lambda: tab.plot("Interaction along the time circle: 30 slices of Δτ = 0.1", "plot != null"), 30)


def test_a_dragged_ramp_answers_and_goes_into_the_link(open_tab):
    tab = open_tab("view=schedule&beta=2&mu=0")
    readings = tab.page.locator(".ramp-readings table")
    wait_for(lambda: "(" in readings.inner_text())
    box = tab.page.get_by_role("slider", name="Ramp point 2 of 6").bounding_box()
    tab.page.mouse.move(box["x"] + 18, box["y"] + 18)
    tab.page.mouse.down()
    tab.page.mouse.move(box["x"] + 18, box["y"] - 300, steps=4)
    tab.page.mouse.up()
    tab.page.wait_for_url(re.compile(r"ramp_table=\[\[0,0\],\[0.2,1\]"))
    assert wait_for(lambda: "1 before" in readings.inner_text() and readings.inner_text().count("(") >= 2)
    again = open_tab(tab.page.url.partition("?")[2])
    wait_for(lambda: again.page.get_by_role("slider", name="Ramp point 2 of 6").get_attribute("aria-valuenow") == "1")


def test_follow_mode_runs_again_from_the_keyboard_and_keeps_a_ghost(open_tab):
    tab = open_tab(f"{RING}&follow=yes&sweeps=")
    tab.button("Run").focus()
    tab.page.keyboard.press("Enter")
    tab.see("Measuring")
    tab.box("Interaction U").focus()
    tab.page.keyboard.press("Tab")  # to the slider
    tab.page.keyboard.press("ArrowRight")
    tab.page.wait_for_url("**U=4.5**")
    key = tab.page.locator(".entries").filter(visible=True).first
    assert wait_for(lambda: re.search(r"U = 4\s*U = 4\.5", key.inner_text()))
    tab.press("Stop")


def test_an_uploaded_model_is_drawn_before_a_run_and_a_refused_one_blocks_it(open_tab, tmp_path):
    tab = open_tab("view=live")
    tab.page.get_by_text("Your own model").click()
    chooser = re.compile("File… for bonds", re.IGNORECASE)
    tab.upload(chooser, DATA / "inputs" / "square_hr.dat")
    tab.see("Wannier90")
    wait_for(lambda: "Lattice of 16 sites" in tab.figures())

    (tmp_path / "broken.txt").write_text("0 0 1 0 minus", encoding="utf-8")
    tab.upload(chooser, tmp_path / "broken.txt")
    tab.see("Correct the marked setting first.")
    tab.press("Run")
    assert tab.button("Stop").is_disabled()
    tab.press("Go on without that file")
    tab.see("cores")


def test_typed_operators_are_checked_measured_and_carried_by_the_link(open_tab):
    tab = open_tab(f"{RING}&density=1&sweeps=200&view=quantities&method=dqmc&vary=beta&over=0.25+0.5+1+2+3")
    tab.page.get_by_text("Your own operators").click()
    box = tab.box("Own observables")
    box.fill("bond = 0u^ 9u")
    box.blur()
    tab.see("site 9 does not exist")
    assert tab.page.locator(".invalid textarea").is_visible()
    box.fill("bond = 0u^ 1u + 1u^ 0u\nhole = 2u 2u^ 2d 2d^")
    tab.press("Run")  # the click ends the edit
    tab.see("Finished after")
    tab.page.get_by_role("row", name=re.compile(r"hole 0\.\d+\(")).wait_for()
    assert "hole = 2u 2u^ 2d 2d^" in parse_qs(urlsplit(tab.page.url).query)["observables"][0]
    # The axes hold these data, and no longer those of the figures that stood here before.
    wait_for(lambda: tab.plot("bond", "plot && plot.x_range.start > 0.1 && plot.y_range.end < 0.9"), 20)
    tab.choose("Entropy per site")
    wait_for(lambda: tab.figures() == ["Entropy per site"], 60)
    tab.check()


def test_labels_can_be_clicked_and_every_control_has_a_name(open_tab):
    tab = open_tab("view=live")
    tab.page.get_by_text("Follow: run again").click()
    tab.page.wait_for_url("**follow=yes*")
    tab.page.get_by_text("Follow: run again").click()
    tab.page.get_by_text("Interaction U").first.click()
    tab.page.keyboard.press("Control+A")
    tab.page.keyboard.type("7\n")
    tab.page.wait_for_url("**U=7*")
    for title in FOLDED:
        tab.page.get_by_text(title).first.click()
    tab.see("Warm-up sweeps")
    assert tab.nameless_controls() == []


def test_lessons_are_numbered_and_a_double_click_skips_none(open_tab):
    tab = open_tab()
    tab.see(f"1 of {len(LESSONS)}")
    tab.button("Next lesson").dblclick(delay=100)
    tab.see("Watch the signs cancel")
    tab.page.wait_for_timeout(1000)
    tab.see(f"2 of {len(LESSONS)}")
    tab.press("Previous")
    tab.see(f"1 of {len(LESSONS)}")
    tab.press("Stop")
    tab.press("Live")
    wait_for(lambda: tab.box("Length along x").input_value() == "4")  # the lesson has 8


def test_spectra_arrive_while_the_run_goes_on(open_tab):
    tab = open_tab("view=spectra&nx=4&ny=1&mu=0&method=dqmc&beta=4&warmup=20&sweeps=")
    tab.press("Run")
    tab.see("4×1, U = 4")
    assert wait_for(lambda: tab.plot("Electrons: A(k, ω) on 4 sites", "plot != null"))
    tab.see("Measuring")
    tab.press("Stop")


def test_a_wrong_password_is_refused_politely(browser, tmp_path):
    port = free_port()
    guard = ["--warm", "--basic-auth", "right", "--cookie-secret", "for this test"]
    with server(["panel", "serve", "app.py", "--address", "localhost", "--port", port, *guard], port, tmp_path / "log"):
        page = browser.new_context().request
        for password, words in (("wrong", "Invalid"), ("right", "aqmc-dash")):
            answer = page.post(
                f"http://localhost:{port}/login?next=%2Fapp", form={"username": "student", "password": password}
            )
            assert answer.status < 500 and words in answer.text() + answer.url
