"""The plots of the page: the user's zoom, their shapes, their tooltips and their planes."""

import pytest
from support import run
from support.browser import Tab, until

import aqmc_dash as aq

pytestmark = pytest.mark.slow
RANGES = "[plot.x_range.start, plot.x_range.end, plot.y_range.start, plot.y_range.end]"


def frame_of(tab, title):
    """The left edge, the top, the width and the height of a plot's frame, in the window."""
    box = "(view => (({x, y}, {left, top, width, height}) => [x + left, y + top, width, height])"
    box += "(view.el.getBoundingClientRect(), view.frame.bbox))(Bokeh.index.find_one(plot))"
    return tab.plot(title, box)


def test_spectra_arrive_during_a_run_and_a_zoom_stays_with_its_result_until_it_is_reset(open_tab):
    tab = open_tab("view=spectra&nx=4&ny=1&mu=0&method=dqmc&beta=4&warmup=20&chains=1&sweeps=")
    tab.press("Run")
    tab.see("4×1, U = 4")
    until(lambda: tab.plot("Electrons: A(k, ω) on 4 sites", "plot != null"))
    tab.see("Measuring")

    tab.press("Correlations")
    until(lambda: "Spin (z)" in tab.figures())
    until(lambda: len(tab.figures()) == 4)
    tab.check()
    left, top, width, height = frame_of(tab, "Spin (z)")
    tab.page.mouse.move(left + width / 2, top + height / 2)
    with tab.move():
        tab.page.mouse.down()
        tab.page.mouse.move(left + 5, top + height / 2, steps=4)
        tab.page.mouse.up()
    tab.await_new_data("Spin (z)")
    zoom = tab.plot("Spin (z)", RANGES)
    assert zoom[0] > 0.5
    tab.press("Live")
    until(lambda: "Sign" in tab.figures())
    tab.press("Correlations")
    until(lambda: tab.plot("Spin (z)", f"plot && {RANGES}") == pytest.approx(zoom), 20)

    tab.check()
    tab.page.mouse.move(left + width / 2, top + height / 2)
    with tab.move():
        tab.page.get_by_title("Reset").first.click()
    tab.await_new_data("Spin (z)")
    assert tab.plot("Spin (z)", "plot.x_range.start") < 0
    tab.press("Stop")


def test_a_map_has_square_cells_and_names_the_peak_under_the_pointer(open_tab):
    tab = open_tab("view=correlations")
    until(lambda: len(tab.figures()) == 4)
    tab.check()
    left, top, width, height = frame_of(tab, "Spin structure factor")
    assert width / height == pytest.approx(8 / 4, rel=0.02)
    tab.page.mouse.move(left + width - 8, top + 8, steps=2)  # no toolbar may lie over this corner
    tooltip = tab.page.locator(".bk-tooltip-content").filter(visible=True)
    assert "".join(tooltip.inner_text().split()).startswith("qx/π:1qy/π:1")


def test_a_visitor_slides_through_the_planes(open_tab):
    tab = open_tab("view=lattice&method=dqmc&beta=1&density=1&warmup=10&sweeps=200")
    until(tab.figures)
    assert not tab.page.get_by_role("slider", name="Height along z").is_visible()
    tab.choose("Cubic")
    tab.see("Lattice of 64 sites, z = 2")
    tab.type("Height along z", "3")
    tab.see("Lattice of 48 sites, z = 1")
    tab.press("Run")
    tab.see("Density on each site, z = 1")
    tab.press("Correlations")
    tab.see("Spin structure factor, qz = ")
    with tab.move():
        tab.page.get_by_role("slider", name="Plane along z").filter(visible=True).last.fill("1")
    tab.see("Spin structure factor, qz = 0")
    frame = "plot.inner_width / plot.inner_height"
    assert until(lambda: abs(tab.plot("Spin structure factor, qz = 0", frame) - 1) < 0.05, 20)
    assert not tab.nameless_controls()


def test_the_slider_of_an_html_file_needs_no_server(new_visitor, tmp_path):
    result = run(lattice="cubic", nx=4, ny=3, nz=4, U=0, mu=0.3, beta=1, method="dqmc", trap=0.3, twist_z=0.1)
    aq.plot(result, "spin_structure", file=tmp_path / "zone.html")
    tab = Tab(new_visitor(), (tmp_path / "zone.html").as_uri(), watchful=False)
    visible = "[...Bokeh.documents[0].all_models].filter(m => m.title?.text && m.visible).map(m => m.title.text)"
    tab.page.get_by_role("slider").wait_for()
    assert [title[-6:] for title in tab.page.evaluate(visible)] == ["qz = π"]
    tab.page.get_by_role("slider").press("ArrowLeft")
    tab.page.wait_for_function(f"{visible}[0].endsWith('qz = 0.5π')")
    assert not tab.errors and not tab.outside
