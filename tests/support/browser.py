"""Servers on loopback, and a headless Chromium that watches for errors and for requests beyond it."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
from urllib.parse import urlsplit

from . import ROOT, wait_for

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def server(arguments, port, log, folder=ROOT, **environment):
    def listening():
        assert process.poll() is None, log.read_text()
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
    return server(["panel", "serve", "app.py", "--address", "localhost", "--port", port], port, log, **environment)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        yield browser
        browser.close()


class Tab:
    def __init__(self, browser, url, width=1366, height=768):
        self.errors, self.outside = [], []
        self.page = page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.route(lambda url: urlsplit(url).hostname not in ("localhost", "127.0.0.1", None), self._refuse)
        page.goto(url)

    def _refuse(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True).filter(visible=True).first

    def press(self, name):
        self.button(name).click()

    def type(self, label, text):
        box = self.page.get_by_label(label).filter(visible=True).first
        box.fill(text)
        box.press("Enter")

    def see(self, text):
        self.page.get_by_text(text).filter(visible=True).first.wait_for()

    def readouts(self):
        return self.page.locator(".readouts b").all_inner_texts()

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
