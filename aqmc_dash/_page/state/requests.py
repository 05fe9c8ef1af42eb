"""A piece of work as the call that would start it from Python: its program, its cost and its snippet."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.record import parameters_of
from ..._errors import ParameterError
from ..._parameters import Parameters, changed_values, model_of, quietly_replaced
from ..._studies.axes import Axes, axes_of, contenders, grid, parse_axes
from ..._studies.chern import BerryScan, correlation_scan, flux_scan
from ..._studies.forecast import memory_bytes, run_seconds
from ..._studies.optimiser import FRESH_LENGTH, Optimiser
from ..._studies.running import duration
from ..._studies.scan import Scan
from ..._studies.study import Study
from ..style.markup import model_name
from ..style.theme import look_of
from .options import RANGES, USUAL_VALUES, TaskOptions, split_numbers

MAX_SITES_VARIABLE = "AQMC_MAX_SITES"
MAX_PAGE_POINTS = 100  # the page redraws every point twice a second
_DIAGNOSTICS = {"correlations": "chern_correlations", "flux": "flux_insertion", "berry": "berry_flux"}
_NAMES = {
    "optimise": "Search",
    "chern_correlations": "Edge correlations",
    "flux_insertion": "Flux insertion",
    "berry_flux": "Berry flux",
}
SYMBOLS = {"beta": "β", "dtau": "Δτ", "target_density": "n", "beta_trial": "β_T", "mu": "μ"}


def check_sites(sites: int, name: str = "nx") -> None:
    limit = os.environ.get(MAX_SITES_VARIABLE, "")
    if limit.isdecimal() and sites > int(limit):
        raise ParameterError(name, f"This server allows {limit} sites, not {sites}. Use a smaller lattice.")


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_literal(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    return 'float("inf")' if value == math.inf else repr(value)


@dataclass(frozen=True, eq=False)
class Request:
    function: str  # of the public interface
    p: Parameters
    keywords: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def axes(self) -> Axes:
        return parse_axes(self.keywords) if self.function == "scan" else {}

    def program(self) -> Study:
        largest = max((changes.get("nx", 0) for entries in self.axes.values() for _, changes in entries), default=0)
        check_sites(largest**2)
        check_sites(max(model_of(p).sites for p in grid(self.p, self.axes)))
        if self.function == "optimise":
            ranges = dict(self.keywords)
            floor, evaluations = ranges.pop("min_sign"), ranges.pop("evaluations")
            return Optimiser(self.p, ranges, floor, evaluations)
        if self.function == "berry_flux":
            return BerryScan(self.p, self.keywords["grid"])
        special = {"chern_correlations": correlation_scan, "flux_insertion": flux_scan}
        return special[self.function](self.p) if self.function in special else Scan(self.p, self.axes)

    @cached_property
    def _runs(self) -> list[Parameters]:
        """Those that take time: the controls at U = 0 take none."""
        side = self.keywords.get("grid", 0)
        search = self.keywords.get("evaluations", 0) + FRESH_LENGTH
        repeats = {"optimise": search, "flux_insertion": 2, "berry_flux": 2 * side * (side + 1)}
        return grid(self.p, self.axes) * repeats.get(self.function, 1)

    def cost(self, workers: int) -> str:
        runs, limit = self._runs, self.p.time_limit or math.inf
        cores = min(workers, sum(p.chains for p in runs))
        seconds = min(sum(map(run_seconds, runs)) / cores, limit)
        if math.isinf(seconds):
            time = "until the target error" if self.p.target_error else "until stopped"
        else:
            time = f"{'at most' if self.p.target_error else 'about'} {duration(seconds)}"
        memory = memory_bytes(runs, workers) / 2**30
        return f"{time} on {cores} core{'s' * (cores > 1)}, {memory:.1f} GB"

    @property
    def title(self) -> str:
        varied = [SYMBOLS.get(dim, dim) for dim in self.axes if dim not in ("contender", "method")]
        if self.function in _NAMES:
            return _NAMES[self.function]
        return f"Scan over {' and '.join(varied)}" if varied else "Race" if self.axes else look_of(self.p).label

    @property
    def label(self) -> str:
        return f"{self.title}: {model_name(self.p, self.axes)}"

    def snippet(self) -> str:
        # The default number of chains depends on the machine, and a time limit changes that of sweeps.
        values = changed_values(self.p) | {name: getattr(self.p, name) for name in ("sweeps", "chains", "seed")}
        lines = "".join(f"    {name}={_literal(value)},\n" for name, value in values.items())
        keywords = "".join(f", {name}={_literal(value)}" for name, value in self.keywords.items())
        return f"import aqmc_dash as aq\n\np = aq.Parameters(\n{lines})\nds = aq.{self.function}(p{keywords})\n"


@contextmanager
def _blamed_on(control: str) -> Iterator[None]:
    try:
        yield
    except ParameterError as error:
        raise ParameterError(control, str(error)) from None


def _comparison(p: Parameters, options: TaskOptions) -> Request:
    keywords: dict[str, Any] = {"contender": contenders(options.cold, options.projector == "yes")}
    with _blamed_on("cold"):
        quietly_replaced(p, **keywords["contender"]["aqmc_cold"])
    if options.scan == "race":
        return Request("scan", p, keywords)
    with _blamed_on("values"):
        words = split_numbers("values", options.values or USUAL_VALUES[options.scan])
        if len(words) * len(keywords["contender"]) > MAX_PAGE_POINTS:
            raise ParameterError("values", f"The page scans up to {MAX_PAGE_POINTS} points. Give fewer values.")
        (entries,) = parse_axes({options.scan: words}).values()
        values = sorted(label for label, _ in entries)
        check_sites(values[-1] ** 2 * (options.scan == "size"))
        request = Request("scan", p, keywords | {options.scan: values})
        request.cost(1)  # builds, and so checks, every point's parameters
    return request


def _search(p: Parameters, options: TaskOptions) -> Request:
    ranges = {}
    for control in RANGES:
        with _blamed_on(control):
            name, words = control.removesuffix("_range"), split_numbers(control, getattr(options, control))
            if len(words) not in (0, 2):
                raise ParameterError(control, f"The range of {name} needs two numbers, such as 0 1.")
            if words:
                ranges[name] = [getattr(quietly_replaced(p, **{name: word}), name) for word in words]
    return Request("optimise", p, ranges | {"min_sign": options.min_sign, "evaluations": options.evaluations})


def request_for(task: str, p: Parameters, options: TaskOptions) -> Request:
    """What Run starts on the tab of this name."""
    if task == "chern":
        keywords = {"grid": options.grid} if options.diagnostic == "berry" else {}
        return Request(_DIAGNOSTICS[options.diagnostic], p, keywords)
    return {"compare": _comparison, "optimise": _search}[task](p, options) if task != "run" else Request("run", p)


def request_behind(result: xr.Dataset) -> Request:
    """What would make this result again. For a search, that is its winner's run."""
    p = parameters_of(result)
    if "berry_grid" in result.attrs:
        return Request("berry_flux", p, {"grid": int(result.attrs["berry_grid"])})
    keywords = {
        dim.removeprefix("target_") if dim == "target_density" else dim: (
            dict(entries) if dim == "contender" else [label for label, _ in entries]
        )
        for dim, entries in axes_of(result).items()
    }
    return Request("scan" if keywords else "run", p, keywords)
