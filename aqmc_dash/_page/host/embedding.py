"""Live components in a server or a notebook: their timer, and their end."""

from collections.abc import Callable
from typing import Any

import panel as pn
import xarray as xr

from ..._errors import ParameterError
from ..._parameters import Parameters
from ..._studies.running import Simulation, checked
from ..controls.sidebar import status
from ..state.entries import FROM_PYTHON, Entry
from ..state.session import Session
from ..state.workspace import Workspace
from ..style.widgets import Text, column, is_served, locked
from ..tabs import TABS
from .connection import Connection
from .notebook import CellOutput, kernel, prepare_cell
from .page import make_view
from .ticker import Ticker

Source = Parameters | Simulation | xr.Dataset | None


def session_for(source: Source, workspace: Workspace | None = None) -> Session:
    if not isinstance(source, Simulation | xr.Dataset):
        return Session(Parameters() if source is None else checked(source), workspace)
    entry = Entry.of(source, FROM_PYTHON)
    entry.key = "python"  # a served program hands it in again with every page, and it must not pile up
    session = Session(entry.request.p, workspace)
    session.navigator.show(entry)
    if entry.simulation and not (session.workspace.current and session.workspace.current.live):
        session.workspace.current = entry
    return session


class Live(pn.viewable.Viewer):
    """Each display of it is a page of its own on one session."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._tickers: list[Ticker] = []
        if is_served():  # it was made for one connection; otherwise it outlives the pages that show it
            pn.state.on_session_destroyed(lambda context: self._close())
        elif kernel():
            prepare_cell(self._close)

    def _close(self, *_: Any) -> None:
        self._session.close()
        while self._tickers:
            self._tickers.pop().stop()

    def _animated(self, root: Any, refresh: Callable[[], None], connection: Connection | None = None) -> Any:
        if is_served():
            ticker = Ticker(self._session, refresh, connection)
            pn.state.on_session_destroyed(lambda context: ticker.stop())
        elif kernel():
            root = CellOutput(root, sizing_mode="stretch_width")
            self._tickers.append(Ticker(self._session, lambda: root.refresh(refresh)))
        return root


class _SingleView(Live):
    def __panel__(self) -> Any:
        session = self._session
        line = Text(max_width=620)

        def refresh() -> None:
            line.show(status(session) if session.workspace.current else "")
            shown.refresh()

        shown = make_view(session.navigator.tab, session, locked(refresh))
        shown.options.visible = False
        refresh()
        return self._animated(column(line.pane, shown.panel), refresh)


def view(name: str, source: Source = None) -> pn.viewable.Viewer:
    """One tab of the dashboard, for a notebook cell or a page of your own.

    Parameters
    ----------
    name : str
        "compare", "signs", "schedule", "live", "correlations", "lattice", "spectra", "quantities", "optimise" or
        "chern".
    source : Parameters, Simulation or xarray.Dataset, optional
        What to show. The view of a Simulation follows it live.

    Returns
    -------
    panel.viewable.Viewer
        It is drawn when it is the last value of a cell.

    Raises
    ------
    ParameterError
        If there is no view of this name.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> lattice = aq.view("lattice", aq.Parameters(lattice="kagome"))
    """
    names = [key for key, tab in TABS.items() if tab.embeds]
    if name not in names:
        raise ParameterError("name", f"There is no view {name!r}. Choose from {', '.join(names)}.")
    session = session_for(source)
    session.showing.shows_examples = source is None  # an example would pass for the result of the caller's own model
    session.navigator.go_to(name)
    return _SingleView(session)
