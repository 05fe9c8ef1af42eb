"""MATLAB's .mat files, through SciPy. A damaged variable can crash SciPy's reader, so each is checked first."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from .size_limits import check_bytes, check_shape

_HEADER_BYTES = 128
_NUMERIC_KINDS = re.compile(r"double|single|sparse|logical|u?int\d+")
# The codes of the format: a variable is an element that holds further elements, of numbers or text.
_VARIABLE = 14
_COMPRESSED = 15
_PLAIN_ELEMENTS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_SPARSE_CLASS = 5
_LAST_NUMERIC_CLASS = 15
_COMPLEX_FLAG = 0x800


def matlab_arrays(data: bytes, name: str) -> dict[str, Any]:
    """The file's dense and sparse arrays of numbers, by name. Text, cells and structures are left out."""
    from scipy.io import loadmat, whosmat

    shapes = {key: shape for key, shape, kind in whosmat(io.BytesIO(data)) if _NUMERIC_KINDS.fullmatch(kind)}
    for shape in shapes.values():
        check_shape(shape, name)
    if data.startswith(b"MATLAB"):  # version 4 has no header, and SciPy reads it in plain Python
        data = data[:_HEADER_BYTES] + b"".join(_numeric_variables(data, name))
    loaded = loadmat(io.BytesIO(data), variable_names=list(shapes)) if shapes else {}
    return {key: loaded[key] for key in shapes}


def _numeric_variables(data: bytes, name: str) -> Iterator[bytes]:
    """Each variable of numbers, unpacked, once it is known to have all its parts."""
    order = "<" if data[126:128] == b"IM" else ">"
    unpacked = 0
    for kind, body in _elements(data[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            kind, size = struct.unpack(f"{order}II", stream.decompress(body, 8))
            unpacked += size
            check_bytes(unpacked, f"{name}, once unpacked,")
            body = stream.decompress(stream.unconsumed_tail, max(size, 1))
        (flags,) = struct.unpack_from(f"{order}I", body, 8)
        if kind == _VARIABLE and _SPARSE_CLASS <= flags & 0xFF <= _LAST_NUMERIC_CLASS:
            # After the flags come the shape, the name, a sparse array's indices, and the real and imaginary parts.
            indices = 2 if flags & 0xFF == _SPARSE_CLASS else 0
            expected = 2 + indices + (2 if flags & _COMPLEX_FLAG else 1)
            parts = [part for part, _ in _elements(body[16:], order)]
            if len(parts) != expected or not _PLAIN_ELEMENTS.issuperset(parts):
                raise ValueError("a variable is damaged.")
            yield struct.pack(f"{order}II", _VARIABLE, len(body)) + body


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        if kind >> 16:  # an element of up to four bytes has its size in the same word as its kind
            kind &= 0xFFFF
            size = 0
        if place + 8 + size > len(data):
            raise ValueError("it is cut short.")
        yield kind, data[place + 8 : place + 8 + size]
        place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
