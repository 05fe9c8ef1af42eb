"""A first visit, which is the one test with a browser that plain `pytest` runs."""

from support.browser import until
from support.walk import await_view


def test_a_visitor_sees_the_demo_runs_a_ring_and_looks_at_its_correlations(open_tab):
    tab = open_tab()
    tab.see("stored example")
    await_view(tab, "compare")

    tab.press("Live")
    until(lambda: tab.box("Length along x").input_value() == "4")  # the demo has 8
    tab.type("Width along y", "1")
    tab.type("Imaginary time", "1")
    tab.press("Run")
    tab.see("Finished after")
    tab.see("4×1, U = 4")
    until(lambda: "(" in tab.readouts()[1])  # an error bar

    tab.press("Correlations")
    await_view(tab, "correlations")
    tab.see("4×1, U = 4")
    assert "Spin (z)" in tab.figures()
