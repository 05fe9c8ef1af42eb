import pytest

pytest.register_assert_rewrite("support")

from support.browser import CHROMIUM, Tab, assert_no_traceback, chromium, dashboard_server, free_port  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--walks", type=int, default=1, help="the number of random walks through the page")
    parser.addoption("--moves", type=int, default=16, help="the length of each walk")
    parser.addoption("--first-seed", type=int, default=1, help="the seed of the first walk")
    parser.addoption("--firefox", action="store_true", help="use Firefox in place of Chromium")


def pytest_collection_modifyitems(items):
    """The files with a browser take longest. They come first, or one core would idle at the end."""
    with_browser = {item.path for item in items if "browser" in item.fixturenames}
    items.sort(key=lambda item: item.path not in with_browser)


@pytest.fixture(autouse=True, scope="session")
def _results_in_a_temporary_folder(tmp_path_factory):
    """Keep what the page saves, also in servers and notebooks that the tests start, out of the user's own folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AQMC_STORE", str(tmp_path_factory.mktemp("store")))
        yield


@pytest.fixture(scope="module")
def browser(pytestconfig):
    if not CHROMIUM:
        pytest.skip("no Chromium is installed")
    with chromium(pytestconfig.getoption("--firefox")) as browser:
        yield browser


@pytest.fixture(scope="module")
def dashboard(tmp_path_factory):
    """The address and the log of `panel serve app.py`. Its runs pause when their visitor has gone."""
    port = free_port()
    log = tmp_path_factory.mktemp("server") / "log"
    with dashboard_server(port, log, AQMC_AWAY_MINUTES="0"):
        yield f"http://localhost:{port}/app", log


@pytest.fixture
def open_tab(browser, dashboard):
    """Opens the page as a new visitor. Afterwards neither the console nor the server's log may hold an error."""
    address, log = dashboard
    tabs = []

    def open_tab(query="", *size, **options):
        tabs.append(Tab(browser, f"{address}?{query}" if query else address, *size, **options))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.close()
    for tab in tabs:
        assert not tab.errors and not tab.outside
    try:
        assert_no_traceback(log)
    finally:
        log.write_text("")  # so that only the test that caused it fails
