"""The page's timer, its exports and its words, without a browser."""

import asyncio
import gc
import re
import time
import urllib.request
import weakref
from xml.etree import ElementTree

import pytest
from markupsafe import escape
from support import SMALL, wait_for
from support.browser import free_port
from support.pages import figures_of, opened_on, shown_text

import aqmc_dash as aq
from aqmc_dash._figures.chart import Chart, Level, Series
from aqmc_dash._figures.curves import draw
from aqmc_dash._files.stored_runs import stored
from aqmc_dash._page.controls.group import Controls
from aqmc_dash._page.host.page import make_view
from aqmc_dash._page.host.ticker import Ticker
from aqmc_dash._page.plots.key import key_of
from aqmc_dash._page.plots.pane import svg_of
from aqmc_dash._page.state.options import OPTION_NAMES
from aqmc_dash._page.state.runner import Runner
from aqmc_dash._page.state.session import Session
from aqmc_dash._page.style.markup import warning_lines
from aqmc_dash._parameters import NAMES

SEVERAL_TICKS = 0.5  # seconds


def test_a_served_page_ticks_until_its_session_ends_and_is_then_freed(monkeypatch):
    ticks = []
    monkeypatch.setattr(Ticker, "_tick", lambda ticker: ticks.append(weakref.ref(ticker)))
    monkeypatch.setattr("aqmc_dash._page.host.dashboard.prepare", lambda executor: None)  # no engine is needed
    port = free_port()
    board = aq.Dashboard(SMALL)
    board._session.navigator.go_to("gallery")

    async def visit():
        server = board.show(port=port, open=False, start=False, verbose=False, check_unused_sessions_milliseconds=50)
        server.start()
        try:
            await asyncio.to_thread(lambda: urllib.request.urlopen(f"http://localhost:{port}/").close())
            await asyncio.to_thread(wait_for, lambda: len(ticks) > 2)
            server.get_sessions()[0].request_expiration()
            await asyncio.to_thread(wait_for, lambda: not server.get_sessions())
            count = len(ticks)
            await asyncio.sleep(SEVERAL_TICKS)
            gc.collect()
            assert len(ticks) == count and ticks[0]() is None
        finally:
            server.stop(wait=False)

    asyncio.run(visit())


def test_a_page_in_a_kernel_ticks_until_it_is_stopped():
    drawn = []

    async def cell():
        ticker = Ticker(Session(SMALL), lambda: drawn.append(time.monotonic()))
        await asyncio.to_thread(wait_for, lambda: len(drawn) > 2)
        ticker.stop()
        stopped = time.monotonic()
        await asyncio.sleep(SEVERAL_TICKS)
        return stopped, len(asyncio.all_tasks())

    stopped, tasks = asyncio.run(cell())
    assert max(drawn) <= stopped and tasks == 1


def test_trying_a_chern_diagnostic_leaves_the_visitors_settings_alone(monkeypatch):
    monkeypatch.setattr(Runner, "start", lambda runner: None)
    session = Session(SMALL)
    session.navigator.go_to("chern")
    view = make_view("chern", session, lambda: None)
    next(part for part in view.controls.panel if getattr(part, "label", "") == "Try Berry flux").clicks += 1
    assert session.planner.request.function == "berry_flux"
    session.navigator.go_to("live")
    assert session.form.p == SMALL


def test_an_export_names_the_point_that_it_shows_and_asks_for_no_click():
    view = opened_on(stored("8x4_demo"), "live")
    view._bar._picker.widget.value = view._bar._picker.widget.options[-1]
    view.refresh()
    texts = [part for part in view._bar._exported(view) if isinstance(part, str)]
    assert "β = 10" in texts[0] and not any("from Python" in text for text in texts)


@pytest.mark.slow
@pytest.mark.parametrize("tab", ["live", "lattice"])
def test_every_figure_of_a_tab_has_an_svg(tab):
    view = opened_on(stored("8x4_cylinder"), tab)
    figures = figures_of(view)
    view.session.close()
    assert len(figures) > 3
    for figure in figures:
        words = "".join(ElementTree.fromstring(svg_of(figure)).itertext())
        assert getattr(figure, "title", "site").split()[0] in words


def test_a_warning_is_shown_as_it_is_and_stays_text():
    warning = "A few rare samples dominate spin_xx, <b>. Lower beta, or try channel='charge'."
    assert warning in warning_lines(warning).striptags() and "<b>" not in warning_lines(warning)


def test_an_error_stands_as_it_is_beside_its_control_and_every_help_gives_its_name():
    session = Session(SMALL)
    group = Controls(session, (*NAMES, *OPTION_NAMES), lambda: None)
    session.editor.edit({"dtau": "<b>beta</b>"})
    assert group.refresh() and "<b>" not in shown_text(group)
    assert f'role="alert">{escape(session.planner.problem)}</p>' in shown_text(group)
    assert "dtau is “Time step Δτ”" in shown_text(group)
    assert [name for name, control in group._inputs.items() if "invalid" in control.widget.css_classes] == ["dtau"]
    for name, control in group._inputs.items():
        assert control.widget.description.endswith(f"call it {name}.")


def test_levels_are_named_in_the_key_and_in_the_file_and_told_apart_by_their_dashes():
    chart = Chart([Series([1, 2, 3], [0.5, 0.1, 0])], [Level(0, "exact"), Level(0.2, "published"), Level(99, "far")])
    key = key_of(chart)
    assert "exact" in key and "published" in key and "far" not in key
    assert len(set(re.findall('stroke-dasharray="(.*?)"', key))) == 2
    assert not draw(chart).traverse(specs=["Text"])
    assert b"published" in svg_of(chart)
