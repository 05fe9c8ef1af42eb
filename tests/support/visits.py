"""A visitor's pages, without a browser. A new `Visitors` on the same folder stands for a restarted server."""

import dataclasses
from urllib.parse import parse_qsl

import panel as pn

import aqmc_dash as aq
from aqmc_dash._page.host.address import open_link
from aqmc_dash._page.state.entries import Entry
from aqmc_dash._page.state.limits import StorageTerms
from aqmc_dash._page.state.session import Session
from aqmc_dash._page.style.native import SingleClick

from . import SMALL, wait_for

ANNA, BEN = "a" * 64, "b" * 64
QUICK = SMALL.replace(check_convergence=False)  # that test would double each run, and is not the subject here
ENDLESS = QUICK.replace(sweeps=None)


def terms_in(folder):
    return dataclasses.replace(StorageTerms.from_environment(), folder=folder / "store")


def visit(server, token=ANNA, p=QUICK):
    workspace = server.enter(token).workspace
    wait_for(lambda: not workspace.restoring)
    return Session(p, workspace)


def opened(query, workspace=None):
    session = Session(aq.Parameters(), workspace)
    open_link(session, dict(parse_qsl(query, keep_blank_values=True)))
    return session


def started(session):
    entry = session.runner.start()
    session.runner.wait_for_start()
    return entry


def finish(entry):
    wait_for(lambda: not entry.live)
    entry.update()
    return entry


def keep(session, result, label):
    entry = Entry.of(result, "opened from a file")
    entry.label = label
    session.workspace.add(entry)
    return entry


def few_variables(result):
    """Writing and reading a file take a time that grows with the number of its variables."""
    return result[["sign", "sign_err", "sign_lost", "energy", "energy_err", "provisional", "warnings"]]


def labels(session):
    return [entry.label for entry in session.workspace.entries]


def upload(session, name, data):
    session.editor.read_files(name, [("file.txt", data)])
    wait_for(lambda: session.attend() or name in session.form.readings or session.planner.problem)


def _visible_buttons(part):
    if part.visible and isinstance(part, pn.widgets.Button | SingleClick):
        yield part
    elif part.visible:
        for child in getattr(part, "objects", ()):
            yield from _visible_buttons(child)


def buttons(page):
    """Those that can be pressed, by their labels."""
    page.refresh()
    found = list(_visible_buttons(page.panel))
    return {part.label: part for part in reversed(found) if not getattr(part, "disabled", False)}


def press(page, label):
    buttons(page)[label].clicks += 1
    page.refresh()
