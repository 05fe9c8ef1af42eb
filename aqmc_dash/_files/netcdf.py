"""Results on disk: one NetCDF file, replaced only as a whole."""

import hashlib
import io
import itertools
import os
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np
import xarray as xr

from .._analysis.record import FORMAT, FORMAT_VERSION, recorded_parameters
from .._errors import FileError, write_error
from .atomic import write_atomically
from .hdf5_layout import read_dataset, write_dataset
from .locks import PathLike, reserved
from .old_transforms import with_right_transforms

_SIGNATURE = b"\x89HDF\r\n\x1a\n"  # with which every result begins


def _checksum(result: xr.Dataset) -> str:
    digest = hashlib.sha256(f"{result.attrs.get('parameters')}{result.attrs.get('scan')}".encode())
    for name in sorted(map(str, result.variables)):
        values = result.variables[name].values
        if values.dtype.kind in "fiub":
            numbers = np.array(values, "<f8", order="C", ndmin=1)
            numbers[np.isnan(numbers)] = np.nan  # NaN has many bit patterns
            digest.update(name.encode())
            digest.update(numbers.reshape(-1).data)
    return digest.hexdigest()


def to_bytes(result: xr.Dataset) -> bytes:
    if not isinstance(result, xr.Dataset) or "parameters" not in result.attrs:
        raise FileError("This is not a result of aqmc-dash, or has lost its attributes.")
    # Stored encodings would describe the arrays as they were in another file.
    result = result.drop_encoding().assign_attrs(checksum=_checksum(result))
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as file:
        write_dataset(file, result)
    return buffer.getvalue()


def save(result: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a result to a NetCDF file. Whatever happens, the file is afterwards either complete or as it was.

    Parameters
    ----------
    result : xarray.Dataset
        A result, or a slice of one.
    path : str or path
        The file to write, such as "result.nc".
    overwrite : bool, default False
        Whether an existing file may be replaced.

    Returns
    -------
    None

    Raises
    ------
    FileError
        If the file exists already, cannot be written or is being written by a run, or the Dataset is no result.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> result = aq.run(aq.Parameters(U=0, mu=0), progress=False)
    >>> aq.save(result, "free.nc")
    >>> aq.load("free.nc").equals(result)
    True
    """
    with reserved(path):
        write_result(result, path, overwrite)


def write_result(result: xr.Dataset, path: PathLike, overwrite: bool) -> None:
    """Like `save`, for a caller who holds the file's lock."""
    if os.path.exists(path) and not (overwrite and os.path.isfile(path)):
        raise FileError(f"{path} exists already. Choose another name, resume it, or ask to overwrite it.")
    data = to_bytes(result)
    try:
        write_atomically(path, data, is_locked=True)
    except OSError as error:
        raise write_error(path, error) from None


def save_as_new(result: xr.Dataset, like: Path) -> Path:
    """Save under the first free name among NAME-1.nc, NAME-2.nc and so on, and return it."""
    names = (like.with_stem(f"{like.stem}-{number}") for number in itertools.count(1))
    path = next(name for name in names if not os.path.lexists(name))
    save(result, path)
    return path


def _checked_arrays(file: h5py.File, name: str, max_bytes: float) -> dict[str, h5py.Dataset]:
    """HDF5 lets a file point at other files, and expand without limit. So this looks before any data are read."""
    if file.attrs.get("format") not in (FORMAT, FORMAT.encode()):
        raise FileError(f"{name} is not a result of aqmc-dash.")
    version = np.ravel(file.attrs["format_version"])[0]
    if version > FORMAT_VERSION:
        raise FileError(f"{name} has format version {version}, newer than {FORMAT_VERSION}. Upgrade aqmc-dash.")
    arrays = {}
    size = 0
    for key in file:
        item = file[key] if isinstance(file.get(key, getlink=True), h5py.HardLink) else None
        if not isinstance(item, h5py.Dataset) or item.is_virtual or item.external:
            raise FileError(f"{name} refers to data outside itself, which a result never does.")
        arrays[key] = item
        size += item.size * max(item.dtype.itemsize, 8)
    if size > max_bytes:
        raise FileError(f"{name} would take {size / 2**20:,.0f} MB of memory; the limit is {max_bytes / 2**20:.0f} MB.")
    return arrays


def _why_unreadable(source: BinaryIO, name: str) -> str:
    source.seek(0)
    start = source.read(len(_SIGNATURE))
    if not start:
        return f"{name} is empty. Copy or download it again."
    if not _SIGNATURE.startswith(start):
        return f"{name} is not a NetCDF result. Choose a .nc file that aqmc-dash saved."
    return f"{name} is damaged or cut short. Copy or download it again."


def read(source: BinaryIO, name: str, max_bytes: float = np.inf) -> xr.Dataset:
    try:
        with h5py.File(source, "r") as file:
            result = read_dataset(file, _checked_arrays(file, name, max_bytes))
        if result.attrs.pop("checksum", None) not in (None, _checksum(result)):
            raise FileError(f"{name} is damaged or was edited: its numbers do not match its checksum.")
    except FileError:
        raise
    except MemoryError:
        raise FileError(f"{name} does not fit into the memory that is free.") from None
    except Exception:  # HDF5 reports damage as any of half a dozen types, in words that help no user
        raise FileError(_why_unreadable(source, name)) from None
    recorded_parameters(result)
    return with_right_transforms(result.drop_encoding(), name)


def from_bytes(data: bytes, name: str, max_bytes: float) -> xr.Dataset:
    return read(io.BytesIO(data), name, max_bytes)


def load(path: PathLike) -> xr.Dataset:
    """Read a result into memory. Files of every earlier format can be read.

    They open as they were stored, except that the structure factors and `n_k` of format 1 are computed again.

    Parameters
    ----------
    path : str or path
        A file that `save`, a run's `output` or the command line wrote.

    Returns
    -------
    xarray.Dataset
        The result. The file is closed again.

    Raises
    ------
    FileError
        If the file is missing, damaged, edited, no result, or of a newer format.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> result = aq.run(aq.Parameters(U=0, mu=0), output="stored.nc", progress=False)
    >>> aq.parameters_of(aq.load("stored.nc")).U
    0.0
    """
    try:
        with open(path, "rb") as file:
            return read(file, str(path))
    except OSError as error:
        raise FileError(f"{path} is unreadable: {error.strerror}.") from None
