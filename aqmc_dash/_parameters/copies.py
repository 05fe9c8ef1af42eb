"""The `Parameters` that the program makes for itself: from stored values, or as copies. None of this warns."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import param

from .array_values import OF_CELL
from .declarations import NAMES, Settings
from .parameters import P, Parameters, held_fixed, model_of, not_implied, replaced, values_of


def provenance(p: Parameters) -> dict[str, Any]:
    """What the values alone do not say, as arguments of `from_values` that JSON can hold."""
    notes = {name: list(notes) for name, notes in p._notes.items() if notes}
    return {"given": sorted(held_fixed(p)), "notes": notes} | (
        {"with_bonds": sorted(p._with_bonds)} if p._with_bonds else {}
    )


def from_values(
    values: Mapping[str, Any],
    given: Iterable[str] = (),
    notes: Mapping[str, Sequence[str]] | None = None,
    mean_field: np.ndarray | None = None,
    with_bonds: Iterable[str] = (),
) -> Parameters:
    """Parameters from values that a file, a worker or the page holds, without any warning.

    `given` names settings that the user gave, although they may have their default values. `notes` are those on the
    files from which the arrays came. `mean_field` is as in `with_mean_field`. `with_bonds` names the values that came
    with the file of the bonds.
    """
    p = Parameters.__new__(Parameters)
    p._set_up(values)
    p._named = frozenset(given)
    p._named = frozenset(not_implied(values_of(p)).keys() | held_fixed(p))
    p._with_bonds |= set(with_bonds) & set(OF_CELL)
    p._named -= p._with_bonds
    p._notes = {name: own for name, own in (notes or {}).items() if values.get(name) is not None} | dict(p._notes)
    return p if mean_field is None else with_mean_field(p, mean_field)


def quietly_replaced(p: P, **changes: Any) -> P:
    """`replace` without its warnings, for changes that are not the user's own."""
    changed, _ = replaced(p, changes)
    return changed


def overwrite(target: Parameters, source: Parameters) -> None:
    """Make `target` the same as `source`. Its watchers are called once, at the end."""
    with param.parameterized.batch_call_watchers(target):
        for name in NAMES:
            Settings.__setattr__(target, name, getattr(source, name))
        for name in ("_named", "_notes", "_with_bonds", "_by_coordinates", "_flux_centre", "_model"):
            setattr(target, name, getattr(source, name))


def with_mean_field(p: P, potential: np.ndarray) -> P:
    """A copy whose model holds the answer to its `mean_field_task`, until any setting changes."""
    solved = copy.deepcopy(p)
    solved._model = model_of(p).with_mean_field(potential)
    return solved
