"""What a reader returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import SupportsInt

from numpy import ndarray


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


def counted(number: SupportsInt, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
