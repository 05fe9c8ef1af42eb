"""The server's end of a served page: who the visitor is, whether the browser answers, and where it stands."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import panel as pn
import param
from bokeh.core.templates import FILE
from panel.reactive import ReactiveHTML

from ..state.session import Session
from ..state.visitors import Visitor, server_visitors, token_or_new
from .address import open_link, query_of, remember_address

_COOKIE = "aqmc_visitor"
_SCRIPT = Path(__file__).with_name("connection.js").read_text(encoding="utf-8")
_BETWEEN_BEATS = 2.0  # seconds
_MOST_UNANSWERED = 5  # beats are counted and not timed, so that a server that was busy does not blame the browser
_PATIENCE = 0.2  # seconds for which a page waits for the visitor's uploads to be read from disk
# Without the first line, a phone lays the page out for a desktop and then shrinks it. The script is in the head as
# well as in the component, so that it also watches over a page whose connection never opens.
_TEMPLATE = """{% block postamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
<script>{{ connection_script | safe }}</script>
{% endblock %}"""


def enter() -> Visitor | None:
    """The visitor whose request is being served, if the page is theirs alone.

    An address can name Bokeh's session, and then anyone who has that address gets the same page. So can everyone, under
    `--reuse-sessions`. Such a page must know neither the token nor the work of whoever happens to open it first.
    """
    visitors = server_visitors()
    uri = getattr(pn.state.curdoc.session_context.request, "uri", None)
    if not isinstance(uri, str):  # `--warm` runs the page once without a request
        return None
    arguments = dict(parse_qsl(urlsplit(uri).query, keep_blank_values=True))
    if pn.config.reuse_sessions or arguments.keys() & {"bokeh-session-id", "bokeh-token"}:
        return None
    visitor = visitors.enter(token_or_new(pn.state.cookies.get(_COOKIE)))
    pn.state.on_session_destroyed(lambda context: visitors.leave(visitor))
    return visitor


class Channel(ReactiveHTML):  # Bokeh 3.10 does not send the definition of a class named with an underscore
    token = param.String()
    address = param.Dict({})
    beat = param.Integer()
    echo = param.Integer()  # the last beat that the browser has received
    asked = param.Dict()  # the address to which Back or Forward has led

    _template = "<span hidden></span>"
    _scripts = {
        "render": f"{_SCRIPT};\nwindow.aqmcConnection.attach(data, model.document)",
        "address": "window.aqmcConnection?.showAddress(data.address)",
        "beat": "window.aqmcConnection?.beat(); data.echo = data.beat",
    }


class Connection:
    def __init__(self, session: Session, visitor: Visitor | None, changed: Callable[[], None]) -> None:
        self._session = session
        self._visitor = visitor
        self._changed = changed
        self._beaten_at = 0.0
        self._steps_seen = session.navigator.steps
        self._error: Exception | None = None  # of the form, when it was last remembered
        self._step = 0  # rises when the browser should add to its history
        self.panel = Channel(token=visitor.token if visitor else "", width=0, height=0, margin=0)
        self.panel.param.watch(self._hear, "echo")
        self.panel.param.watch(self._go_back_or_forward, "asked")

        document = pn.state.curdoc
        document.config.reconnect_session = False  # Bokeh's own way would lose the updates in between
        if document.template is FILE:
            document.template = _TEMPLATE
            document.template_variables["connection_script"] = _SCRIPT

        arguments = pn.state.session_args.items()
        self._link: dict[str, str] | None = {name: values[-1].decode(errors="replace") for name, values in arguments}
        if visitor:
            visitor.has_uploads.wait(_PATIENCE)
        self._open_link()

    def _open_link(self) -> None:
        if self._link is None or (self._visitor and not self._visitor.has_uploads.is_set()):
            return
        open_link(self._session, self._link)
        self._link = None
        self._steps_seen = self._session.navigator.steps

    def _go_back_or_forward(self, event: Any) -> None:
        self._link = dict(parse_qsl(str(event.new.get("query")), keep_blank_values=True))
        self._open_link()
        self._changed()

    def show_address(self) -> None:
        session = self._session
        if self._link is not None:
            return
        if session.navigator.steps != self._steps_seen:
            self._steps_seen = session.navigator.steps
            self._step += 1
        address = {"query": query_of(session), "step": self._step, "asked": (self.panel.asked or {}).get("at")}
        # A refused file changes the form, but not the address.
        if address != self.panel.address or session.form.error is not self._error:
            self.panel.address = address
            self._error = session.form.error
            remember_address(session)

    def _hear(self, _: Any) -> None:
        if self._visitor:
            self._visitor.see()

    def attend(self) -> bool:
        """Send a heartbeat if one is due, and say whether the browser still answers them."""
        self._open_link()
        if time.monotonic() - self._beaten_at > _BETWEEN_BEATS:
            self._beaten_at = time.monotonic()
            self.panel.beat += 1
        return bool(self.panel.beat - self.panel.echo <= _MOST_UNANSWERED)
