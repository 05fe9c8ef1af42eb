"""Servers on loopback, and a headless Chromium that watches for errors and for requests beyond it."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import threading
from urllib.parse import urlsplit

from . import ROOT, wait_for

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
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

    with log.open("w") as output:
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


@contextlib.contextmanager
def relay(port):
    """A port that passes one connection on, and a function after which it drops all data but stays open."""
    dropping, sockets = threading.Event(), []

    def pump(source, target):
        with contextlib.suppress(OSError):
            while (data := source.recv(65536)) and not dropping.is_set():
                target.sendall(data)

    def accept():
        with contextlib.suppress(OSError):
            sockets.extend([listener.accept()[0], socket.create_connection(("localhost", port))])
            for ends in (sockets, sockets[::-1]):
                threading.Thread(target=pump, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1], dropping.set
    for one in sockets:
        one.close()


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        yield browser
        browser.close()


class Tab:
    def __init__(self, browser, url, width=1366, height=768, through=None, stalled=False):
        """`through` is the port of a `relay`, by which the page's websocket then travels.

        A `stalled` page is drawn, but the server does not learn that it has loaded until `release`.
        """
        self.errors, self.outside = [], []
        self.page = page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.route(lambda url: urlsplit(url).hostname not in ("localhost", "127.0.0.1", None), self._refuse)
        if through:
            body = f"super(url.replace(/:[0-9]+/, ':{through}'), ...rest)"
            page.add_init_script(f"WebSocket = class extends WebSocket {{ constructor(url, ...rest) {{ {body} }} }}")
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

    def press(self, name):
        self.button(name).click()

    def box(self, label):
        return self.page.get_by_role("textbox", name=label).filter(visible=True).first

    def type(self, label, text):
        box = self.box(label)
        box.fill(text)
        box.press("Enter")

    def see(self, text):
        self.page.get_by_text(text).filter(visible=True).first.wait_for()

    def readouts(self):
        return self.page.locator(".readouts b").all_inner_texts()

    def plots(self):
        """The title of every figure, with the number of rows in the data of each of its glyphs."""
        return self.page.evaluate(
            """() => Bokeh.documents.flatMap(d => [...d.all_models]).filter(m => m.title?.text)
                .map(m => [m.title.text, m.renderers.map(r => r.data_source.length)]).sort()"""
        )

    def plot(self, title, expression):
        """Evaluates JavaScript on the Bokeh figure `plot` with this title."""
        return self.page.evaluate(
            f"""title => {{
                const models = Bokeh.documents.flatMap(d => [...d.all_models])
                const plot = models.find(m => m.title?.text == title)
                return {expression}
            }}""",
            title,
        )
