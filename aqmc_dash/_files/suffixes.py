"""The name of a file must not promise another format than the one that is written."""

import os
import re
from pathlib import Path

from .._errors import FileError

_NETCDF = (".nc", ".nc4", ".netcdf", ".cdf", ".h5", ".hdf5", ".hdf")  # NetCDF-4 is a kind of HDF5
_TABLE = (".csv", ".txt")
_FORMAT = re.compile(r"\.[a-z][a-z0-9]*")  # the end of a name such as U_4.5 promises nothing


def _other_suffix(path: str | os.PathLike[str], fitting: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    return suffix if _FORMAT.fullmatch(suffix) and suffix not in fitting else ""


def check_result_name(path: str | os.PathLike[str]) -> None:
    if suffix := _other_suffix(path, _NETCDF):
        advice = " 'aqmc-dash table' then turns it into CSV." if suffix in _TABLE else ""
        raise FileError(f"A result is a NetCDF file, so {path} would mislead. End its name with .nc.{advice}")


def check_table_name(path: str | os.PathLike[str]) -> None:
    if _other_suffix(path, _TABLE):
        raise FileError(f"The table is a CSV file, so {path} would mislead. End its name with .csv.")
