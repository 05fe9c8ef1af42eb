"""The settings in the page's URL, so that a link reproduces a demo.

A link holds what differs from the defaults of `Parameters`. Only an address with nothing in it opens on the demo.
"""

from collections.abc import Mapping
from urllib.parse import urlencode

import panel as pn

from ..course.catalogue import open_named
from ..course.lessons import DEMO
from ..state.session import Session
from ..tabs import TABS

_NOT_OURS = ("bokeh-", "utm_", "fbclid", "gclid")  # added by Bokeh, and by the sites that a link is posted on


def open_link(session: Session, query: Mapping[str, str]) -> None:
    given = {name[:60]: value for name, value in query.items() if not name.startswith(_NOT_OURS)}
    if not given and (session.form.typed or session.entries):  # the program that made this page has set it up
        return
    tab, name = given.pop("view", ""), given.pop("lesson", "" if given or "view" in query else DEMO)
    tab = tab if tab in TABS else ""
    if not open_named(session, name, given, tab):
        session.load(given or session.form.typed, tab or "live")


def query_of(session: Session) -> str:
    """Arrays that are too large for a URL stay out. The view is always named, since a bare address is the demo."""
    typed = {name: value for name, value in session.form.typed.items() if isinstance(value, str)}
    return urlencode({"view": session.tab} | ({"lesson": session.lesson} if session.lesson else {}) | typed, safe="[],")


def read_address(session: Session) -> None:
    open_link(session, {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()})


def write_address(session: Session) -> None:
    if location := pn.state.location:
        location.search = f"?{query_of(session)}"
