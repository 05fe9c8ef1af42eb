"""A grid of points. A single run is the grid with no axes."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.record import POINT_NUMBER, Axes, to_json
from .._analysis.table import Table, stacked
from .._analysis.trends import put_trends
from .._parameters import Parameters, applies, model_of, quietly_replaced, values_of
from .axes import grid
from .forecast import check_memory
from .guesses import Tuned, distance, guessed_mu, tuned_points
from .point import Point
from .study import Study, new_point

_TUNING_SHARE = 0.17  # of a time limit; with the jobs that are under way then, tuning ends within a fifth of it


class Scan(Study):
    """`earlier` results, of the same or of similar points, give tuning its first guesses."""

    def __init__(self, p: Parameters, axes: Axes, earlier: Iterable[xr.Dataset] = ()) -> None:
        super().__init__(quietly_replaced(p))
        self.axes, self.survives_failures = axes, bool(axes)
        self.kind = "scan" if axes else "run"
        settings, first_cells = grid(self.p, axes), dict[Hashable, int]()
        twins = [first_cells.setdefault(self._identity(cell, one), cell) for cell, one in enumerate(settings)]
        self.first_cells = list(first_cells.values())  # for each point, the first cell of the grid that it fills
        self.cells = [self.first_cells.index(twin) for twin in twins]  # for each cell, its point
        check_memory([settings[cell] for cell in self.first_cells])
        self.points = [self._point(cell, settings[cell]) for cell in self.first_cells]

        known = [tuned for result in earlier for tuned in tuned_points(result)]
        self._guessed = {k for k, point in enumerate(self.points) if known and _guess(point, known)}
        # With any other end, a point of a scan must give the same numbers as a single run with its seed.
        self._timed = bool(axes) and not any(point.p.sweeps or point.p.target_error for point in self.points)
        self._neighbours: dict[int, list[int]] = {}
        if self._timed:
            for point in self.points:
                point.tuning_deadline = _TUNING_SHARE

    def _identity(self, cell: int, p: Parameters) -> Hashable:
        """Cells with equal identities share one point. So the variational method runs once in a scan over beta."""
        if not model_of(p).method.layered:
            return cell
        values = values_of(p)
        return to_json({name: value for name, value in values.items() if applies(name, values)})

    def _point(self, cell: int, p: Parameters) -> Point:
        return new_point(p)

    def _guides(self, index: int) -> list[Point]:
        """The points, one step back along an axis, from whose mu this point's tuning can start."""
        point = self.points[index]
        if not self._timed or not point.tuned or point.rounds or index in self._guessed:
            return []
        if index not in self._neighbours:
            shape, cell = tuple(map(len, self.axes.values())), self.first_cells[index]
            places = np.unravel_index(cell, shape)
            before = (self.cells[cell - math.prod(shape[axis + 1 :])] for axis, place in enumerate(places) if place)
            self._neighbours[index] = [k for k in before if distance(point.p, self.points[k].p) < math.inf]
        return [self.points[k] for k in self._neighbours[index] if self.points[k].tuned and not self.points[k].failure]

    def should_wait(self, index: int) -> bool:
        guides = self._guides(index)
        return bool(guides) and not any(map(_can_guide, guides))

    def prepare(self, index: int) -> None:
        guides = filter(_can_guide, self._guides(index))
        _guess(self.points[index], [Tuned(guide.p, guide.chains[0].mu) for guide in guides])

    @property
    def labels(self) -> dict[str, ndarray]:
        return {dim: np.array([label for label, _ in entries]) for dim, entries in self.axes.items()}

    def combine(self, tables: Sequence[Table]) -> Table:
        if not self.axes:  # stacking would only copy the sums, which can be large
            table = Table()
            table.variables, table.labels = dict(tables[0].variables), dict(tables[0].labels)
            return table
        table = stacked([tables[index] for index in self.cells], self.labels)
        table.put(POINT_NUMBER, np.arange(len(self.cells)).reshape(table["sign"].shape), *self.axes)
        put_trends(table, list(self.axes))
        return table

    def attrs(self, points: Sequence[Point]) -> dict[str, Any]:
        return super().attrs([points[index] for index in self.cells]) | (
            {"scan": to_json(self.axes)} if self.axes else {}
        )


def _can_guide(point: Point) -> bool:
    return point.mu_is_close or point.measuring or len(point.rounds) >= 6


def _guess(point: Point, known: Sequence[Tuned]) -> bool:
    guess = guessed_mu(point.p, known) if point.tuned else None
    if guess is not None:
        point.guess_mu(*guess)
    return guess is not None
