"""What a reader returns."""

from dataclasses import dataclass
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


def counted(number: SupportsInt, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
