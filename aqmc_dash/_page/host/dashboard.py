"""The public dashboard."""

from typing import Any

import panel as pn
import xarray as xr

from ..._parameters import (
    NAMES,
    Parameters,
    quietly_replaced,
    values_of,
)
from ..._studies.running import Simulation
from ..state.form import as_text
from .address import read_address
from .embedding import Live, Source, is_served, session_for
from .page import TABS, Page


class Dashboard(Live):
    """The whole page, for a server or a notebook cell. It opens on Parameters, a Simulation or a Dataset.

    `parameters` follows the controls, and setting one of its attributes moves them.
    """

    def __init__(self, source: Source = None) -> None:
        super().__init__(session_for(source))
        self._parameters, self._copying = quietly_replaced(self._session.form.p), False
        self._parameters.param.watch(self._to_controls, list(NAMES))
        self._session.on_parameters = self._from_controls

    def _from_controls(self, p: Parameters) -> None:
        self._copying = True
        try:
            self._parameters.param.update(values_of(p))
        finally:
            self._copying = False

    def _to_controls(self, *events: Any) -> None:
        if not self._copying:
            for event in events:
                self._session.edit(event.name, as_text(event.new))

    @property
    def parameters(self) -> Parameters:
        return self._parameters

    @property
    def simulation(self) -> Simulation | None:
        """The work that Run last started."""
        entry = self._session.current
        if entry and (starting := entry.starting):
            return starting.result()
        return entry.simulation if entry else None

    def snapshot(self) -> xr.Dataset:
        """What that work has measured so far."""
        if simulation := self.simulation:
            return simulation.snapshot()
        raise RuntimeError("Nothing has been run yet. Press Run, or call start().")

    def start(self) -> Simulation:
        """Press Run."""
        self._session.start()
        if simulation := None if self._session.problem else self.simulation:
            return simulation
        raise self._session.problem or RuntimeError("The run was stopped as it began.")

    def stop(self) -> None:
        """Press Stop."""
        self._session.stop()

    def __panel__(self) -> Any:
        if served := is_served():
            read_address(self._session, TABS)
            pn.state.onload(self._session.scheduler.warm_up)
        else:
            self._session.scheduler.warm_up()
        page = Page(self._session, owns_address=served)
        return self._animated(page.panel, page.refresh)

    def show(self, title: str | None = "aqmc-dash", port: int = 0, address: str = "localhost", **options: Any) -> Any:
        """Open in a browser, on this machine only unless `address` says otherwise."""
        return pn.serve(
            self.__panel__, title=title, port=port, address=address, show=options.pop("open", True), **options
        )
