"""A grid of points. A single run is the grid with no axes."""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.charge_gap import put_charge_gap
from .._analysis.headline import COARSE_STEP
from .._analysis.record import OWN_SAMPLING, POINT_NUMBER, Axes, to_json
from .._analysis.table import Table, stacked
from .._analysis.thermodynamics.grid import LIMITS, Cell, put_thermodynamics
from .._analysis.trends import put_trends
from .._errors import ParameterError
from .._methods.point import Point
from .._methods.registry import new_point
from .._methods.target import Guess, Target
from .._parameters import Parameters, applies, model_of, provenance, quietly_replaced, values_of
from .axes import grid
from .forecast import check_memory
from .guesses import Tuned, best_guess, distance, tuned_points
from .study import Study, copy_of, located
from .twists import check_name_is_free, without_momenta

_TUNING_SHARE = 0.17  # of a time limit; with the jobs that are under way then, tuning ends within a fifth of it

# A variable of the format, for what the state of a point does not tell. It is left out if it would be blank.
STATUS = f"{POINT_NUMBER}_status"
RESTING = "resting"
MISSING = "missing"
FAILED = "failed"
NOT_MERGED = "No result was given, so there are no estimates. Merge it in, or resume the scan to run it."


class Scan(Study):
    """`earlier` results, of the same or of similar points, give tuning its first guesses.

    An `empty` scan has its grid, but no points yet. It is for callers who need only some, or who restore them.
    """

    def __init__(self, p: Parameters, axes: Axes, earlier: Iterable[xr.Dataset] = (), empty: bool = False) -> None:
        super().__init__(quietly_replaced(p))
        self.axes = axes
        self.survives_failures = bool(axes)
        self.kind = "scan" if axes else "run"
        self.settings = settings = grid(self.p, axes) if axes else [self.p]  # for each cell
        if len({model_of(one).geometry.axes for one in settings}) > 1:
            message = "A scan cannot mix lattices of two and of three dimensions. Run one scan for each."
            raise ParameterError(next(iter(axes)), message)
        check_name_is_free(axes, settings)
        first_cells: dict[Hashable, int] = {}
        twins = [first_cells.setdefault(self._identity(cell, one), cell) for cell, one in enumerate(settings)]
        self.first_cells = list(first_cells.values())  # for each point, the first cell of the grid that it fills
        indices = {cell: index for index, cell in enumerate(self.first_cells)}
        self.cells = [indices[twin] for twin in twins]  # for each cell, its point
        self.own_sampling: dict[int, dict[str, Any]] = {}  # by point, where it differs from that of its cell

        # With any other end, a point of a scan must give the same numbers as a single run with its seed.
        self._timed = bool(axes) and not any(one.sweeps or one.target_error for one in settings)
        self._neighbours: dict[int, list[int]] = {}
        if not empty:
            self.fill(earlier)

    @property
    def point_settings(self) -> list[Parameters]:
        return [self.settings[cell] for cell in self.first_cells]

    def fill(self, earlier: Iterable[xr.Dataset] = ()) -> None:
        """Make all the points afresh."""
        settings = self.point_settings
        check_memory(settings)
        known = [tuned for result in earlier for tuned in tuned_points(result)]
        self.points = [self.fresh_point(index, p, best_guess(p, known)) for index, p in enumerate(settings)]

    def fresh_point(self, index: int, p: Parameters, guess: Guess | None = None) -> Point:
        target = Target.of(p, guess=guess)
        if self._timed:
            target = replace(target, tuning_deadline=_TUNING_SHARE)
        return self._point(self.first_cells[index], target)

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
        if self.own_sampling:
            self._put_texts(table, OWN_SAMPLING, {index: to_json(own) for index, own in self.own_sampling.items()})
        put_trends(table, list(self.axes))
        cells = [
            Cell(self.points[index].target.model, {} if tables[index]["provisional"] else tables[index].samples)
            for index in self.cells
        ]
        put_thermodynamics(table, list(self.axes), cells)
        put_charge_gap(table, list(self.axes), cells)
        return table

    def put_progress(self, table: Table, state: str) -> None:
        statuses = dict.fromkeys(() if state == "finished" else self.resting, RESTING)
        for index, point in enumerate(self.points):
            if point.failure:
                statuses[index] = MISSING if point.failure == NOT_MERGED else FAILED
        if statuses and self.axes:
            self._put_texts(table, STATUS, statuses)

    def _put_texts(self, table: Table, name: str, by_point: Mapping[int, str]) -> None:
        texts = [by_point.get(index, "") for index in self.cells]
        table.put(name, np.reshape(texts, table["sign"].shape), *self.axes)

    @property
    def cell_names(self) -> list[str]:
        """Such as "U = 4, beta = 2"."""
        by_axis = [[f"{dim} = {short_label(label)}" for label, _ in entries] for dim, entries in self.axes.items()]
        return list(map(", ".join, itertools.product(*by_axis)))

    def warnings(self, table: Table) -> str:
        if not self.axes:
            return super().warnings(table)
        texts = list(np.ravel(table["warnings"]))
        if "dtau" in self.axes:  # coarse steps are what such a scan asks for
            texts = ["\n".join(line for line in text.splitlines() if COARSE_STEP not in line) for text in texts]
        of_points = located(zip(self.cell_names, texts, strict=True), len(self.cells))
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


def short_label(label: Any) -> str:
    return f"{label:.10g}" if isinstance(label, float) else str(label)


def _may_tune(point: Point) -> bool:
    """Before its trial state is solved, a point cannot tell whether symmetry will fix its mu."""
    return not point.failure and (point.target.tuned if point.sampling else point.target.model.tuned)


def _advice(guide: Point) -> Tuned | None:
    """Its mu, once that is worth starting from."""
    return None if guide.guiding_mu is None else Tuned(guide.p, guide.guiding_mu)
