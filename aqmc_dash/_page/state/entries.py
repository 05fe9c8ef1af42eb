"""One line in the list of results: a run in progress, a finished one or a stored one."""

import itertools
import secrets
import threading
import time
from concurrent.futures import Future
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._analysis.decays import fitted_alike
from ..._analysis.record import parameters_of
from ..._files.stored_runs import stored
from ..._parameters import Parameters, model_of
from ..._studies.axes import axes_of, grid
from ..._studies.running import ENDED, Simulation
from ..._work.scheduler import EXITING
from .evidence import Evidence
from .requests import Request, request_behind

FROM_GALLERY = "stored run"
FROM_PYTHON = "from Python"
MAX_LABEL = 200  # characters
_numbers = itertools.count(1)


class Snapshot(NamedTuple):
    result: xr.Dataset
    version: int


def _as_interrupted(result: xr.Dataset, failure: str) -> xr.Dataset:
    """A server that is stopped ends its pool before it saves its runs, which is no fault of theirs."""
    lines = [line for line in result.attrs["warnings"].splitlines() if failure not in line]
    if "warnings" in result:
        texts = np.char.replace(result["warnings"].values.astype(str), failure, "")
        result = result.assign(warnings=result["warnings"].copy(data=np.char.strip(texts)))
    return result.assign_attrs(state="running", warnings="\n".join(lines))


class Entry:
    def __init__(self, request: Request, origin: str = "") -> None:
        """`origin` says where a result that this page did not compute came from."""
        self.request = request
        self.origin = origin
        self.label = request.label
        self.number = next(_numbers)
        self.key = secrets.token_hex(6)  # names it in its visitor's addresses and files
        self.created = time.time()
        self.starting: Future[Simulation] | None = None  # large lattices take seconds to set up
        self.simulation: Simulation | None = None
        self.newest: Snapshot | None = None  # a thread may replace it at any time
        self.result: xr.Dataset | None = None  # what the views draw, which stays the same while they do
        self.version = 0  # of `result`
        self.failure = ""
        self.overlaid = False
        self.interrupted = False  # the server ended while it ran
        self.followed = False  # follow mode started it
        self.brief = False  # it is a lesson's or a small preset's, which the next one may end without asking
        self.ghosts: list[Entry] = []  # the runs that follow mode showed before it, oldest first
        self.evidence: Evidence | None = None  # whether a result makes its lesson's point
        self.concluded = False  # it was stopped because it does
        self._taken_at: int | None = None  # the simulation's revision, when `newest` was taken
        self._updating = threading.Lock()

    @classmethod
    def of(cls, source: Simulation | xr.Dataset, origin: str = "") -> "Entry":
        result = source.snapshot() if isinstance(source, Simulation) else fitted_alike(source)
        entry = cls(request_behind(result), origin)
        entry.result = result
        entry.newest = Snapshot(result, entry.version)
        if isinstance(source, Simulation):
            entry.simulation = source
        return entry

    @property
    def home(self) -> str:
        """The tab that shows it best."""
        result = self.result
        function = self.request.function
        if self.request.axes.keys() == {"flux_width", "U", "flux_spins"}:
            return "chern"
        if self._is_about_quantities:
            return "quantities"
        if result is None:
            return {"run": self._home_of_one_run, "scan": "compare", "optimise": "optimise"}.get(function, "chern")
        if "tried_energy" in result:
            return "optimise"
        dims = set(result["sign"].dims)
        edge = "pair_s_profile" in result and dims == {"U"} and 0 in result["U"]
        flux = "bound_charge" in result and dims == {"U", "flux_spins"}
        if edge or flux or "berry_flux" in result or function == "chern_correlations":
            return "chern"
        return "compare" if dims else self._home_of_one_run

    @property
    def _is_about_quantities(self) -> bool:
        """A scan of one method that measures more than the sign and the energy, which Compare shows."""
        request = self.request
        is_one_method = bool(request.axes) and "method" not in request.varied
        measures_more = request.p.dynamics or request.p.observables or request.p.nz
        return is_one_method and bool(measures_more or "u_max" in request.varied)

    @property
    def _home_of_one_run(self) -> str:
        model = model_of(self.request.p)
        if model.dynamics:
            return "spectra"
        return "optimise" if model.optimises and not model.free else "live"

    @property
    def state(self) -> str:
        if self.starting:
            return "running"
        if simulation := self.simulation:
            return simulation.state
        if self.result is None:
            return "stopped" if self.interrupted else "failed"
        return str(self.result.attrs.get("state"))

    @property
    def live(self) -> bool:
        simulation = self.simulation
        return bool(self.starting or (simulation and simulation.state not in ENDED))

    @property
    def has_data(self) -> bool:
        """Whether there is anything to draw. A result that was handed in is shown in any case."""
        if self.result is None:
            return False
        attrs = self.result.attrs
        return bool(self.origin or attrs["core_seconds"] > 0 or attrs["state"] == "finished")  # U = 0 takes no time

    @property
    def can_continue(self) -> bool:
        """A search over ranges does not store its state, and the gallery's runs have lost theirs."""
        result = self.result
        if self.live or self.stale or result is None:
            return False
        if "bins" not in result or result.attrs.get("kind") == "optimisation":
            return False
        return self.state != "finished" or result.attrs["core_seconds"] > 0

    @property
    def must_start_again(self) -> bool:
        """It was interrupted, and has left nothing to go on from."""
        return self.interrupted and not (self.live or self.can_continue)

    def run_by(self, simulation: Simulation) -> None:
        self.request = self.request.lasting_as(simulation.parameters)
        vars(self).pop("_grid", None)
        self._taken_at = None
        self.simulation = simulation
        self.starting = None
        self.origin = ""
        self.interrupted = False

    @property
    def stale(self) -> bool:
        """Whether `result` lags behind the run."""
        return self._has_news() or (self.newest is not None and self.newest.version != self.version)

    def _has_news(self) -> bool:
        simulation = self.simulation
        return simulation is not None and simulation.revision != self._taken_at

    def take_snapshot(self) -> None:
        """Bring `newest` up to date. It can take seconds, so a server calls this in a thread."""
        with self._updating:
            simulation = self.simulation
            if simulation is None or not self._has_news():
                return
            revision = simulation.revision
            result = simulation.snapshot()
            failure = str(simulation.error or "")
            if failure == EXITING:
                result = _as_interrupted(result, failure)
                failure = ""
            self.failure = failure
            self.newest = Snapshot(result, next(_numbers))
            self._taken_at = revision
            if self.evidence and self.live and result.attrs["core_seconds"] > 0 and self.evidence(result):
                self.concluded = True
                simulation.cancel()

    def publish(self) -> None:
        if newest := self.newest:
            self.result, self.version = newest

    def update(self) -> None:
        self.take_snapshot()
        self.publish()

    @cached_property
    def _grid(self) -> list[Parameters]:
        assert self.result is not None
        return grid(self.request.p, axes_of(self.result))

    def settings_of(self, point: int) -> Parameters:
        """Of a point of the result, counted in C order."""
        assert self.result is not None
        chosen = "tried_energy" in self.result or (model_of(self.request.p).optimises and not self.request.axes)
        return parameters_of(self.result) if chosen else self._grid[point]


def stored_entry(name: str, origin: str = FROM_GALLERY) -> Entry:
    entry = Entry.of(stored(name), origin)
    entry.key = name
    entry.label = stored(name).attrs["label"]
    return entry
