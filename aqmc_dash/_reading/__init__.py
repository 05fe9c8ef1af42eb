"""Reading text and arrays of numbers from the files that people have. This layer knows no parameter by name."""

from .arrays import KINDS, parse_array, read_array
from .reading import Reading

__all__ = ["KINDS", "Reading", "parse_array", "read_array"]
