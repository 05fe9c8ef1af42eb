"""A piece of work as the call that would start it from Python: its study, its cost and its script."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.record import asked_parameters
from ..._figures.labels import model_name, symbol
from ..._figures.look import look_of
from ..._parameters import (
    FLUX_CENTRE,
    LENGTH,
    SAMPLING,
    Parameters,
    applies,
    changed_values,
    model_of,
    quietly_replaced,
    remarks,
    values_of,
)
from ..._studies.axes import Axes, axes_of, grid, parse_axes, scan_cautions, without_tables
from ..._studies.chern import BerryScan, correlation_scan, flux_scan
from ..._studies.contrasts import differences
from ..._studies.counting import Counted, counted
from ..._studies.forecast import memory_bytes, wall_seconds
from ..._studies.optimiser import FRESH_LENGTH, Optimiser, heat_sizes
from ..._studies.running import duration
from ..._studies.scan import Scan
from ..._studies.study import Study
from .limits import check_memory, check_sites

_NAMES = {
    "optimise": "Search",
    "chern_correlations": "Edge correlations",
    "flux_insertion": "Flux insertion",
    "berry_flux": "Berry flux",
}


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_literal(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    return 'float("inf")' if value == math.inf else repr(value)


@dataclass(frozen=True)
class Request:
    function: str  # of the public interface
    p: Parameters
    keywords: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def _counted(self) -> Counted:
        shared = changed_values(self.p)
        axes = parse_axes(self.keywords, self.p.nz is not None, shared) if self.function == "scan" else {}
        return counted(shared, axes)

    @property
    def axes(self) -> Axes:
        return self._counted.axes

    @property
    def varied(self) -> set[str]:
        """The parameters that a scan sets by itself."""
        return {name for entries in self.axes.values() for _, changes in entries for name in changes}

    @cached_property
    def runs(self) -> list[Parameters]:
        """Those that take time: the controls at U = 0 take none."""
        side = self.keywords.get("grid", 0)
        search = sum(heat_sizes(self.keywords.get("evaluations", 0))) + FRESH_LENGTH
        repeats = {"optimise": search, "flux_insertion": 2, "berry_flux": 2 * side * (side + 1)}
        return grid(self.p, self.axes) * repeats.get(self.function, 1)

    @cached_property
    def cautions(self) -> list[str]:
        """On the points of a scan, beyond those on `p`."""
        return scan_cautions(self.p, self.axes, self.runs) + self._counted.doubts if self.axes else []

    @cached_property
    def by_method(self) -> list[Parameters]:
        """The last run of each method."""
        return list({p.method: p for p in self.runs}.values())

    @cached_property
    def remarks(self) -> list[str]:
        """Those on `p` and on the points. A setting is not called ignored if another of the methods uses it."""
        used = [name for name in changed_values(self.p) if any(applies(name, values_of(p)) for p in self.by_method)]
        untrue = tuple(f"{name} is ignored" for name in used) if len(self.by_method) > 1 else ()
        return [line for line in remarks(self.p) if not line.startswith(untrue)] + self.cautions

    @property
    def _shape(self) -> dict[str, int]:
        return {dim: len(entries) for dim, entries in self.axes.items()}

    @cached_property
    def _points(self) -> list[Parameters]:
        """In an order that does not depend on that of the axes."""
        return grid(self.p, {dim: self.axes[dim] for dim in sorted(self.axes)})

    def is_like(self, other: "Request", apart_from: Collection[str] = ()) -> bool:
        """Whether both compute the same thing, for however long and with whatever random numbers."""
        if self is other:
            return True
        if self.function != other.function or self._shape != other._shape:
            return False
        ignored = (*SAMPLING, *apart_from)
        pairs = zip(self._points, other._points, strict=True)
        if any(any(differences(ours, theirs, ignored)) for ours, theirs in pairs):
            return False
        return self.function == "scan" or self.keywords == other.keywords

    def is_same_as(self, other: "Request") -> bool:
        return self.p == other.p and self.is_like(other)

    def lasting_as(self, p: Parameters) -> "Request":
        """With the length of `p`, which Continue may have raised. A search has the length of one evaluation."""
        length = {name: getattr(p, name) for name in LENGTH}
        if self.function == "optimise" or all(getattr(self.p, name) == value for name, value in length.items()):
            return self
        return replace(self, p=quietly_replaced(self.p, **length))

    def check_limits(self) -> None:
        check_sites(max(model_of(p).sites for p in self.runs))
        check_memory(memory_bytes(self.runs, 1))

    def study(self, earlier: Sequence[xr.Dataset] = ()) -> Study:
        """Tuning starts from the chemical potentials of the `earlier` results."""
        self.check_limits()
        if self.function == "optimise":
            ranges = dict(self.keywords)
            floor, evaluations = ranges.pop("min_sign"), ranges.pop("evaluations")
            return Optimiser(self.p, ranges, floor, evaluations)
        if self.function == "berry_flux":
            return BerryScan(self.p, self.keywords["grid"])
        special = {"chern_correlations": correlation_scan, "flux_insertion": flux_scan}
        return special[self.function](self.p) if self.function in special else Scan(self.p, self.axes, earlier=earlier)

    def cost(self, workers: int) -> str:
        cores = min(workers, sum(p.chains for p in self.runs))
        seconds = min(wall_seconds(self.runs, workers), self.p.time_limit or math.inf)
        if math.isinf(seconds):
            time = "until the target error" if self.p.target_error else "until stopped"
        else:
            time = f"{'at most' if self.p.target_error else 'about'} {duration(seconds)}"
        unit = "core" if cores == 1 else "cores"
        return f"{time} on {cores} {unit}, {memory_bytes(self.runs, workers) / 2**30:.1f}\u00a0GB"

    @property
    def title(self) -> str:
        varied = [symbol(dim) for dim in self.axes if dim not in ("contender", "method")]
        if self.function in _NAMES:
            return _NAMES[self.function]
        return f"Scan over {' and '.join(varied)}" if varied else "Race" if self.axes else look_of(self.p).label

    @property
    def label(self) -> str:
        return f"{self.title}: {model_name(self.p, self.axes)}"

    def snippet(self) -> str:
        # The default number of chains depends on the machine, and a time limit changes that of sweeps.
        values = changed_values(self.p) | {name: getattr(self.p, name) for name in ("sweeps", "chains", "seed")}
        has_own_centre = values.pop(FLUX_CENTRE, None)
        lines = "".join(f"    {name}={_literal(value)},\n" for name, value in values.items())
        if has_own_centre:
            lines += "    # The stored run had its flux elsewhere. To keep it there, use aq.parameters_of(result).\n"
        keywords = "".join(f", {name}={_literal(value)}" for name, value in self.keywords.items())
        return f"import aqmc_dash as aq\n\np = aq.Parameters(\n{lines})\nds = aq.{self.function}(p{keywords})\n"


def request_behind(result: xr.Dataset) -> Request:
    """What would make this result again. For a search, that is its winner's run."""
    p = asked_parameters(result)
    if "berry_grid" in result.attrs:
        return Request("berry_flux", p, {"grid": int(result.attrs["berry_grid"])})
    keywords: dict[str, Any] = {
        "density" if dim == "target_density" else dim: (
            {label: without_tables(changes) for label, changes in entries}
            if dim == "contender"
            else [label for label, _ in entries]
        )
        for dim, entries in axes_of(result).items()
    }
    if "twist" in keywords:
        keywords["twists"] = len(keywords.pop("twist"))
    return Request("scan" if keywords else "run", p, keywords)
