"""Servers on loopback, and a headless Chromium that watches for errors and for requests beyond it."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

from . import ROOT, wait_for

# The shell draws pages as the whole browser does, but builds no window with a toolbar around each.
_CHROMIUMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, _CHROMIUMS)), None)
FIREFOX = shutil.which("firefox") or shutil.which("firefox-esr")
# Keeps back the browser's report that the page has loaded, until `release()`. A message has three frames.
_STALL = """
const send = WebSocket.prototype.send
let frames = []
WebSocket.prototype.send = function (frame) {
    if (frames.push(frame) < 3) return
    const message = frames.splice(0), pass = () => message.forEach(one => send.call(this, one))
    if (frame.includes("document_ready")) window.release = pass
    else pass()
}
"""
# Notes when the server last changed the page. While `late` is a list, the server's messages wait in it.
_LISTEN = """
window.changedAt = 0
window.late = null
WebSocket = class extends WebSocket {
    set onmessage(receive) {
        super.onmessage = (event) => late ? late.push(() => receive(event)) : receive(event)
    }
    constructor(...settings) {
        super(...settings)
        this.addEventListener("message", ({data}) => data.includes?.("PATCH-DOC") && (changedAt = Date.now()))
    }
}
"""
# The server has answered a move and fallen quiet. Some moves get no answer, and a live page is never quiet.
_ANSWERED = "moved => changedAt > moved && Date.now() > changedAt + 100 || Date.now() > moved + 700"
# Tornado logs this when a tab closes while an update is on its way.
_LATE_WRITE = re.compile(
    r"^future: .*(write_message|_dispatch_msgs)(?s:.*?)^tornado.websocket.WebSocketClosedError$", re.MULTILINE
)
# Bokeh logs this when a tab closes while it loads.
_EARLY_CLOSE = re.compile(r"^Traceback.*\n(?:  .*\n)*?.*notify_connection_lost.*\n(?:  .*\n)*AssertionError$", re.M)
# To the page this is Back or Forward, which takes a third of the time of a load.
_STEP_TO = "query => { history.pushState(null, '', `?${query}`); dispatchEvent(new PopStateEvent('popstate')) }"
_CONTROL_ROLES = {"textbox", "combobox", "slider", "checkbox", "button", "spinbutton", "link"}
# For a process with little to compute, where a second worker would spend longer on starting than it saves.
ONE_WORKER = {"AQMC_WORKERS": "1"}
_SIGHT = Path(__file__).with_name("sight.js").read_text(encoding="utf-8")


def until(condition, seconds=120):
    """`wait_for` what a page shows. Each look costs the browser some 10 ms, which it then lacks for drawing."""
    return wait_for(condition, seconds, pause=0.15)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def server(arguments, port, log, folder=ROOT, **environment):
    def listening():
        assert process.poll() is None, log.read_text(encoding="utf-8")
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    environment.setdefault("AQMC_STORE", str(log.parent / "store"))
    with log.open("a") as output:
        command = [sys.executable, "-m", *map(str, arguments)]
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output, env=os.environ | environment)
    try:
        wait_for(listening)
        yield process
    finally:
        process.kill()
        process.wait()


def dashboard_server(port, log, **environment):
    return server(
        ["panel", "serve", "app.py", "--address", "localhost", "--warm", "--port", port], port, log, **environment
    )


def assert_no_traceback(log):
    text = _LATE_WRITE.sub("", log.read_text(encoding="utf-8"))
    assert "Traceback" not in _EARLY_CLOSE.sub("", text), text[-4000:]


@contextlib.contextmanager
def chromium(use_firefox=False):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        if use_firefox:
            browser = playwright.firefox.launch(channel="moz-firefox", executable_path=FIREFOX)
        else:
            options = ["--disable-background-networking", "--disable-gpu"]  # an emulated one is slower than none
            browser = playwright.chromium.launch(executable_path=CHROMIUM, args=options)
        yield browser
        browser.close()


class Tab:
    def __init__(self, browser, url, width=1366, height=768, stalled=False, watchful=True):
        """`browser` may also be one of its contexts, whose tabs are those of one visitor.

        A `stalled` page is drawn, but the server does not learn that it has loaded until `release`.
        A `watchful` tab runs `check` after every move, and whenever it has seen a text.
        """
        self.errors = []
        self.outside = []
        self.watchful = watchful
        self.page = page = browser.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.route(lambda url: urlsplit(url).hostname not in ("localhost", "127.0.0.1", None), self._refuse)
        page.add_init_script(_LISTEN)
        if stalled:
            page.add_init_script(_STALL)
        page.goto(url)

    def release(self):
        self.page.wait_for_function("'release' in window")
        self.page.evaluate("release()")

    def _refuse(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True).filter(visible=True).first

    def faults(self):
        """What is wrong with the page at this moment: see sight.js."""
        return self.page.evaluate(_SIGHT) + [f"The console says: {error}" for error in self.errors]

    def check(self, patience=20):
        """Each visible figure has a frame of a sensible size and its marks drawn, no text is cut off, and the console
        has no error. A page may take `patience` seconds to get there.
        """
        deadline = time.monotonic() + patience
        while self.watchful and (faults := self.faults()):
            assert time.monotonic() < deadline and not self.errors, "\n".join([self.page.url, *faults])
            self.page.wait_for_timeout(100)

    @contextlib.contextmanager
    def move(self):
        """Checks the page after whatever the user does within it."""
        moved = 1000 * time.time()
        yield
        if self.watchful:
            self.page.wait_for_function(_ANSWERED, arg=moved, polling=50)
            self.check()

    @contextlib.contextmanager
    def delayed(self):
        """What the server sends meanwhile arrives only afterwards, as over a slow network."""
        self.page.evaluate("late = []")
        yield
        self.page.wait_for_timeout(1000)
        self.page.evaluate("late.splice(0).forEach(receive => receive()), late = null")

    def step_to(self, query):
        with self.move():
            self.page.evaluate(_STEP_TO, query)

    def has_problem(self):
        return self.page.locator(".invalid").filter(visible=True).count() > 0

    def press(self, name):
        button = self.button(name)
        button.wait_for()
        with self.move():
            button.click()

    def choose(self, option):
        """Picks this option in the list that offers it."""
        offered = self.page.locator("option").get_by_text(option, exact=True)
        with self.move():
            self.page.locator("select").filter(has=offered, visible=True).first.select_option(label=option)

    def box(self, label):
        return self.page.get_by_role("textbox", name=label).filter(visible=True).first

    def type(self, label, text):
        box = self.box(label)
        box.fill(text)
        with self.move():
            box.press("Enter")

    def upload(self, label, *files):
        with self.move():
            self.page.get_by_label(label).last.set_input_files(files)

    @property
    def can_download(self):
        """Playwright does not learn of the downloads of an ordinary Firefox."""
        return self.page.context.browser.browser_type.name == "chromium"

    def download(self, button, folder):
        with self.page.expect_download() as download:
            self.button(button).click()
        path = folder / download.value.suggested_filename
        download.value.save_as(path)
        return path

    def see(self, text):
        self.page.get_by_text(text).filter(visible=True).first.wait_for()
        self.check()

    def readouts(self):
        return self.page.locator(".readouts b").all_inner_texts()

    def nameless_controls(self):
        """The roles of the controls for which a screen reader has no name."""
        nodes = self.page.context.new_cdp_session(self.page).send("Accessibility.getFullAXTree")["nodes"]
        controls = [node for node in nodes if not node["ignored"] and node["role"]["value"] in _CONTROL_ROLES]
        assert controls
        return [node["role"]["value"] for node in controls if not node["name"]["value"].strip()]

    def figures(self):
        """The titles of the figures that can be seen."""
        return self.page.locator(".figure h3").filter(visible=True).all_inner_texts()

    def glyphs(self, title, name, column):
        """A column of the data behind the glyphs of this name, or None before they exist."""
        return self.plot(
            title, f"plot && [...plot.renderers.find(one => one.name == '{name}').data_source.data.{column}]"
        )

    def await_new_data(self, title):
        """Until the next snapshot of a run has reached this figure."""
        data = "plot && JSON.stringify(plot.renderers.map(one => one.data_source.data))"
        before = until(lambda: self.plot(title, data))
        until(lambda: self.plot(title, data) not in (before, None))

    def plots(self):
        """The title of every figure, with the number of rows in the data of each of its glyphs."""
        return self.page.evaluate(
            """() => [...new Set(Bokeh.index.all_views())].map(view => view.model).filter(m => m.title?.text)
                .map(m => [m.title.text, m.renderers.map(r => r.data_source.length)]).sort()"""
        )

    def plot(self, title, expression):
        """Evaluates JavaScript on the Bokeh figure `plot` with this title."""
        return self.page.evaluate(
            f"""title => {{
                const models = [...Bokeh.index.all_views()].map(view => view.model)
                const plot = models.find(m => m.title?.text == title)
                return {expression}
            }}""",
            title,
        )
