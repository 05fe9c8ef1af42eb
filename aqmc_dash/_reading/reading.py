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


def counted(number: SupportsInt, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
