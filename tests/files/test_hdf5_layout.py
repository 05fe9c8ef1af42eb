"""Our writing and reading of NetCDF-4, against xarray's own, and how much work they do."""

import io
from collections import Counter

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.old_files import contents

from aqmc_dash._analysis.record import FORMAT, FORMAT_VERSION
from aqmc_dash._files.hdf5_layout import read_dataset
from aqmc_dash._files.netcdf import from_bytes, to_bytes

ATTRIBUTES = {"format": FORMAT, "format_version": FORMAT_VERSION, "parameters": "{}"}


def of_every_kind():
    variables = {
        "number": ((), np.nan, {"long_name": "⟨n↑⟩", "range": [0.5, 1.5], "names": ["a", "b"]}),
        "flags": ("U", [True, False]),
        "text": ((), ""),
        "texts": ("U", ["", "Δτ is large.\nSo is U."]),
        "joined_texts": ("U", np.array(["known", np.nan], object)),
        "fields": (("U", "slice"), np.ones((2, 900), np.int8)),
        "nothing_yet": (("U", "bin"), np.zeros((2, 0))),
        "slice": (("U", "method"), np.eye(2)),  # named like a dimension
    }
    labels = {"U": [2.0, 4.0], "method": ["dqmc", "aqmc"], "beta": 8.0, "mu": ("U", [-0.1, -0.2])}
    return xr.Dataset(variables, labels, ATTRIBUTES | {"blank": "", "seed": 2**40, "label": np.str_("β")})


def by_xarray(data, **options):
    return xr.load_dataset(io.BytesIO(data), engine="h5netcdf", **options)


def by_us(data):
    with h5py.File(io.BytesIO(data)) as file:
        return read_dataset(file, dict(file))


def assert_alike(found, expected):
    xr.testing.assert_identical(found, expected)
    assert list(found) == list(expected) and list(found.attrs) == list(expected.attrs)
    assert found.dtypes == expected.dtypes and found.coords.dtypes == expected.coords.dtypes


def test_a_file_holds_what_xarray_would_have_written(tmp_path):
    dataset = of_every_kind()
    ours = to_bytes(dataset)
    dataset.assign_attrs(checksum=by_us(ours).checksum, label="β").to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    theirs = (tmp_path / "x.nc").read_bytes()
    assert_alike(by_xarray(ours, decode_cf=False), by_xarray(theirs, decode_cf=False))
    for data in (ours, theirs):
        assert_alike(by_us(data), by_xarray(theirs))


def test_what_joining_and_pandas_leave_behind_is_saved():
    flags = xr.DataArray([True], {"name": pd.Index(["dqmc"], name="name")}).reindex(name=["dqmc", "aqmc"])
    found = by_xarray(to_bytes(xr.Dataset({"flags": flags}, attrs=ATTRIBUTES)))
    np.testing.assert_array_equal(found["flags"], [1, np.nan])
    assert found["name"].values.tolist() == ["dqmc", "aqmc"]


def test_hdf5_itself_finds_the_dimensions():
    with h5py.File(io.BytesIO(to_bytes(of_every_kind()))) as file:
        for axis, name in enumerate(("U", "slice")):
            assert h5py.h5ds.is_attached(file["fields"].id, file[name].id, axis)
        assert file["fields"].compression == "gzip"


@pytest.mark.parametrize(("version", "name"), [(1, "scan"), (2, "optimising"), (3, "warming_up")])
def test_an_old_file_reads_as_xarray_reads_it(version, name):
    data = contents(version, name)
    assert_alike(by_us(data), by_xarray(data, decode_timedelta=False))


def test_text_is_read_as_the_c_library_of_netcdf_stores_it():
    buffer = io.BytesIO(to_bytes(of_every_kind()))
    with h5py.File(buffer, "r+") as file:
        file.attrs.update(label=np.bytes_("β".encode()), blank=h5py.Empty("S1"))
    found = by_us(buffer.getvalue())
    assert (found.label, found.blank) == ("β", "")


@pytest.mark.parametrize(
    ("spoilt", "words"),
    [(of_every_kind().assign({"E/N": 1}), "E/N"), (of_every_kind().assign_attrs(checked=True), "checked")],
)
def test_what_netcdf_cannot_hold_is_named(spoilt, words):
    with pytest.raises(ValueError, match=words):
        to_bytes(spoilt)


def test_each_array_is_opened_once_and_each_dimension_is_told_its_arrays_once(monkeypatch):
    calls = Counter()

    def count(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: calls.update([name]) or original(*a, **k))

    count(h5py.Dataset, "__init__")
    count(h5py.h5ds, "attach_scale")  # each call rewrites the list of all arrays that have the dimension
    many = xr.Dataset({f"o{k}": ("U", [k, 0.5]) for k in range(100)}, {"U": [2, 4]}, ATTRIBUTES)
    data = to_bytes(many)
    assert calls == {"__init__": len(many.variables)}
    calls.clear()
    xr.testing.assert_equal(from_bytes(data, "many", np.inf), many)
    assert calls == {"__init__": len(many.variables)}
