"""The public dashboard."""

from typing import Any

import panel as pn
import xarray as xr

from ..._parameters import NAMES, Parameters, overwrite, quietly_replaced
from ..._studies.forecast import prepare
from ..._studies.running import Simulation
from ..style.widgets import is_served
from .connection import enter
from .embedding import Live, Source, session_for
from .login import repair_login
from .page import Page


class Dashboard(Live):
    """The whole page, for a server or a notebook cell.

    Parameters
    ----------
    source : Parameters, Simulation or xarray.Dataset, optional
        The settings to start from, a run to follow, or a result to show. Without it, a served page opens on a
        stored comparison, and a notebook on the default parameters. A dashboard that a server makes for a request,
        as in app.py, shows the runs and results of the visitor who sent it.

    Attributes
    ----------
    parameters : Parameters
        It follows the controls, and setting one of its attributes moves them.
    simulation : Simulation or None
        The work that Run last started.

    Raises
    ------
    TypeError
        If `source` is of another type.
    ParameterError
        If an environment variable that limits the page, such as AQMC_MAX_SITES, is malformed.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> board = aq.Dashboard(aq.Parameters(U=6))
    >>> board.parameters.beta = 4
    >>> board.parameters
    Parameters(U=6.0, beta=4.0)
    """

    def __init__(self, source: Source = None) -> None:
        self._visitor = enter() if is_served() else None
        super().__init__(session_for(source, self._visitor.workspace if self._visitor else None))
        self._parameters = quietly_replaced(self._session.form.p)
        self._copying = False
        self._parameters.param.watch(self._to_controls, list(NAMES))
        self._session.planner.on_parameters = self._from_controls
        repair_login()

    def _from_controls(self, p: Parameters) -> None:
        self._copying = True
        try:
            overwrite(self._parameters, p)
        finally:
            self._copying = False

    def _to_controls(self, *events: Any) -> None:
        if not self._copying:
            self._session.editor.edit({event.name: event.new for event in events})

    @property
    def parameters(self) -> Parameters:
        """The settings of the controls."""
        return self._parameters

    @property
    def simulation(self) -> Simulation | None:
        """The work that Run last started."""
        self._session.runner.wait_for_start()
        entry = self._session.workspace.current
        return entry.simulation if entry else None

    def snapshot(self) -> xr.Dataset:
        """What the work that Run last started has measured so far.

        Returns
        -------
        xarray.Dataset
            A result in the usual format.

        Raises
        ------
        RuntimeError
            If nothing has been run yet.

        Examples
        --------
        >>> import aqmc_dash as aq
        >>> board = aq.Dashboard(aq.Parameters(nx=4, ny=1, U=0, mu=0, sweeps=10))
        >>> _ = board.start().wait()
        >>> round(float(board.snapshot().density), 6)
        1.0
        """
        if simulation := self.simulation:
            return simulation.snapshot()
        raise RuntimeError("Nothing has been run yet. Press Run, or call start().")

    def start(self) -> Simulation:
        """Press Run.

        Returns
        -------
        Simulation
            The work, which goes on in the background.

        Raises
        ------
        ParameterError
            If a control holds an invalid value.

        Examples
        --------
        >>> import aqmc_dash as aq
        >>> board = aq.Dashboard(aq.Parameters(nx=4, ny=1, U=0, mu=0, sweeps=10))
        >>> float(board.start().wait().sign)
        1.0
        """
        self._session.planner.wait()
        self._session.attend()
        entry = self._session.runner.start(may_ask=False)
        self._session.runner.wait_for_start()
        if entry and entry.simulation:
            return entry.simulation
        raise self._session.planner.problem or RuntimeError("The run was stopped as it began.")

    def stop(self) -> None:
        """Press Stop.

        Returns
        -------
        None
            What was measured stays in `snapshot()`.

        Examples
        --------
        >>> import aqmc_dash as aq
        >>> board = aq.Dashboard(aq.Parameters(nx=4, ny=1, sweeps=None))
        >>> simulation = board.start()
        >>> board.stop()
        >>> simulation.state
        'stopped'
        """
        self._session.runner.stop()

    def __panel__(self) -> Any:
        prepare(self._session.workspace.executor)
        page = Page(self._session, is_served(), self._visitor)
        return self._animated(page.panel, page.refresh, page.connection)

    def show(self, title: str | None = "aqmc-dash", port: int = 0, address: str = "localhost", **options: Any) -> Any:
        """Open the page in a browser.

        Every tab shows this one dashboard, whose runs and results last as long as the program does.

        Parameters
        ----------
        title : str, optional
            Of the browser's tab.
        port : int, optional
            Any free one by default.
        address : str, optional
            By default the page is served to this machine only.
        **options
            `open=False` starts no browser. The others go to `panel.serve`.

        Returns
        -------
        Server or thread
            Whatever `panel.serve` returns.

        Raises
        ------
        OSError
            If the port is in use.

        Examples
        --------
        >>> import aqmc_dash as aq
        >>> server = aq.Dashboard().show(open=False, start=False, verbose=False)
        >>> server.address
        'localhost'
        >>> server.unlisten()
        """
        prepare(self._session.workspace.executor)
        return pn.serve(
            self.__panel__, title=title, port=port, address=address, show=options.pop("open", True), **options
        )
