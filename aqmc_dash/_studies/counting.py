"""Scans over the number of electrons: each number's density, and the spin that an odd number needs."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._analysis.charge_gap import FILLINGS
from .._analysis.record import Axes, cell_changes
from .._analysis.spin_tables import SPIN, as_change, taken_at
from .._errors import ParameterError
from .._exact.spin_choice import SpinChoice, SpinChooser
from .._model.lattices import build_lattice
from .._model.scale import energy_scale
from .._parameters.building import ramped_u
from .._parameters.consistency import WHOLE, checked_geometry, other_parity
from .._parameters.declarations import defaults_beside
from .._parameters.relevance import Values, is_slater

ELECTRONS = FILLINGS[0]
_UNSURE = (
    "At {} electrons, the spin of the odd one was chosen by an estimate that is in doubt, and so is charge_gap. "
    "To compare, run that density with each of the two values of spin_excess."
)


class Counted(NamedTuple):
    axes: Axes
    doubts: list[str]


def counted(values: Values, axes: Axes, earlier: Mapping[int, int] | None = None) -> Counted:
    """The axes, with all the changes that each filling makes to the parameters that were given these values.

    An odd electron takes the spin that gives the lower energy, or the one that `earlier` has for its cell.
    """
    dim = next((dim for dim in FILLINGS if dim in axes), None)
    if dim is None:
        return Counted(axes, [])
    if dim == ELECTRONS:
        axes = axes | {dim: _as_densities(values, axes)}
    cells = cell_changes(axes)
    if any(SPIN in changes for changes in cells):
        return Counted(axes, [])
    known: dict[Hashable, SpinChoice] = {}
    spins = []
    unsure = set()
    for number, changes in enumerate(cells):
        cell = _completed(values, changes)
        if choice := _odd_sector(cell, (earlier or {}).get(number), known):
            spins.append(choice.sector[0] - choice.sector[1])
            unsure |= set() if choice.is_sure else {sum(choice.sector)}
        else:
            spins.append(cell[SPIN])
    if set(spins) != {_completed(values, {})[SPIN]}:
        axes = _with_spins(axes, dim, xr.DataArray(np.reshape(spins, _shape(axes)), dims=list(axes)))
    return Counted(axes, [_UNSURE.format(" and ".join(map(str, sorted(unsure))))] if unsure else [])


def first_filling(axes: Axes) -> dict[str, Any]:
    """What the scan sets for itself, so that its other settings need not suit the default density."""
    return next((taken_at(axes[dim][0][1], {}) for dim in FILLINGS if dim in axes), {})


def _shape(axes: Axes) -> list[int]:
    return [len(entries) for entries in axes.values()]


def _completed(values: Values, changes: Mapping[str, Any]) -> dict[str, Any]:
    given = {**values, **changes}
    return defaults_beside(given) | given


def _as_densities(values: Values, axes: Axes) -> list[tuple[Any, dict[str, Any]]]:
    others = {dim: entries for dim, entries in axes.items() if dim != ELECTRONS}
    sites, *other_sizes = {checked_geometry(_completed(values, changes)).sites for changes in cell_changes(others)}
    if other_sizes:
        raise ParameterError(ELECTRONS, "A scan over electrons needs one number of sites. Scan the density instead.")
    for number, _ in axes[ELECTRONS]:
        if not 0 < number < 2 * sites:
            raise ParameterError(ELECTRONS, f"{sites} sites take from 1 to {2 * sites - 1} electrons, not {number}.")
    return [(number, {"density": number / sites}) for number, _ in axes[ELECTRONS]]


def _odd_sector(cell: Values, earlier: int | None, known: dict[Hashable, SpinChoice]) -> SpinChoice | None:
    """None if the `spin_excess` that was given suits this cell. `known` saves repeating a choice along beta."""
    if not is_slater(cell):
        return None
    geometry = checked_geometry(cell)
    electrons = round(cell["density"] * geometry.sites)
    given = cell[SPIN]
    if abs(cell["density"] * geometry.sites - electrons) >= WHOLE or (electrons - given) % 2 == 0:
        return None
    spins = other_parity(given), 2 * given - other_parity(given)
    smaller, other = (((electrons + spin) // 2, (electrons - spin) // 2) for spin in spins)
    if earlier in spins or not 0 <= min(smaller) <= max(smaller) <= geometry.sites:  # `Parameters` refuses the latter
        return SpinChoice(other if earlier == spins[1] else smaller)
    u = ramped_u(cell, geometry)
    scale = energy_scale(geometry, u)
    lattice = build_lattice(geometry, scale)
    key = hash(lattice.hopping.tobytes()), u, lattice.u_scale.tobytes(), geometry.couplings, smaller, other
    if key not in known:
        known[key] = SpinChooser(lattice, u, scale).lower(smaller, other)
    return known[key]


def _with_spins(axes: Axes, filling: str, spins: xr.DataArray) -> Axes:
    """The axis of the filling gets the spins, and so does any other along which they change."""
    spins = spins.isel({dim: 0 for dim in axes if dim != filling and (spins == spins.isel({dim: 0})).all()})
    return axes | {
        str(dim): [(label, own | as_change(spins.isel({dim: k}))) for k, (label, own) in enumerate(axes[str(dim)])]
        for dim in spins.dims
    }
