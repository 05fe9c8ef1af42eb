"""NumPy, MATLAB and Matrix Market files, through the libraries' readers. Nothing is ever unpickled.

A small file can declare a huge array, so each reader checks the declared size before it loads anything. A damaged
MATLAB variable can crash SciPy's reader, so each of those is checked first too.
"""

import gzip
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .reading import spin_order
from .size_limits import MAX_GZIP_BYTES, check_bytes, check_shape

_HDF5_MARKS = (b"MATLAB 7.3 MAT", b"\x89HDF")
_SINGLE_PRECISION = "1.000000"  # a number with as many digits as it holds

_HEADER_BYTES = 128
_NUMERIC_KINDS = re.compile(r"double|single|sparse|logical|u?int\d+")
# The codes of the format: a variable is an element that holds further elements, of numbers or text.
_VARIABLE = 14
_COMPRESSED = 15
_PLAIN_ELEMENTS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_SPARSE_CLASS = 5
_LAST_NUMERIC_CLASS = 15
_COMPLEX_FLAG = 0x800


class Stored(NamedTuple):
    values: ndarray
    form: str
    printed: str = ""  # text that shows how many digits the numbers have


@contextmanager
def _reading(name: str, form: str, cause: str = "it is damaged or cut short. Save or copy it again") -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except Exception:  # the libraries raise almost any type of error, in words that help no user
        raise FileError(f"{name} is unreadable as {form}: {cause}.") from None


def unzipped(data: bytes, name: str) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        with _reading(name, "a gzip file"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_GZIP_BYTES + 1)
        if len(data) > MAX_GZIP_BYTES:
            raise FileError(f"{name} is too large: it unpacks to over {MAX_GZIP_BYTES >> 20} MB. Unpack it first.")
    return data


def is_binary(data: bytes, name: str) -> bool:
    return data.startswith(_HDF5_MARKS) or _binary_format(data, name) is not None


def _binary_format(data: bytes, name: str) -> tuple[str, Callable[[bytes, str], Any]] | None:
    """What the file is called in messages, and its reader."""
    if data.startswith(b"\x93NUMPY"):
        return "a NumPy array", _npy
    if data.startswith(b"PK\x03\x04"):
        return "a NumPy archive", _npz
    is_version_4 = name.lower().endswith(".mat") and b"\0\0" in data[:8]  # which starts with no mark
    if data.startswith(b"MATLAB 5.0 MAT") or is_version_4:
        return "a MATLAB file", _mat
    return None


def stored_array(data: bytes, name: str) -> Stored | None:
    """The array in a binary file, or None if the file has none of these formats."""
    if data.startswith(_HDF5_MARKS):
        raise FileError(f"{name} is an HDF5 file. Save the array as text, as .npy, or in MATLAB with save -v7.")
    known = _binary_format(data, name)
    if known is None:
        return None
    form, reader = known
    with _reading(name, form):
        return _finite(_dense(reader(data, name), name), form, name)


def matrix_market(text: str, name: str) -> Stored | None:
    if text.lstrip()[:14].lower() != "%%matrixmarket":
        return None
    from scipy.io import mminfo, mmread

    form = "a Matrix Market file"
    body = "%%MatrixMarket" + text.strip()[14:] + "\n"
    entries = re.sub(r"(?m)^[ \t]*%.*\n", "", body)
    # SciPy stops at the first character that it does not know, so it would read 1,5 or 1.5D+01 as another number.
    entries = re.sub(r"(?<=[\d.])[dD]", "e", entries)
    for word in set(entries.split()):
        if not re.fullmatch(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", word):
            raise FileError(f"{name} is unreadable as {form}: {word[:30]!r} is not a plain number.")
    banner = body.partition("\n")[0].replace("integer", "real")
    data = f"{banner}\n{entries.lstrip()}".encode()
    with _reading(name, form, "its header is incomplete, or does not match the number and the indices of its entries"):
        rows, columns, count, layout, field, _ = mminfo(io.BytesIO(data))
        check_shape((rows, columns), name)
        if count > rows * columns or not rows * columns:
            raise FileError(f"{name} declares {count:,} entries for a matrix of {rows} x {columns}.")
        if field == "pattern":
            raise FileError(f"{name} is a Matrix Market pattern, which holds no values. Save it with real entries.")
        indices = 2 if layout == "coordinate" else 0
        width = indices + (2 if field == "complex" else 1)
        if any(len(line.split()) not in (0, width) for line in entries.lstrip().split("\n")[1:]):
            raise FileError(f"{name} is unreadable as {form}: a {field} {layout} file has {width} numbers on a line.")
        matrix = mmread(io.BytesIO(data))
        if layout == "coordinate" and matrix.nnz != matrix.tocsr().nnz:
            raise FileError(f"{name} gives an entry twice. A symmetric or Hermitian file must list only one triangle.")
        return _finite(_dense(matrix, name), form, name)._replace(printed=entries)


def _finite(values: ndarray, form: str, name: str) -> Stored:
    if values.dtype.kind not in "biufc" or not values.size or not np.isfinite(values).all():
        raise FileError(f"{name} is empty, or holds something other than finite numbers.")
    single_precision = values.dtype in (np.float32, np.complex64)
    return Stored(values.astype(complex), form, _SINGLE_PRECISION if single_precision else "")


def _dense(array: Any, name: str) -> ndarray:
    check_shape(array.shape, name)
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)  # toarray trusts the indices, and would write outside the matrix
        if (np.diff(array.indptr) < 0).any():  # which that check misses if the last pointer is 0
            raise ValueError("its sparse indices are damaged.")
    return np.asarray(array.toarray() if hasattr(array, "toarray") else array)


def _check_npy(file: Any, name: str) -> None:
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    check_shape(shape, name)
    if dtype.hasobject:
        raise FileError(f"{name} holds pickled Python objects, which are never loaded. Save an array of numbers.")
    check_bytes(int(np.prod(shape)) * dtype.itemsize, name)


def _npy(data: bytes, name: str) -> ndarray:
    _check_npy(io.BytesIO(data), name)
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def _npz(data: bytes, name: str) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            raise FileError(f"{name} is a spreadsheet or a zip archive. Save the table as CSV.")
        check_bytes(sum(member.file_size for member in members), f"{name}, once unpacked,")
        for member in members:
            with archive.open(member) as file:
                _check_npy(file, name)
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(arrays):
            from scipy.sparse import load_npz

            check_shape(arrays["shape"].tolist(), name)
            return load_npz(io.BytesIO(data))
        return _only(dict(arrays), name)


def _only(arrays: dict[str, Any], name: str) -> ndarray:
    """The one array among a file's variables, or the two whose names say up and down. Single numbers do not count."""
    arrays = {key: array for key, array in arrays.items() if np.prod(array.shape) > 1} or arrays
    keys = list(arrays)
    if order := spin_order(keys):
        return np.stack([_dense(arrays[keys[index]], name) for index in order])
    if len(arrays) != 1:
        found = f"several arrays ({', '.join(key[:20] for key in keys[:6])})" if arrays else "no array"
        raise FileError(f"{name} holds {found}. Save the one that is meant in a file of its own.")
    return _dense(next(iter(arrays.values())), name)


def _mat(data: bytes, name: str) -> ndarray:
    """Only dense and sparse arrays of numbers count. Text, cells and structures are left out."""
    from scipy.io import loadmat, whosmat

    shapes = {key: shape for key, shape, kind in whosmat(io.BytesIO(data)) if _NUMERIC_KINDS.fullmatch(kind)}
    for shape in shapes.values():
        check_shape(shape, name)
    if data.startswith(b"MATLAB"):  # version 4 has no header, and SciPy reads it in plain Python
        data = data[:_HEADER_BYTES] + b"".join(_numeric_variables(data, name))
    loaded = loadmat(io.BytesIO(data), variable_names=list(shapes)) if shapes else {}
    return _only({key: loaded[key] for key in shapes}, name)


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
