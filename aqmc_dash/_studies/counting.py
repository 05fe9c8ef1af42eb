"""Scans over the number of electrons: each number's density, and the spin that an odd number needs."""

import itertools
from collections.abc import Mapping
from typing import Any

from .._analysis.charge_gap import FILLINGS
from .._analysis.record import Axes
from .._errors import ParameterError
from .._parameters.consistency import checked_geometry
from .._parameters.declarations import defaults_beside
from .._parameters.relevance import is_slater
from .._parameters.shells import WHOLE, other_parity

ELECTRONS = FILLINGS[0]


def counted(values: Mapping[str, Any], axes: Axes) -> Axes:
    """The axes, with all the changes that each filling makes to the parameters that were given these values."""
    dim = next((dim for dim in FILLINGS if dim in axes), None)
    if dim is None:
        return axes
    others = [entries for name, entries in axes.items() if name != dim]
    changes = [{k: v for _, changed in entries for k, v in changed.items()} for entries in itertools.product(*others)]
    lines = [defaults_beside({**values, **changed}) | {**values, **changed} for changed in changes]
    sites, *other_sizes = {checked_geometry(line).sites for line in lines}
    if other_sizes and dim == ELECTRONS:
        raise ParameterError(dim, "A scan over electrons needs one number of sites. Scan the density instead.")
    entries = axes[dim]
    if dim == ELECTRONS:
        entries = [(number, {"density": _density(number, sites)}) for number, _ in entries]
    if other_sizes or not any(map(is_slater, lines)) or any("spin_excess" in changed for changed in changes):
        return axes | {dim: entries}
    given = lines[0]["spin_excess"]
    spins = [_spin_excess(changed["density"] * sites, given) for _, changed in entries]
    if set(spins) != {given}:
        entries = [(label, own | {"spin_excess": spin}) for (label, own), spin in zip(entries, spins, strict=True)]
    return axes | {dim: entries}


def first_filling(axes: Axes) -> dict[str, Any]:
    """What the scan sets for itself, so that its other settings need not suit the default density."""
    return next((axes[dim][0][1] for dim in FILLINGS if dim in axes), {})


def _density(electrons: int, sites: int) -> float:
    if not 0 < electrons < 2 * sites:
        raise ParameterError(ELECTRONS, f"{sites} sites take from 1 to {2 * sites - 1} electrons, not {electrons}.")
    return electrons / sites


def _spin_excess(electrons: float, given: int) -> int:
    is_whole = abs(electrons - round(electrons)) < WHOLE
    return other_parity(given) if is_whole and (round(electrons) - given) % 2 else given
