"""One scan whose axes hold the values of several others, and the cells in which their points then stand."""

import itertools
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._analysis.charge_gap import FILLINGS
from .._analysis.record import TWIST, Axes
from .._analysis.spin_tables import SPIN
from .._errors import ParameterError
from .._parameters import NAMES, Parameters, changed_values, model_of, same_value, values_of
from .._parameters.building import largest_step
from .axes import parse_axes
from .contrasts import differences
from .counting import ELECTRONS, counted
from .scan import Scan
from .stored_study import Entry, Place


class Placed(NamedTuple):
    """A point that exists already."""

    place: Place
    p: Parameters


def _key(dim: str, entry: Entry) -> Hashable:
    """The twists of another seed have the same labels, but each twist has a seed of its own."""
    label, changes = entry
    return changes["seed"] if dim == TWIST else label


def places_of(axes: Axes) -> list[Place]:
    """In C order."""
    return [dict(zip(axes, entries, strict=True)) for entries in itertools.product(*axes.values())]


def cells_of(axes: Axes, places: Iterable[Place]) -> list[int]:
    shape = tuple(map(len, axes.values()))
    indices = {dim: {_key(dim, entry): k for k, entry in enumerate(entries)} for dim, entries in axes.items()}
    return [
        int(np.ravel_multi_index(tuple(indices[dim][_key(dim, place[dim])] for dim in axes), shape)) for place in places
    ]


def entry_for(p: Parameters, dim: str, named: Sequence[Entry] = ()) -> Entry:
    """Where a run stands on an axis that it does not have. On an axis of `named` settings, it must match one."""
    values = values_of(p)
    model = model_of(p)
    labels = {name: values[name] for name in NAMES} | {"size": p.nx, ELECTRONS: round(p.density * model.sites)}
    labels["dtau"] = p.dtau or largest_step(values, model.geometry)
    keyword = "density" if dim == "target_density" else dim
    if keyword in labels:
        return parse_axes({keyword: [labels[keyword]]}, with_z=p.nz == p.nx)[dim][0]
    for label, changes in named:
        if all(same_value(value, values[name]) for name, value in changes.items()):
            return label, changes
    raise ParameterError(dim, f"The saved run has none of these values of {dim}. Start a new scan.")


def _united_axis(dim: str, lists: Sequence[list[Entry]]) -> list[Entry]:
    """If one list has all the values, it keeps its order. Numbers are otherwise sorted."""
    distinct = list({id(entries): entries for entries in lists}.values())  # the tasks of a scan share one
    found: dict[Hashable, Entry] = {}
    for entry in itertools.chain(*distinct):
        found.setdefault(_key(dim, entry), entry)
    longest = max(distinct, key=len)
    if len(longest) == len(found):
        return [found[_key(dim, entry)] for entry in longest]
    entries = list(found.values())
    labels = {label for label, _ in entries}
    if len(labels) < len(entries):  # twists of several seeds
        return [(index, changes) for index, (_, changes) in enumerate(entries)]
    return entries if any(isinstance(label, str) for label in labels) else sorted(entries, key=lambda entry: entry[0])


def united_axes(all_axes: Sequence[Axes]) -> Axes:
    """They all have the same dimensions. The first decides their order, and wins where two share a label."""
    dims = sorted(all_axes[0], key=lambda dim: dim == TWIST)
    return {dim: _united_axis(dim, [axes[dim] for axes in all_axes]) for dim in dims}


def _given_spin(p: Parameters, spins: Collection[int]) -> int:
    """The `spin_excess` from which a scan chose these. Its own record may have that of its first filling."""
    near = (p.spin_excess + step for step in (0, -1, 1))
    possible = [given for given in near if all(abs(spin - given) <= 1 for spin in spins)]
    return min(possible, key=lambda given: (given % 2, abs(given)), default=int(p.spin_excess))


def _with_spins(p: Parameters, axes: Axes, spins: dict[int, int], given: int | None) -> Axes:
    """A scan over fillings chooses the spin of each odd electron. The cells in `spins` keep what they had."""
    was_chosen = any(SPIN in changes for dim in FILLINGS for _, changes in axes.get(dim, ()))
    if was_chosen:
        axes = {
            dim: [(label, {name: one for name, one in changes.items() if name != SPIN}) for label, changes in entries]
            for dim, entries in axes.items()
        }
    if given is None:
        is_own = not was_chosen and set(spins.values()) <= {p.spin_excess}
        given = p.spin_excess if is_own else _given_spin(p, set(spins.values()))
    return counted(changed_values(p) | {SPIN: given}, axes, spins).axes


def scan_around(
    points: Sequence[Placed], p: Parameters, axes: Axes, ignored: Collection[str], spin: int | None = None
) -> tuple[Scan, list[int]]:
    """An empty scan, and the cells of these points. It is refused unless each cell has the settings of its point.

    `spin` is the `spin_excess` that the user gave, if that is known.
    """
    cells = cells_of(axes, (point.place for point in points))
    spins = {cell: point.p.spin_excess for cell, point in zip(cells, points, strict=True)}
    scan = Scan(p, _with_spins(p, axes, spins, spin), empty=True)
    for point, cell in zip(points, cells, strict=True):
        check_same(point.p, scan.settings[cell], ignored)
    return scan, cells


def check_same(saved: Parameters, given: Parameters, ignored: Collection[str]) -> None:
    for name, contrast in differences(saved, given, ignored):
        raise ParameterError(name, f"The settings do not match the saved run's: {contrast}.")
