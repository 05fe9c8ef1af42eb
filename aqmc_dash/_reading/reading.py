"""What a reader returns, and how two such readings, one for each spin, become one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import SupportsInt

import numpy as np
from numpy import ndarray

from .._errors import FileError

# From the surest to the loosest: a word of its own, the end or the start of a word, and anywhere, as in H_spinup_k.
_PLACES = (r"(?<![a-z])(?:{})(?![a-z])", r"(?:{})(?![a-z])", r"(?<![a-z])(?:{})", "{}")
_WORDS = ("up", "down|dn|dw")
_SAME_CELL = 1e-4  # of the first vector's length; people type cells with as few digits


@dataclass(frozen=True, eq=False)
class Reading:
    """The numbers in a file, with a sentence on what was read, and notes on anything assumed or changed."""

    values: ndarray
    summary: str
    notes: tuple[str, ...] = ()
    orbitals: ndarray | None = None  # a row for each, if a file of bonds also places its orbitals
    plane: str = ""  # which layer of a crystal the bonds describe, in words
    vectors: ndarray | None = None  # [vector, axis] of the cell, in units of the first one's length
    # If a table says where each value belongs: its columns x, y, z, orbital and site, in the order of the values.
    coordinates: Mapping[str, ndarray] = field(default_factory=dict)
    spin: str = ""  # "up" or "down", if the header says that the values are for that spin alone
    places: tuple[str, ...] = ()  # where each row stands in its file, for the checks that need the lattice


def counted(number: SupportsInt, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def spin_order(names: Sequence[str]) -> tuple[int, int] | None:
    """Which of two names says up and which says down, if they do. The letters in 'coupling' say nothing."""
    for place in _PLACES if len(names) == 2 else ():
        up, down = ([bool(re.search(place.format(word), name.lower())) for name in names] for word in _WORDS)
        if sum(up) == sum(down) == 1 and up != down:
            return up.index(True), down.index(True)
    return None


def for_each_spin(up: Reading, down: Reading, kind: str, name: str) -> Reading:
    """Two matrices, potentials or lists of bonds, stacked. `name` calls them in messages."""
    if {up.values.ndim, down.values.ndim} != {1 if kind == "potential" else 2}:
        raise FileError(f"Each of the two parts of {name} must be one table, for one spin.")
    if up.spin == "down" or down.spin == "up":
        raise FileError(f"The columns of {name} name the spins in the other order. Give spin up first.")
    if not _same_coordinates(up, down):
        columns = ", ".join({**up.coordinates, **down.coordinates})
        raise FileError(f"The two parts of {name} differ in their columns {columns}. Give both spins the same sites.")
    if kind == "bonds":
        _check_same_cell(up, down, name)
        values = stacked_bonds(up.values, down.values, name)
    elif up.values.shape == down.values.shape:
        values = np.stack([up.values, down.values])
    else:
        sizes = " and ".join(" x ".join(map(str, part.values.shape)) for part in (up, down))
        raise FileError(f"The two parts of {name} are {sizes}. Give both spins the same sites.")
    summaries = [f"Spin {spin}: {part.summary}" for spin, part in (("up", up), ("down", down)) if part.summary]
    cell = down if up.orbitals is None else up
    summary = " ".join(summaries)
    return Reading(values, summary, up.notes + down.notes, cell.orbitals, "", cell.vectors, up.coordinates)


def _same_coordinates(up: Reading, down: Reading) -> bool:
    axes = up.coordinates.keys() | down.coordinates.keys()
    return all(np.array_equal(up.coordinates.get(axis, ()), down.coordinates.get(axis, ())) for axis in axes)


def _check_same_cell(up: Reading, down: Reading, name: str) -> None:
    """Only Wannier90 files, which have a plane, say how many orbitals they have."""
    if not (up.plane and down.plane):
        return
    first, second = (int(part.values[:, :2].real.max()) + 1 for part in (up, down))
    if first != second:
        raise FileError(f"The two spins of {name} have {first} and {second} orbitals. Give both the same ones.")
    if up.plane != down.plane:
        raise FileError(f"The two spins of {name} have different layers: {up.plane}, and {down.plane}.")
    if up.vectors is not None and down.vectors is not None and np.abs(up.vectors - down.vectors).max() > _SAME_CELL:
        raise FileError(f"The two spins of {name} have different cell vectors. Use the two files of one crystal.")


def stacked_bonds(up: ndarray, down: ndarray, name: str) -> ndarray:
    """[spin, row, column]. The shorter list is filled up with rows of zeros, which add nothing."""
    if up.shape[1] != down.shape[1]:
        raise FileError(f"The two tables of {name} differ in width. Give both spins the same columns.")
    rows = max(len(up), len(down))
    return np.stack([np.pad(bonds, ((0, rows - len(bonds)), (0, 0))) for bonds in (up, down)])
