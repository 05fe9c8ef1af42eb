"""`aqmc-dash serve`: the page of app.py, for this machine only."""

from typing import Any

import panel as pn

from ..._errors import ParameterError
from ..._studies.forecast import prepare
from ..state.visitors import server_visitors
from ..state.workspace import Workspace
from .dashboard import Dashboard


def _page() -> Any:
    return Dashboard().__panel__()


def serve(port: int, open_browser: bool) -> None:
    if not 0 < port < 65536:
        raise ParameterError("port", f"--port must lie between 1 and 65535, not {port}.")
    # A wrong scheduler address or limit fails here, and not in the first visitor's tab.
    server_visitors()
    prepare(Workspace().executor)
    origins = [f"{host}:{port}" for host in ("localhost", "127.0.0.1")]
    try:
        pn.serve(_page, port=port, address="localhost", websocket_origin=origins, title="aqmc-dash", show=open_browser)
    except OSError as error:
        raise ParameterError(
            "port", f"Port {port} cannot be used: {error.strerror}. Choose another with --port."
        ) from None
