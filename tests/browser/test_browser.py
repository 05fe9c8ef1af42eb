"""What the controls of `panel serve app.py` do, in a real browser."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from support import DATA
from support.browser import ONE_WORKER, Tab, free_port, server, until
from support.large import save_large_result

import aqmc_dash as aq
from aqmc_dash._page.controls.sidebar import FOLDED

pytestmark = pytest.mark.slow
RING = "nx=4&ny=1&beta=2&warmup=10&check_convergence=no"
ENDLESS = f"{RING}&mu=0&chains=1&sweeps="  # one chain leaves a core to the page


def changes(tab):
    before = until(lambda: (now := tab.readouts()) and "(" in now[1] and now)
    return until(lambda: tab.readouts() != before)


def holds_still(tab):
    """For longer than the longest wait between two snapshots of a run."""
    before = tab.readouts()
    tab.page.wait_for_timeout(2500)
    return tab.readouts() == before


def test_run_pause_resume_and_stop(open_tab):
    tab = open_tab(ENDLESS)
    tab.press("Run")
    tab.see("Measuring")
    assert changes(tab)
    tab.press("Pause")
    tab.see("Paused after")
    until(lambda: holds_still(tab), 30)
    tab.press("Resume")
    assert changes(tab)

    frame = tab.plot("Sign", "(({x, y}) => [x, y])(Bokeh.index.find_one(plot).el.getBoundingClientRect())")
    tab.page.mouse.move(frame[0] + 200, frame[1] + 100)
    tab.page.mouse.down()
    tab.page.mouse.move(frame[0] + 150, frame[1] + 120, steps=4)
    tab.page.mouse.up()
    zoom = tab.plot("Sign", "[plot.x_range.start, plot.x_range.end, plot.y_range.start]")
    for _ in range(2):  # the first may have been on its way during the drag
        tab.await_new_data("Sign")
    assert tab.plot("Sign", "[plot.x_range.start, plot.x_range.end, plot.y_range.start]") == zoom

    for name, text in (("Correlations", "In momentum space"), ("Schedule", "is valid"), ("Lattice", "4×1")):
        tab.press(name)
        tab.see(text)
    tab.press("Stop")
    tab.see("Stopped after")


def test_a_bad_value_is_explained_beside_its_control(open_tab):
    tab = open_tab("view=lessons&dtau=<b>x</b>")
    tab.see("dtau must be a number, not '<b>x</b>'")
    tab.type("Time step", "1/8")
    tab.type("Density n", "3")
    tab.see("density must be below 2")
    tab.type("Density n", "0.9")
    tab.see("cores")
    tab.page.wait_for_url("**dtau=1%2F8&density=0.9")


def test_a_click_that_ends_an_edit_redraws_the_plots(open_tab):
    tab = open_tab("view=schedule&nx=4&ny=1&mu=0")
    for beta in (2, 3, 4):
        tab.box("Imaginary time").fill(str(beta))
        tab.press("Go to the valid shift")
        until(lambda b=beta: tab.plot(f"Interaction along the time circle: {b}0 slices of Δτ = 0.1", "plot != null"))


def test_a_result_downloads_opens_again_and_keeps_its_label_as_text(open_tab, tmp_path):
    tab, label = open_tab(f"{RING}&mu=0&sweeps=300&view=compare&values=1+2"), "<img src=x onerror=alert(1)> $$a$$"
    tab.press("Run")
    tab.see("Finished after")
    tab.see("Has the energy levelled off?")
    tab.press("Results")
    tab.type("Name of the result", label)
    tab.press("Show")
    tab.see(label)
    saved = {button: tab.download(button, tmp_path) for button in ("NetCDF", "CSV", "HTML")}
    assert aq.load(saved["NetCDF"]).energy.shape == (3, 2)
    assert label in saved["CSV"].read_text(encoding="utf-8")

    offline = Tab(tab.page.context, saved["HTML"].as_uri())
    offline.page.locator("canvas").first.wait_for()
    assert offline.page.locator("h1").first.inner_text() == label and not offline.errors and not offline.outside
    offline.page.close()

    other = open_tab("view=results")
    other.see("Overlay against")
    names = other.page.locator(".entry-name input")
    assert "8×4" in names.input_value()  # the first tab's runs are its own
    large = tmp_path / "large.nc"
    with large.open("wb") as file:
        file.truncate(201 * 2**20)
    for path, text in (
        (large, "upload limit"),
        (saved["CSV"], "not a NetCDF"),
        (saved["NetCDF"], "opened from a file"),
    ):
        other.page.locator("input[type=file]").last.set_input_files(path)
        other.see(text)
    until(lambda: names.evaluate_all("boxes => boxes.map(box => box.value)") == [label], 60)


def test_the_page_opens_a_result_larger_than_any_message_even_if_its_tab_is_left_meanwhile(open_tab, tmp_path):
    save_large_result(tmp_path / "large.nc", megabytes=30)
    tab = open_tab("view=results")
    tab.see("Overlay against")
    tab.page.get_by_label("Open a saved result…").last.set_input_files(tmp_path / "large.nc")
    tab.page.get_by_text("% sent").wait_for()
    tab.press("Gallery")
    tab.press("Results")
    tab.see("opened from a file")
    assert not tab.page.get_by_text("% sent").count()


def test_a_click_that_arrives_before_the_page_has_loaded_is_drawn(open_tab):
    tab = open_tab("view=schedule&beta=2", stalled=True)
    tab.type("Imaginary time", "3")
    tab.press("Lattice")
    tab.page.get_by_text("Your own model").click()
    tab.page.wait_for_timeout(1000)  # for the server to handle them; a shorter wait only makes the test easier
    tab.release()
    tab.page.locator("input[type=file]").first.wait_for(state="attached")
    until(lambda: tab.plot("Lattice of 16 sites", "plot != null"), 30)
    tab.press("Schedule")
    until(lambda: tab.plot("Interaction along the time circle: 30 slices of Δτ = 0.1", "plot != null"), 30)


def test_a_dragged_ramp_answers_and_goes_into_the_link(open_tab):
    tab = open_tab("view=schedule&nx=4&ny=1&beta=2&mu=0")
    readings = tab.page.locator(".ramp-readings table")
    until(lambda: "(" in readings.inner_text())
    box = tab.page.get_by_role("slider", name="Ramp point 2 of 6").bounding_box()
    tab.page.mouse.move(box["x"] + 18, box["y"] + 18)
    tab.page.mouse.down()
    tab.page.mouse.move(box["x"] + 18, box["y"] - 300, steps=4)
    tab.page.mouse.up()
    tab.page.wait_for_url(re.compile(r"ramp_table=\[\[0,0\],\[0.2,1\]"))
    assert until(lambda: "1 before" in readings.inner_text() and readings.inner_text().count("(") >= 2)
    again = open_tab(tab.page.url.partition("?")[2])
    until(lambda: again.page.get_by_role("slider", name="Ramp point 2 of 6").get_attribute("aria-valuenow") == "1")


def test_follow_mode_runs_again_from_the_keyboard_and_keeps_a_ghost(open_tab):
    tab = open_tab(f"{ENDLESS}&follow=yes")
    tab.button("Run").focus()
    tab.page.keyboard.press("Enter")
    tab.see("Measuring")
    tab.box("Interaction U").focus()
    tab.page.keyboard.press("Tab")  # to the slider
    tab.page.keyboard.press("ArrowRight")
    tab.page.wait_for_url("**U=4.5**")
    key = tab.page.locator(".entries").filter(visible=True).first
    assert until(lambda: re.search(r"U = 4\s*U = 4\.5", key.inner_text()))
    tab.press("Stop")


def test_an_uploaded_model_is_drawn_before_a_run_and_a_refused_one_blocks_it(open_tab, tmp_path):
    tab = open_tab("view=live")
    tab.page.get_by_text("Your own model").click()
    chooser = re.compile("File… for bonds", re.IGNORECASE)
    tab.upload(chooser, DATA / "inputs" / "square_hr.dat")
    tab.see("Wannier90")
    until(lambda: "Lattice of 16 sites" in tab.figures())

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
    until(lambda: tab.plot("bond", "plot && plot.x_range.start > 0.1 && plot.y_range.end < 0.9"), 20)
    tab.choose("Entropy per site")
    until(lambda: tab.figures() == ["Entropy per site"], 60)
    tab.check()


def test_labels_can_be_clicked_and_every_control_has_a_name(open_tab):
    tab = open_tab("view=lessons")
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


def test_a_wrong_password_is_refused_politely(new_visitor, tmp_path):
    port = free_port()
    guard = ["--warm", "--basic-auth", "right", "--cookie-secret", "for this test"]
    command = ["panel", "serve", "app.py", "--address", "localhost", "--port", port, *guard]
    with server(command, port, tmp_path / "log", **ONE_WORKER):
        page = new_visitor().request
        for password, words in (("wrong", "Invalid"), ("right", "aqmc-dash")):
            answer = page.post(
                f"http://localhost:{port}/login?next=%2Fapp", form={"username": "student", "password": password}
            )
            assert answer.status < 500 and words in answer.text() + answer.url
