"""The arguments of an entry point, laid out in memory as its compiled code reads them."""

import ctypes
import struct
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np


class ArrayKind(NamedTuple):
    dtype: str
    ndim: int
    contiguous: bool


class TupleKind(NamedTuple):
    named_tuple: type
    fields: tuple[Hashable, ...]


class Packed(NamedTuple):
    """One value, as a member of a C struct."""

    kind: Hashable  # an ArrayKind, a TupleKind, or the type of a number; it selects the compiled variant
    format: str  # for `struct`
    values: tuple[Any, ...]
    owners: Any = None  # of the memory that it points to


_NUMBERS: list[tuple[Any, type, str]] = [
    (bool | np.bool_, bool, "?"),
    (int | np.integer, int, "q"),
    (float | np.floating, float, "d"),
]


def _array(array: np.ndarray) -> Packed:
    """As numba holds one. The first two pointers are for reference counts, which the engine does without."""
    kind = ArrayKind(array.dtype.str, array.ndim, array.flags.c_contiguous)
    values = 0, 0, array.size, array.itemsize, array.ctypes.data, *array.shape, *array.strides
    return Packed(kind, f"PPnnP{2 * array.ndim}n", values, array)


def _number(value: Any) -> Packed:
    for types, kind, code in _NUMBERS:
        if isinstance(value, types):
            return Packed(kind, code, (kind(value),))
    raise TypeError(f"Compiled code takes arrays, real numbers and named tuples of them, not {type(value).__name__}.")


def block(members: Sequence[Packed]) -> ctypes.Array[ctypes.c_char]:
    data = struct.pack("".join(member.format for member in members), *(v for member in members for v in member.values))
    return ctypes.create_string_buffer(data)


class Packer:
    """Most arguments are the very same objects in one call after another, so those of the last call are remembered."""

    def __init__(self) -> None:
        self._last: dict[int, Packed] = {}
        self._present: dict[int, Packed] = {}

    def pack(self, arguments: Sequence[Any]) -> list[Packed]:
        self._last = self._present
        self._present = {}
        packed = [self._one(argument) for argument in arguments]
        self._last = {}
        return packed

    def _one(self, value: Any) -> Packed:
        if not (isinstance(value, np.ndarray) or hasattr(value, "_fields")):
            return _number(value)
        packed = self._last.get(id(value))  # it owns the value, so no other object can have taken this id
        if packed is None:
            packed = _array(value) if isinstance(value, np.ndarray) else self._named_tuple(value)
        self._present[id(value)] = packed
        return packed

    def _named_tuple(self, value: Any) -> Packed:
        """By reference; references.py says why."""
        members = [self._one(field) for field in value]
        memory = block(members)
        kind = TupleKind(type(value), tuple(member.kind for member in members))
        return Packed(kind, "P", (ctypes.addressof(memory),), (value, members, memory))
