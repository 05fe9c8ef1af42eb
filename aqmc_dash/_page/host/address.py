"""The settings in the page's URL, so that a link reproduces a demo, and a reload or Back returns to the same place.

A link holds what differs from the defaults of `Parameters`. It names an array that is too large for it, and the result
on show, only in ways that mean nothing to another visitor.
"""

import copy
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import parse_qsl, urlencode

import numpy as np

from ..._files.stored_runs import catalogue
from ..._parameters import ARRAYS
from ..._parameters.array_values import cell_of
from ..course.catalogue import open_named
from ..course.lessons import DEMO
from ..state.entries import FROM_GALLERY, stored_entry
from ..state.parsing import OPERATORS, as_text
from ..state.scenarios import draft
from ..state.session import Session
from ..state.uploads import digest
from ..tabs import TABS

_NOT_OURS = ("bokeh-", "utm_", "fbclid", "gclid")  # added by Bokeh, and by the sites that a link is posted on
_LONGEST_NAME = 60  # of an unknown setting, which an error message repeats
_UPLOAD = "upload-"
_PICK = "show-"  # before the name of a list that chooses what a view shows
_DRAFT = "changed"  # in place of the name of a lesson whose settings the user has taken elsewhere
_LONGEST_OPERATORS = 4000  # characters; with their escapes, they then stay within the 8 kB that proxies allow
_LOST_OPERATORS = "This link used operators that are too long to travel with it. Paste them here."
_LOST_UPLOAD = "This link used a file that cannot travel with it. Upload that file here."


def query_of(session: Session) -> str:
    """The view is always named, since a bare address is the demo."""
    query = {"view": session.navigator.tab}
    if session.form.lesson:
        query["lesson"] = session.form.lesson
    elif session.form.scenario:
        query["lesson"] = _DRAFT
    query |= {_PICK + name: option for name, option in session.navigator.picks.items()}
    if session.navigator.chosen:
        entry = session.workspace.find(session.navigator.chosen)
        query["gallery" if entry and entry.origin == FROM_GALLERY else "result"] = session.navigator.chosen
    for name, value in session.form.typed.items():
        query[name] = _in_address(name, value)
    return urlencode(query, safe="[],")


def _in_address(name: str, value: str | np.ndarray) -> str:
    if not isinstance(value, str):
        return _UPLOAD + digest(name, value)
    if name == OPERATORS and len(value) > _LONGEST_OPERATORS:
        return _UPLOAD + hashlib.sha256(value.encode(errors="replace")).hexdigest()[:16]
    return value


def remember_address(session: Session) -> None:
    session.workspace.remember(query_of(session), copy.copy(session.form))


def open_link(session: Session, query: Mapping[str, str]) -> None:
    """It starts no run, and removes nothing."""
    given = {name[:_LONGEST_NAME]: value for name, value in query.items() if not name.startswith(_NOT_OURS)}
    if not given:
        given = _for_bare_address(session)
    address = urlencode(given, safe="[],")
    if not given or address == query_of(session):
        return
    tab = given.pop("view", "")
    tab = tab if tab in TABS else ""
    lesson = given.pop("lesson", "")
    result = given.pop("result", "")
    gallery = given.pop("gallery", None)
    picked = [name for name in given if name.startswith(_PICK)]
    session.navigator.picks = {name.removeprefix(_PICK): given.pop(name) for name in picked}

    if tab and (form := session.workspace.forms.get(address)):
        session.navigator.return_to(form, tab)
    else:
        _open_settings(session, given, lesson, tab)
    if gallery is not None:
        _open_gallery(session, gallery, tab)
    elif result:
        session.navigator.chosen = result[:_LONGEST_NAME]


def _for_bare_address(session: Session) -> dict[str, str]:
    """A visitor who has work here returns to it. A page that its program has set up stays so."""
    workspace = session.workspace
    if session.form.typed or session.navigator.chosen:
        return {}
    if not (workspace.entries or workspace.uploads or workspace.restoring):
        return {"lesson": DEMO}
    if workspace.archive is None:
        return {}
    return dict(parse_qsl(workspace.address, keep_blank_values=True)) or {"lesson": DEMO}


def _open_settings(session: Session, given: Mapping[str, str], lesson: str, tab: str) -> None:
    typed = {name: _array_for(session, name, text) if name in ARRAYS else text for name, text in given.items()}
    if given.get(OPERATORS, "").startswith(_UPLOAD):
        typed[OPERATORS] = _operators_for(session, given[OPERATORS])
    lost = [name for name, value in typed.items() if value is None]
    typed = {name: value for name, value in typed.items() if value is not None}
    if lesson == _DRAFT:
        session.navigator.enter_scenario(draft(typed)._replace(tab=tab or "live"))
    elif not (lesson and open_named(session, lesson, typed or None, tab or None)):
        session.navigator.load(typed or session.first_settings, tab or "live")
    for name in lost:
        session.editor.refuse(name, _LOST_OPERATORS if name == OPERATORS else _LOST_UPLOAD)


def _operators_for(session: Session, text: str) -> str | None:
    """The operators that this text stands for, if the visitor has typed them lately or run them."""
    forms = (session.form, *session.workspace.forms.values())
    known = [session.first_settings.get(OPERATORS), *(form.typed.get(OPERATORS) for form in forms)]
    known += [as_text(entry.request.p.observables) for entry in session.workspace.entries]
    return next((one for one in known if one and _in_address(OPERATORS, one) == text), None)


def _array_for(session: Session, name: str, text: str) -> Any:
    """The upload or the array that this text stands for, or else the text. None if it names what is not here."""
    for upload in session.workspace.uploads:
        if upload.name == name and text in (_UPLOAD + upload.key, upload.text):
            return upload.reading
    if not text.startswith(_UPLOAD):
        return text
    return next((array for array in _known_arrays(session, name) if text == _UPLOAD + digest(name, array)), None)


def _known_arrays(session: Session, name: str) -> Iterator[np.ndarray]:
    """Those that came from the page's program, or with another file."""
    beside = [cell_of(upload.reading).get(name) for upload in session.workspace.uploads]
    for array in (session.first_settings.get(name), session.form.typed.get(name), *beside):
        if isinstance(array, np.ndarray):
            yield array


def _open_gallery(session: Session, name: str, tab: str) -> None:
    if name not in catalogue():
        session.navigator.go_to("gallery")
        message = f"The gallery has no run named {name[:_LONGEST_NAME]!r}. Choose one of these."
        session.planner.complain(ValueError(message))
        return
    entry = session.workspace.find(name) or stored_entry(name)
    session.workspace.add(entry)
    session.navigator.chosen = name
    session.navigator.go_to(tab or entry.home)
