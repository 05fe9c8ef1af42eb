"""The stored runs that ship with the package. They are gzipped, since HDF5's own tables outweigh their numbers."""

import functools
import gzip
import io
from pathlib import Path
from typing import Any

import h5py
import xarray as xr

from .atomic import write_atomically
from .netcdf import read, to_bytes

FOLDER = Path(__file__).parents[1] / "_gallery"
_SUFFIX = ".nc.gz"


def _unpacked(name: str) -> io.BytesIO:
    return io.BytesIO(gzip.decompress((FOLDER / f"{name}{_SUFFIX}").read_bytes()))


def store(name: str, result: xr.Dataset) -> None:
    write_atomically(FOLDER / f"{name}{_SUFFIX}", gzip.compress(to_bytes(result), mtime=0))


@functools.cache
def stored(name: str) -> xr.Dataset:
    return read(_unpacked(name), name)


@functools.cache
def catalogue() -> dict[str, dict[str, Any]]:
    """What each run is, by name. Attributes alone are quick to read."""
    found = {}
    for name in sorted(path.name.removesuffix(_SUFFIX) for path in FOLDER.glob(f"*{_SUFFIX}")):
        with h5py.File(_unpacked(name)) as file:
            found[name] = {key: file.attrs[key] for key in ("label", "settings", "core_seconds")}
    return found
