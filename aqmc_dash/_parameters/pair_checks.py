"""Checks on the pairs that `V`, `hund` and `interactions` join. They count the pairs, and build no lattice."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._errors import ParameterError, conflict
from .._model.cells import UnitCell
from .._model.couplings import Coupling, between_neighbours, from_rows
from .._model.directions import AXES, along
from .._model.geometry import Geometry, is_too_short
from .._model.scale import energy_scale
from .._reading.size_limits import MAX_SITES
from .joining import atoms_of, copies_of, either_way, of_hund, of_v
from .relevance import Values
from .units import limit_of

MAX_PAIRS = 16_384  # eight for each site of the largest lattice


class RowNames(NamedTuple):
    """What messages call the rows of `interactions`."""

    places: Sequence[str]  # in a file, if they come from one
    sizes: tuple[str, ...]  # the parameters that decide the sites

    def place(self, row: int) -> str:
        return f"; {self.places[row]}" if self.places else ""

    def refusal(self, row: int, fault: str, *others: str) -> ParameterError:
        message = f"Row {row} of interactions (counted from 0{self.place(row)}) {fault}."
        return conflict(message, "interactions", *others)


def check_pairs(values: Values, geometry: Geometry, names: RowNames) -> None:
    """`geometry` is the bare one."""
    rows = values["interactions"]
    counts = {"V": _checked_v(values, geometry), "hund": _checked_hund(values, geometry), "interactions": 0}
    if rows is not None:
        _check_numbers(rows, geometry, names)
        acting = np.flatnonzero(rows[:, -2:].any(axis=1))
        _check_count(counts | {"interactions": len(acting)}, names.sizes, "at least ")
        couplings = dict(zip(acting.tolist(), from_rows(rows[acting], geometry.axes), strict=True))
        _check_places(couplings, geometry, names)
        _check_once(couplings, values, geometry, names)
        counts["interactions"] = sum(copies_of(one, geometry) for one in couplings.values())
    _check_count(counts, names.sizes)


def _check_count(counts: dict[str, int], sizes: tuple[str, ...], roughly: str = "") -> None:
    if (total := sum(counts.values())) > MAX_PAIRS:
        givers = sorted(filter(counts.__getitem__, counts), key=counts.__getitem__, reverse=True)
        cause = f"With {' and '.join(givers)}, {roughly}{total:,} pairs of sites interact"
        remedy = "Use a smaller lattice, or fewer pairs in each cell"
        raise conflict(f"{cause}, which is past the limit of {MAX_PAIRS:,}. {remedy}.", *givers, *sizes)


def _checked_v(values: Values, geometry: Geometry) -> int:
    """The number of pairs that it joins."""
    if not values["V"] or not isinstance(geometry.cell, UnitCell):
        return 0
    for one in between_neighbours(geometry.cell, values["V"]):
        if copies_of(one, geometry) and not geometry.joins_sites(one.hop):
            axis = next(axis for axis, step in zip(AXES, one.step, strict=False) if step)
            cause = f"With n{axis} = 1 and boundary_{axis}='wrapped', V would join each site to itself"
            remedy = f"Use boundary_{axis}='open' or a larger n{axis}, or give the other pairs as interactions"
            raise conflict(f"{cause}. {remedy}.", "V", f"boundary_{axis}", f"n{axis}")
    return sum(copies_of(one, geometry) for one in of_v(values, geometry))


def _checked_hund(values: Values, geometry: Geometry) -> int:
    """The number of pairs that it joins. A large cell has too many to list them first."""
    if values["hund"] is None:
        return 0
    has_cell = isinstance(geometry.cell, UnitCell)
    in_cell = sum(math.comb(len(orbitals), 2) for orbitals in atoms_of(geometry))
    if not in_cell:
        remedy = "Use a lattice with more" if has_cell else "Give the orbitals of one atom the same positions"
        cause = "hund joins the orbitals of a cell, but each cell of this lattice has only one"
        message = f"{cause}. {remedy}, or leave hund out. A J between sites goes in interactions."
        raise conflict(message, "hund", "lattice", "bonds" if has_cell else "positions")
    return in_cell * math.prod(geometry.shape) if has_cell else in_cell


def _check_numbers(rows: ndarray, geometry: Geometry, names: RowNames) -> None:
    """What can be told from each row by itself."""
    indices, strengths = np.hsplit(rows.real, [-2])
    ends, steps = np.hsplit(indices, [2])
    cell = geometry.cell
    has_cell = isinstance(cell, UnitCell)
    noun, count = ("orbital", len(cell.orbitals)) if isinstance(cell, UnitCell) else ("site", geometry.sites)
    largest = limit_of("U", energy_scale(geometry))
    is_solid = has_cell and geometry.axes == len(AXES)
    whole = "a, b, dx, dy and dz, since the lattice has a third axis" if is_solid else "a, b and each step"
    numbered = f"the {noun}s are numbered from 0 to {count - 1}" if count > 1 else f"there is only {noun} 0"
    if ends.min() == 1 and ends.max() == count:
        numbered += ". If the table counts from 1, subtract 1 from a and b"
    elif has_cell:
        numbered += ". Name orbitals of the unit cell in a and b, and reach other cells by the step"
    faults = [
        (rows.imag, "is complex. Give real numbers, since V and J take no phase", ()),
        (indices != indices.round(), f"must have whole numbers for {whole}. V and J come after them", ()),
        ((ends < 0) | (ends >= count), f"has an a or b that does not exist: {numbered}", names.sizes),
        (np.abs(strengths) > largest, f"has a V or J that is larger in size than {largest:g}. Lower it", ()),
        (steps * (not has_cell), "has a step, but a hopping matrix has no cells. Name two sites, with steps of 0", ()),
        (steps[:, geometry.axes :], "has a dz, but the lattice has no third axis. Make it 0, or give nz", ("nz",)),
        (np.abs(steps) > MAX_SITES, f"reaches further than {MAX_SITES} cells. Give the step in unit cells", ()),
    ]
    for found, fault, others in faults:
        if found.any():
            raise names.refusal(int(found.any(axis=1).argmax()), fault, *others)


def _check_places(couplings: dict[int, Coupling], geometry: Geometry, names: RowNames) -> None:
    shaping = (*names.sizes, *along("boundary_", geometry.axes))
    for row, one in couplings.items():
        if one.hop.is_on_site:
            raise names.refusal(row, "joins a site to itself. Give the interaction on one site as U, with u_scale")
        if not copies_of(one, geometry):
            raise names.refusal(row, _why_nowhere(one, geometry), *shaping)
        if any(one.step) and not geometry.joins_sites(one.hop):
            fault = "wraps round the lattice onto its own site. Use a larger lattice, or leave the row out"
            raise names.refusal(row, fault, *shaping)


def _why_nowhere(one: Coupling, geometry: Geometry) -> str:
    index = next(k for k, step in enumerate(one.step) if abs(step) >= geometry.shape[k] and not geometry.wraps[k])
    axis, length = AXES[index], geometry.shape[index]
    is_short = is_too_short(geometry.boundaries[index], length)
    side = f"n{axis} = {length} is {'too short to be periodic' if is_short else 'open'}"
    remedy = f"Raise n{axis}, or leave the row out"
    return f"fits nowhere on the lattice: it has d{axis} = {one.step[index]}, and {side}. {remedy}"


def _check_once(couplings: dict[int, Coupling], values: Values, geometry: Geometry, names: RowNames) -> None:
    """Rows that meet only through a periodic boundary are different pairs of the infinite lattice, and add up."""
    implied = {"V": of_v(values, geometry), "hund": of_hund(values, geometry)}
    givers = {either_way(one): name for name, some in implied.items() for one in some}
    first_rows: dict[tuple[int, ...], int] = {}
    for row, one in couplings.items():
        pair = either_way(one)
        if giver := givers.get(pair):
            remedy = f"Leave the row out, or give all the pairs as rows and leave {giver} out"
            raise names.refusal(row, f"gives a pair twice, since {giver} already joins it. {remedy}", giver)
        if (first := first_rows.setdefault(pair, row)) != row:
            earlier = f"row {first} ({names.places[first]})" if names.places else f"row {first}"
            way = "" if couplings[first].hop.ends == one.hop.ends else " in the other direction"
            raise names.refusal(row, f"gives a pair twice, since {earlier} has it{way}. Keep one of the two")
