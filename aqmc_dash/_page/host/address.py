"""The settings in the page's URL, so that a link reproduces a demo."""

from collections.abc import Collection
from urllib.parse import urlencode

import panel as pn

from ..course.lessons import LESSONS
from ..state.session import Session

_NOT_OURS = ("bokeh-", "utm_", "fbclid", "gclid")  # added by Bokeh, and by the sites that a link is posted on


def read_address(session: Session, tabs: Collection[str]) -> None:
    given = {
        name[:60]: values[-1][:400].decode(errors="replace")
        for name, values in pn.state.session_args.items()
        if not name.startswith(_NOT_OURS)
    }
    tab, lesson = given.pop("view", "live"), given.pop("lesson", "")
    if given or tab != "live" or lesson:
        usual = LESSONS[lesson].settings if lesson in LESSONS else session.form.typed
        session.load(given or usual, tab if tab in tabs else "live", lesson if lesson in LESSONS else "")


def write_address(session: Session) -> None:
    """Matrices are too large for a URL, and stay out."""
    typed = {name: value for name, value in session.form.typed.items() if isinstance(value, str)}
    place = {"view": session.tab if session.tab != "live" else "", "lesson": session.lesson}
    query = urlencode({name: value for name, value in place.items() if value} | typed)
    if location := pn.state.location:
        location.search = f"?{query}" if query else ""
