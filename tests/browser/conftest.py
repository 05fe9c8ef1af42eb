"""One browser and one server for all of these files. Each test comes to them as a new visitor."""

import contextlib
from pathlib import Path
from typing import NamedTuple

import pytest
from support.browser import CHROMIUM, Tab, assert_no_traceback, chromium, dashboard_server, free_port
from support.proxy import Proxy


class Served(NamedTuple):
    address: str
    proxy: Proxy  # a second way to it, which a test may cut
    pid: int
    log: Path


@pytest.fixture(scope="package")
def browser(pytestconfig):
    """It must not last for the whole session, since Playwright keeps an event loop running in this thread."""
    if not CHROMIUM:
        pytest.skip("no Chromium is installed")
    with chromium(pytestconfig.getoption("--firefox")) as browser:
        yield browser


@pytest.fixture(scope="package")
def _served(browser, tmp_path_factory):
    port = free_port()
    log = tmp_path_factory.mktemp("server") / "log"
    with contextlib.closing(Proxy(port)) as proxy:
        origins = f"localhost:{port},127.0.0.1:{proxy.port}"
        settings = {"AQMC_WORKERS": "2", "AQMC_AWAY_MINUTES": "0", "BOKEH_ALLOW_WS_ORIGIN": origins}
        with dashboard_server(port, log, **settings) as process:
            yield Served(f"http://localhost:{port}/app", proxy, process.pid, log)


@pytest.fixture
def dashboard(_served):
    """`panel serve app.py`, whose runs pause when their visitor has gone. Afterwards its log may hold no error."""
    yield _served
    try:
        assert_no_traceback(_served.log)
    finally:
        _served.log.write_text("")  # so that only the test that caused it fails


@pytest.fixture
def new_visitor(browser):
    with contextlib.ExitStack() as contexts:
        yield lambda: contexts.enter_context(browser.new_context())


@pytest.fixture
def open_tab(dashboard, new_visitor):
    """Opens the page as a new visitor. Afterwards it may have neither logged an error nor asked another host."""
    tabs = []

    def open_tab(query="", *size, **options):
        address = f"{dashboard.address}?{query}" if query else dashboard.address
        tabs.append(Tab(new_visitor(), address, *size, **options))
        return tabs[-1]

    yield open_tab
    assert not [fault for tab in tabs for fault in (*tab.errors, *tab.outside)]
