"""Reading text and arrays of numbers from the files that people have. This layer knows no parameter by name."""

from .arrays import KINDS, parse_array, parse_together, read_array
from .reading import Reading, for_each_spin

__all__ = ["KINDS", "Reading", "for_each_spin", "parse_array", "parse_together", "read_array"]
