"""One line in the list of results: a run in progress, a finished one or a stored one."""

import itertools
from concurrent.futures import Future
from functools import cached_property

import xarray as xr

from ..._analysis.record import parameters_of
from ..._files.gallery import stored
from ..._parameters import Parameters, model_of
from ..._studies.axes import axes_of, grid
from ..._studies.running import ENDED, Simulation
from .evidence import Evidence
from .requests import Request, request_behind

_numbers = itertools.count()


class Entry:
    def __init__(self, request: Request, origin: str = "") -> None:
        """`origin` says where a result that this page did not compute came from."""
        self.request, self.origin, self.label = request, origin, request.label
        self.number = self.looked_at = next(_numbers)
        self.starting: Future[Simulation] | None = None  # large lattices take seconds to set up
        self.simulation: Simulation | None = None
        self.result: xr.Dataset | None = None
        self.version = -1  # of the simulation, when `result` was taken
        self.overlaid = self.kept = False
        self.followed = False  # follow mode started it
        self.failure = ""
        self.evidence: Evidence | None = None  # whether a result makes its lesson's point
        self.concluded = False  # it was stopped because it does

    @classmethod
    def of(cls, source: Simulation | xr.Dataset, origin: str = "") -> "Entry":
        result = source.snapshot() if isinstance(source, Simulation) else source
        entry = cls(request_behind(result), origin)
        entry.result, entry.simulation = result, source if isinstance(source, Simulation) else None
        return entry

    def look(self) -> None:
        self.looked_at = next(_numbers)

    @property
    def home(self) -> str:
        """The tab that shows it best."""
        result, function, model = self.result, self.request.function, model_of(self.request.p)
        alone = "spectra" if model.dynamics else "optimise" if model.optimises and not model.free else "live"
        if result is None:
            return {"run": alone, "scan": "compare", "optimise": "optimise"}.get(function, "chern")
        if "tried_energy" in result:
            return "optimise"
        dims = set(result["sign"].dims)
        edge = "pair_s_profile" in result and dims == {"U"} and 0 in result["U"]
        flux = "bound_charge" in result and dims == {"U", "flux_spins"}
        if edge or flux or "berry_flux" in result or function == "chern_correlations":
            return "chern"
        return "compare" if dims else alone

    @property
    def state(self) -> str:
        if self.simulation:
            return self.simulation.state
        return "running" if self.starting else str(self.result.attrs.get("state")) if self.result else "failed"

    @property
    def live(self) -> bool:
        return bool(self.starting or (self.simulation and self.simulation.state not in ENDED))

    @property
    def has_data(self) -> bool:
        """Whether anything has been sampled yet. A result that was handed in is shown in any case."""
        return self.result is not None and bool(self.origin or self.result.attrs["core_seconds"] > 0)

    @property
    def stale(self) -> bool:
        return self.simulation is not None and self.simulation._run.version != self.version

    def update(self) -> None:
        if self.simulation and self.stale:
            run = self.simulation._run
            version = run.version
            self.result, self.version, self.failure = run.snapshot(), version, str(run.error or "")
            if self.evidence and self.live and self.has_data and self.evidence(self.result):
                self.concluded = True
                self.simulation.cancel()

    @cached_property
    def _grid(self) -> list[Parameters]:
        assert self.result is not None
        return grid(self.request.p, axes_of(self.result))

    def settings_of(self, point: int) -> Parameters:
        """Of a point of the result, counted in C order."""
        assert self.result is not None
        chosen = "tried_energy" in self.result or (model_of(self.request.p).optimises and not self.request.axes)
        return parameters_of(self.result) if chosen else self._grid[point]


def stored_entry(name: str, origin: str = "stored run") -> Entry:
    entry = Entry.of(stored(name), origin)
    entry.label = stored(name).attrs["label"]
    return entry
