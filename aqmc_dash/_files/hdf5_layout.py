"""How NetCDF-4 lays a Dataset out in an HDF5 file: each variable is an array, and each dimension a dimension scale.

xarray's own route, through h5netcdf, opens every array more than ten times. It also rewrites a dimension's whole list
of arrays for each one that it adds. A result can have thousands of arrays, so here each is touched once.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

import h5py
import numpy as np
import xarray as xr
from xarray.backends.common import ensure_dtype_not_object
from xarray.conventions import cf_encoder, encode_dataset_coordinates

_WORTH_COMPRESSING = 1000  # numbers; in a smaller array, HDF5's table of chunks would outweigh the gain

# These names and texts are fixed by the formats of NetCDF-4 and of HDF5's dimension scales.
_NUMBER = "_Netcdf4Dimid"  # of a dimension
_NUMBERS = "_Netcdf4Coordinates"  # of the dimensions of a variable
_SCALES = "DIMENSION_LIST"
_USERS = "REFERENCE_LIST"
_BOOKKEEPING = {_NUMBER, _NUMBERS, _SCALES, _USERS, "CLASS", "NAME", "_NCProperties"}
_NO_COORDINATE = "This is a netCDF dimension but not a netCDF variable."
_NAMESAKE = "_nc4_non_coord_"  # precedes the name of a variable that is named like a dimension but is not its labels
_USER = np.dtype([("dataset", h5py.ref_dtype), ("dimension", np.int32)], align=True)


def write_dataset(file: h5py.File, dataset: xr.Dataset) -> None:
    """The file must track the order of creation, as NetCDF-4 demands."""
    variables, attributes = encode_dataset_coordinates(dataset)
    # Joining results leaves arrays of Python objects, where one of them lacked a text or a flag.
    typed = {name: ensure_dtype_not_object(variable, name) for name, variable in variables.items()}
    variables, attributes = cf_encoder(typed, attributes)
    _write_attributes(file, attributes)
    arrays = {}
    for name, variable in variables.items():
        is_namesake = name in dataset.sizes and variable.dims != (name,)
        arrays[name] = _write_variable(file, f"{_NAMESAKE}{name}" if is_namesake else name, variable)
    scales = {}
    for name, size in dataset.sizes.items():
        if name in variables and variables[name].dims == (name,):
            scales[name] = arrays.pop(name)
            scales[name].make_scale(name)
        else:
            scales[name] = _new_array(file, name, (size,), dtype=">f4")
            scales[name].make_scale(f"{_NO_COORDINATE}{size:10}")
    _link(scales, [(array, variables[name].dims) for name, array in arrays.items() if variables[name].dims])


def _new_array(file: h5py.File, name: Any, shape: tuple[int, ...], **options: Any) -> h5py.Dataset:
    if not isinstance(name, str) or "/" in name:
        raise ValueError(f"NetCDF cannot hold the name {name!r}. It must be text without a slash.")
    if 0 in shape:  # in NetCDF, only a dimension that may grow can be empty
        options["maxshape"] = tuple(size or None for size in shape)
    return file.create_dataset(name, shape, track_order=True, **options)


def _write_variable(file: h5py.File, name: Hashable, variable: xr.Variable) -> h5py.Dataset:
    values = variable.values
    options = {}
    if values.dtype.kind in "UO":
        values = values.astype(h5py.string_dtype())
    elif values.size > _WORTH_COMPRESSING:
        options = {"compression": "gzip", "compression_opts": 1}
    array = _new_array(file, name, values.shape, data=values, fillvalue=variable.attrs.get("_FillValue"), **options)
    _write_attributes(array, variable.attrs)
    return array


def _write_attributes(owner: h5py.HLObject, attributes: Mapping[Any, Any]) -> None:
    stored = owner.attrs
    for name, value in attributes.items():
        if isinstance(value, str):
            stored[name] = str(value)  # h5py refuses NumPy's own strings
        elif np.asarray(value).dtype.kind == "b":
            raise ValueError(f"NetCDF cannot hold True or False, as in the attribute {name!r}. Use 1 or 0.")
        else:
            stored[name] = [value] if np.isscalar(value) else value  # NetCDF's numbers are always lists


def _link(scales: dict[Hashable, h5py.Dataset], arrays: list[tuple[h5py.Dataset, tuple[Hashable, ...]]]) -> None:
    """Tell each array its dimensions, and each dimension its arrays."""
    numbers = {name: number for number, name in enumerate(scales)}
    references = {name: np.array([scale.ref], h5py.ref_dtype) for name, scale in scales.items()}
    users = defaultdict(list)
    for array, dims in arrays:
        own = np.empty(len(dims), h5py.vlen_dtype(h5py.ref_dtype))
        for axis, name in enumerate(dims):
            own[axis] = references[name]
            users[name].append((array.ref, axis))
        array.attrs[_SCALES] = own
        array.attrs[_NUMBERS] = np.array([numbers[name] for name in dims], np.int32)
    for name, scale in scales.items():
        scale.attrs[_NUMBER] = np.int32(numbers[name])
        if users[name]:
            scale.attrs[_USERS] = np.array(users[name], _USER)


def read_dataset(file: h5py.File, arrays: Mapping[str, h5py.Dataset]) -> xr.Dataset:
    """`arrays` are all that the file holds, by name. The caller has opened them, to see that they are safe to read."""
    attributes = {name: _read_attributes(array) for name, array in arrays.items()}
    dimensions = {found[_NUMBER]: name for name, found in attributes.items() if "CLASS" in found}
    variables = {}
    for name, array in arrays.items():
        found = attributes[name]
        if found.get("NAME", "").startswith(_NO_COORDINATE):
            continue
        numbers = np.ravel(found.get(_NUMBERS, found[_NUMBER] if "CLASS" in found else ()))
        dims = [dimensions[number] for number in numbers]
        values = array.asstr()[...].astype(str) if array.dtype.kind == "O" else array[...]
        variables[name.removeprefix(_NAMESAKE)] = xr.Variable(dims, values, _without_bookkeeping(found))
    encoded = xr.Dataset(variables, attrs=_without_bookkeeping(_read_attributes(file)))
    return xr.decode_cf(encoded, decode_times=False, decode_timedelta=False).load()


def _read_attributes(owner: h5py.HLObject) -> dict[str, Any]:
    stored = owner.attrs
    return {name: _plain(stored[name]) for name in stored if name not in (_SCALES, _USERS)}


def _plain(value: Any) -> Any:
    """An attribute as xarray gives it. NetCDF's own library stores text as bytes, and no text as an empty value."""
    if isinstance(value, h5py.Empty):
        return "" if value.dtype.kind == "S" else np.array([], value.dtype)
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, np.ndarray) and len(value) == 1:
        return _plain(value[0])
    return value.tolist() if isinstance(value, np.ndarray) and value.dtype.kind == "O" else value


def _without_bookkeeping(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if name not in _BOOKKEEPING}
