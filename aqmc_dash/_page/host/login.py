"""A repair of the login page of `panel serve --basic-auth`."""

from typing import Any

from panel.auth import BasicLoginHandler

_post = BasicLoginHandler.post


def _post_without_query(handler: Any) -> Any:
    """Before version 1.11, Panel appends "?error=..." to the whole address after a wrong password.

    If the address already has a query, as "/login?next=/app" does, the page that follows fails with HTTP 500.
    The destination is not lost with the query, because Panel also keeps it in a cookie.
    """
    handler.request.uri = handler.request.path
    return _post(handler)


def repair_login() -> None:
    BasicLoginHandler.post = _post_without_query
