"""A grid of points. A single run is the grid with no axes."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy import ndarray

from .._analysis.record import from_json, to_json
from .._analysis.table import Table, stacked
from .._analysis.trends import put_trends
from .._errors import ParameterError
from .._parameters import (
    ARRAYS,
    Parameters,
    declared,
    quietly_replaced,
)
from .._parameters.coercion import coerce
from .._work.processes import worker_count
from .cost import check_memory
from .point import Point
from .program import Program

MAX_POINTS = 1000
COLD = 20.0

# An axis is a dimension's name and, for each of its labels, the changes to the parameters.
Axes = dict[str, list[tuple[Any, dict[str, Any]]]]


def contenders(beta_trial: float = COLD, projector: bool = False) -> dict[str, dict[str, Any]]:
    """The methods of the compare view, as an axis: `scan(p, contender=contenders(), beta=[2, 4, 6, 8])`."""
    found = {
        "dqmc": {"method": "dqmc", "beta_trial": 0.0},
        "aqmc": {"method": "aqmc", "beta_trial": 0.0},
        "aqmc_cold": {"method": "aqmc", "beta_trial": beta_trial},
    }
    return found | ({"projector": {"method": "projector", "beta_trial": beta_trial}} if projector else {})


def _scalar(name: str, value: Any) -> Any:
    if name in ARRAYS:
        raise ParameterError(name, f"{name} cannot be scanned. Make one run for each.")
    return coerce(declared(name), value)


def _axis(name: str, values: Any) -> tuple[str, list[tuple[Any, dict[str, Any]]]]:
    if isinstance(values, Mapping):
        if name != "contender" or not all(isinstance(changes, Mapping) for changes in values.values()):
            raise ParameterError(name, "Named settings go in contender={'label': {'parameter': value}}.")
        return name, [(str(label), {k: _scalar(k, v) for k, v in changes.items()}) for label, changes in values.items()]
    names = ("nx", "ny") if name == "size" else (name,)
    declared(names[0])
    if isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
        raise ParameterError(name, f"A scan needs a list of values for {name}. Put a single one in Parameters.")
    labels = [_scalar(names[0], value) for value in itertools.islice(values, MAX_POINTS + 1)]
    if None in labels:
        raise ParameterError(name, f"A scan over {name} cannot hold None. Give a number for every point.")
    # The variable `density` is the one reached, so the dimension needs another name.
    return "target_density" if name == "density" else name, [(label, dict.fromkeys(names, label)) for label in labels]


def parse_axes(given: Mapping[str, Any]) -> Axes:
    axes = dict(_axis(name, values) for name, values in given.items())
    varied: set[str] = set()
    for name, entries in axes.items():
        if not entries or len({label for label, _ in entries}) < len(entries):
            raise ParameterError(name, f"The values of {name} must be distinct, and at least one.")
        changed = {"mu" if key == "density" else key for _, changes in entries for key in changes}
        if "time_limit" in changed or changed & varied:
            cause = "time_limit is that of the whole scan" if "time_limit" in changed else "another axis sets it too"
            raise ParameterError(name, f"{name} cannot be scanned here: {cause}. Leave it out.")
        varied |= changed
    count = math.prod(map(len, axes.values()))
    if count > MAX_POINTS:
        raise ParameterError(next(iter(axes)), f"This scan is past the limit of {MAX_POINTS} points. Split it.")
    return axes


def axes_from_attrs(attrs: Mapping[str, Any]) -> Axes:
    stored = from_json(attrs.get("scan", "{}"))
    return {
        dim: [(_label(dim, label), {k: _scalar(k, v) for k, v in changes.items()}) for label, changes in entries]
        for dim, entries in stored.items()
    }


def _label(dim: str, label: Any) -> Any:
    return math.inf if label == "inf" and dim != "contender" else label


def grid(p: Parameters, axes: Axes) -> list[Parameters]:
    """Every point's parameters, in C order."""
    combinations = itertools.product(*axes.values())
    return [
        quietly_replaced(p, **{k: v for _, changes in entries for k, v in changes.items()}) for entries in combinations
    ]


class Scan(Program):
    def __init__(self, p: Parameters, axes: Axes) -> None:
        super().__init__(quietly_replaced(p))
        self.axes, self.survives_failures = axes, bool(axes)
        self.kind = "scan" if axes else "run"
        settings = grid(self.p, axes)
        check_memory(settings, worker_count())
        self.points = [self._point(index, one) for index, one in enumerate(settings)]

    def _point(self, index: int, p: Parameters) -> Point:
        return Point(p)

    @property
    def labels(self) -> dict[str, ndarray]:
        return {dim: np.array([label for label, _ in entries]) for dim, entries in self.axes.items()}

    def combine(self, tables: Sequence[Table]) -> Table:
        table = stacked(tables, self.labels)
        put_trends(table, list(self.axes))
        return table

    def attrs(self) -> dict[str, Any]:
        return {"scan": to_json(self.axes)} if self.axes else {}
