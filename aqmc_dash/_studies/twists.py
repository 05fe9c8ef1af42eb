"""The axis that `twists=N` adds to a scan: quasi-random phases across the boundaries, each with a seed of its own."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._analysis.record import TWIST, Axes, cell_changes, changed_by
from .._analysis.table import Table
from .._errors import ParameterError
from .._model.cells import LATTICES
from .._model.directions import AXES, along
from .._model.geometry import crosses
from .._model.twist_sequence import spread_twists
from .._parameters import Parameters, declared, model_of
from .._parameters.coercion import coerce
from .._parameters.declarations import defaults_beside
from .._parameters.relevance import Values, shape_of

TWISTS = "twists"  # the keyword; its dimension is TWIST
_PHASES = along("twist_")
_DECIDING = ("lattice", *along("n"), *along("boundary_"), *_PHASES, "seed")
_TABLES = ("hopping", "bonds")  # by being given, they select a lattice


def twist_axis(number: int, shared: Values, others: Axes) -> list[tuple[Any, dict[str, Any]]]:
    """`shared` are the settings as they were given, and `others` are the other axes of the scan."""
    given = {name: coerce(declared(name), shared[name]) for name in _DECIDING if name in shared}
    given |= {name: shared[name] for name in _TABLES if name in shared}
    scanned = changed_by(others)
    for name in _PHASES:
        if name in scanned:
            raise ParameterError(TWISTS, f"twists chooses {name} itself. Leave one of the two out.")
    if "seed" in scanned:
        raise ParameterError(TWISTS, "The twists follow from one seed, so it cannot be scanned. Take more twists.")
    names, *different = {_wrapping(given | changes) for changes in cell_changes(others)}
    if different:
        cause = "The lattices of this scan wrap in different directions, so they cannot share twists"
        raise ParameterError(TWISTS, f"{cause}. A periodic direction needs 3 or more cells.")
    if not names:
        remedy = "Use a periodic direction of 3 or more cells, or a 'wrapped' one"
        raise ParameterError(TWISTS, f"twists needs bonds across a boundary, and this lattice has none. {remedy}.")
    seed = given.get("seed", declared("seed").default)
    return [
        (index, dict(zip(names, twist, strict=True)) | {"seed": _seed_of(seed, index)})
        for index, twist in enumerate(spread_twists(number, len(names), seed).tolist())
    ]


def _wrapping(given: Mapping[str, Any]) -> tuple[str, ...]:
    """The names of the twists that this lattice can take."""
    values = defaults_beside(given) | dict(given)
    if not LATTICES[values["lattice"]].periodic:
        return ()
    sides = zip(AXES, shape_of(values), strict=False)
    return tuple(f"twist_{axis}" for axis, length in sides if crosses(values[f"boundary_{axis}"], length))


def _seed_of(seed: int, index: int) -> int:
    """With shared random numbers, the noise of all twists would move together, and their scatter would hide it."""
    return int(np.random.SeedSequence([seed, index]).generate_state(1)[0])


def check_name_is_free(axes: Axes, settings: Iterable[Parameters]) -> None:
    """Only a scan with twists has their dimension, so any other run may give its name to an observable."""
    if TWIST in axes and any(TWIST in model_of(p).observables for p in settings):
        message = f"The name {TWIST!r} is taken by the dimension of the twists. Give the observable another."
        raise ParameterError("observables", message)


def without_momenta(table: Table, axes: Axes) -> Table:
    """One point's table, as a scan with these axes keeps it.

    Each twist has momenta of its own. On one grid for all of them, n(k) would grow as the cube of their number.
    """
    if TWIST not in axes:
        return table
    momenta = set(along("k"))
    kept = Table()
    kept.variables = {name: one for name, one in table.variables.items() if momenta.isdisjoint(one[0])}
    kept.labels = {dim: labels for dim, labels in table.labels.items() if dim not in momenta}
    kept.meanings = table.meanings
    return kept
