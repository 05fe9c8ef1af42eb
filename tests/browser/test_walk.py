"""The page is a function of its state: after any clicks it equals a fresh load of its address.

`pytest tests/browser/test_walk.py -m slow -k random --dist load --walks 20 --moves 40` makes long walks. `--firefox`
makes them in Firefox, without the downloads; with Firefox 153 that needs Playwright 1.60, as 1.66 sends it a command
that it lacks. A walk that fails prints its moves, and leaves pictures of both pages in its temporary folder.
"""

import random

import pytest
from support.browser import until
from support.walk import Visitor, Wanderer

pytestmark = pytest.mark.slow
BETWEEN_CHECKPOINTS = 4
RING = "nx=4&ny=1&beta=2&mu=0&warmup=10&sweeps=100&chains=2&check_convergence=no"


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        first = metafunc.config.getoption("--first-seed")
        metafunc.parametrize("seed", range(first, first + metafunc.config.getoption("--walks")))


@pytest.fixture
def arrive(open_tab, tmp_path):
    return lambda query="": Visitor(open_tab(query), tmp_path)


def test_a_random_walk_shows_what_a_fresh_load_does(arrive, seed, pytestconfig):
    moves = pytestconfig.getoption("--moves")
    made = Wanderer(arrive(), random.Random(seed)).walk(moves, BETWEEN_CHECKPOINTS)
    assert len(set(made)) > 3


def test_a_gallery_entry_has_its_own_axes_and_an_upload_after_it_is_drawn(arrive):
    visitor = arrive()
    visitor.show_stored("4x4_half_filled")
    visitor.checkpoint()
    assert visitor.tab.plot("Energy per site", "plot.x_range.end") < 0.3
    visitor.open_view("lattice")
    visitor.open_view("live")
    visitor.upload("hopping matrix", "ring_edges.txt")
    visitor.checkpoint()
    until(lambda: "Lattice of 4 sites" in visitor.tab.figures(), 20)
    bonds = "plot.renderers.find(one => one.glyph.type == 'Segment').data_source.length"
    assert visitor.tab.plot("Lattice of 4 sites", bonds) >= 4


def test_the_key_of_the_lattice_follows_v_and_j(arrive):
    tab = arrive("view=lattice&nx=3&ny=3&V=1").tab

    def key(title):
        return tab.plot(title, "plot?.right.find(one => one.items)?.items.map(item => item.label.value)")

    tab.choose("Bilayer")
    tab.type("Hund's coupling J", "0.5")
    until(lambda: key("Lattice of 18 sites") == ["V > 0", "J = 0.5", "orbital 0", "orbital 1"], 20)
    tab.choose("Square")
    until(lambda: key("Lattice of 9 sites") == ["V = 1"], 20)
    assert not tab.has_problem() and not tab.box("Hund's coupling J").is_visible()


def test_labels_follow_the_quantity(arrive):
    visitor = arrive("gallery=8x4_cylinder&view=lattice")
    visitor.tab.choose("Spin sᶻ")
    visitor.checkpoint()
    assert "spin" in visitor.tab.plot("Spin sᶻ on each site", "plot.right.find(one => one.color_mapper).title")
    visitor.open_view("spectra")
    visitor.tab.choose("Currents: Λ(q)")
    visitor.tab.choose("Self-energy: Im Σ(k, iωₙ)")
    visitor.checkpoint()


def test_an_edit_that_crosses_the_servers_answer_stays_in_its_box(arrive):
    visitor = arrive()
    visitor.tab.see("stored example")
    with visitor.tab.delayed():
        visitor.type_in_haste("live", "Length along x", "6")
    visitor.page.wait_for_url("**nx=6*")
    visitor.checkpoint()
    assert visitor.tab.box("Length along x").input_value() == "6"


def test_the_downloads_of_a_continued_run_repeat_it_whole(arrive):
    visitor = arrive(f"view=live&{RING}")
    visitor.press("Run")
    visitor.tab.see("Finished after")
    visitor.open_view("results")
    visitor.press("Continue")
    visitor.tab.see("400")  # sweeps, of two chains
    visitor.checkpoint(("Python", "NetCDF", "HTML"))


def test_a_lesson_stands_above_its_own_result(arrive):
    visitor = arrive("lesson=half-filling")
    visitor.checkpoint()
    visitor.press("Next lesson")
    visitor.tab.see("Doping brings")
    visitor.press("Next lesson")
    visitor.page.wait_for_url("**lesson=trial*")  # the run of the lesson before says "So far" too
    visitor.tab.see("So far:")
    visitor.go_back()
    visitor.tab.see("Doping brings")
    visitor.checkpoint()
