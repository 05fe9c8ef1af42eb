"""A grid of points. A single run is the grid with no axes."""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.charge_gap import put_charge_gap
from .._analysis.headline import COARSE_STEP
from .._analysis.record import POINT_NUMBER, Axes, to_json
from .._analysis.table import Table, stacked
from .._analysis.thermodynamics.grid import LIMITS, Cell, put_thermodynamics
from .._analysis.trends import put_trends
from .._errors import ParameterError
from .._methods.point import Point
from .._methods.registry import new_point
from .._methods.target import Target
from .._parameters import Parameters, applies, model_of, provenance, quietly_replaced, values_of
from .axes import grid
from .forecast import check_memory
from .guesses import Tuned, best_guess, distance, tuned_points
from .study import Study, copy_of, located
from .twists import without_momenta

_TUNING_SHARE = 0.17  # of a time limit; with the jobs that are under way then, tuning ends within a fifth of it


class Scan(Study):
    """`earlier` results, of the same or of similar points, give tuning its first guesses."""

    def __init__(self, p: Parameters, axes: Axes, earlier: Iterable[xr.Dataset] = ()) -> None:
        super().__init__(quietly_replaced(p))
        self.axes = axes
        self.survives_failures = bool(axes)
        self.kind = "scan" if axes else "run"
        self.settings = settings = grid(self.p, axes) if axes else [self.p]  # for each cell
        if len({model_of(one).geometry.axes for one in settings}) > 1:
            message = "A scan cannot mix lattices of two and of three dimensions. Run one scan for each."
            raise ParameterError(next(iter(axes)), message)
        first_cells: dict[Hashable, int] = {}
        twins = [first_cells.setdefault(self._identity(cell, one), cell) for cell, one in enumerate(settings)]
        self.first_cells = list(first_cells.values())  # for each point, the first cell of the grid that it fills
        self.cells = [self.first_cells.index(twin) for twin in twins]  # for each cell, its point
        check_memory([settings[cell] for cell in self.first_cells])

        # With any other end, a point of a scan must give the same numbers as a single run with its seed.
        self._timed = bool(axes) and not any(one.sweeps or one.target_error for one in settings)
        self._neighbours: dict[int, list[int]] = {}
        known = [tuned for result in earlier for tuned in tuned_points(result)]
        for cell in self.first_cells:
            target = Target.of(settings[cell], guess=best_guess(settings[cell], known))
            if self._timed:
                target = replace(target, tuning_deadline=_TUNING_SHARE)
            self.points.append(self._point(cell, target))

    def _identity(self, cell: int, p: Parameters) -> Hashable:
        """Cells with equal identities share one point. So the variational method runs once in a scan over beta."""
        if model_of(p).ansatz.uses("beta"):
            return cell
        values = values_of(p)
        in_effect = {name: value for name, value in values.items() if applies(name, values)}
        return to_json(in_effect | {"given": provenance(p)["given"]})  # what is given is not optimised

    def _point(self, cell: int, target: Target) -> Point:
        return new_point(target)

    def _guides(self, index: int) -> list[Point]:
        """The points, one step back along an axis, from whose mu this point's tuning can start."""
        point = self.points[index]
        if not self._timed or not _may_tune(point) or point.sampling or point.target.guess:
            return []
        if index not in self._neighbours:
            shape = tuple(map(len, self.axes.values()))
            cell = self.first_cells[index]
            places = np.unravel_index(cell, shape)
            before = (self.cells[cell - math.prod(shape[axis + 1 :])] for axis, place in enumerate(places) if place)
            self._neighbours[index] = [k for k in before if distance(point.p, self.points[k].p) < math.inf]
        return [self.points[k] for k in self._neighbours[index] if _may_tune(self.points[k])]

    def may_begin(self, index: int) -> bool:
        """Until a guide has its chains, it leaves workers idle that it is about to need."""
        guides = self._guides(index)
        return not guides or any(guide.sampling for guide in guides)

    def should_wait(self, index: int) -> bool:
        guides = self._guides(index)
        return bool(guides) and not any(map(_advice, guides))

    def prepare(self, index: int) -> None:
        point = self.points[index]
        if guess := best_guess(point.p, filter(None, map(_advice, self._guides(index)))):
            point.guide(guess)

    @property
    def labels(self) -> dict[str, ndarray]:
        return {dim: np.array([label for label, _ in entries]) for dim, entries in self.axes.items()}

    def combine(self, tables: Sequence[Table]) -> Table:
        if not self.axes:  # stacking would only copy the sums, which can be large
            return copy_of(tables[0])
        table = stacked([without_momenta(tables[index], self.axes) for index in self.cells], self.labels)
        table.put(POINT_NUMBER, np.arange(len(self.cells)).reshape(table["sign"].shape), *self.axes)
        put_trends(table, list(self.axes))
        cells = [
            Cell(self.points[index].target.model, {} if tables[index]["provisional"] else tables[index].samples)
            for index in self.cells
        ]
        put_thermodynamics(table, list(self.axes), cells)
        put_charge_gap(table, list(self.axes), cells)
        return table

    def warnings(self, table: Table) -> str:
        if not self.axes:
            return super().warnings(table)
        by_axis = [[f"{dim} = {_short(label)}" for label, _ in entries] for dim, entries in self.axes.items()]
        names = map(", ".join, itertools.product(*by_axis))
        texts = list(np.ravel(table["warnings"]))
        if "dtau" in self.axes:  # coarse steps are what such a scan asks for
            texts = ["\n".join(line for line in text.splitlines() if COARSE_STEP not in line) for text in texts]
        of_points = located(zip(names, texts, strict=True), len(self.cells))
        return "\n".join(filter(None, [of_points, *self._too_coarse(table)]))

    def _too_coarse(self, table: Table) -> list[str]:
        """A scan that compares methods is not made for the entropy, so there the message is not a warning."""
        if LIMITS not in table.variables or not all(point.target.model.thermal for point in self.points):
            return []
        return list(dict.fromkeys(line for text in np.ravel(table[LIMITS]) for line in text.splitlines()))

    def attrs(self, points: Sequence[Point]) -> dict[str, Any]:
        attrs = super().attrs([points[index] for index in self.cells])
        if self.axes:
            attrs["scan"] = to_json(self.axes)
        return attrs


def _short(label: Any) -> str:
    return f"{label:.10g}" if isinstance(label, float) else str(label)


def _may_tune(point: Point) -> bool:
    """Before its trial state is solved, a point cannot tell whether symmetry will fix its mu."""
    return not point.failure and (point.target.tuned if point.sampling else point.target.model.tuned)


def _advice(guide: Point) -> Tuned | None:
    """Its mu, once that is worth starting from."""
    return None if guide.guiding_mu is None else Tuned(guide.p, guide.guiding_mu)
