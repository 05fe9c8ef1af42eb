"""Saving and loading results, beside xarray's own route, and opening a visitor's folder as it grows."""

import dataclasses
import io
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._files.netcdf import from_bytes, to_bytes
from aqmc_dash._page.state.archive import Archive
from aqmc_dash._page.state.limits import StorageTerms
from aqmc_dash._page.state.store import Store
from aqmc_dash._page.state.uploads import Upload
from aqmc_dash._reading import Reading

FREE = aq.Parameters(U=0, mu=0, beta=1, method="dqmc", sweeps=20)  # it has all the usual variables, and takes no time
OBSERVABLES = {f"hop_{k}": {"0u^ 1u": k + 1} for k in range(500)}
FEW = 100  # things in a visitor's folder
MANY = 1000


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.process_time()
    outcome = work()
    return time.process_time() - began, outcome


def saved_by_xarray(result: xr.Dataset) -> Any:
    large = [name for name, array in result.items() if array.size > 1000]
    return result.to_netcdf(engine="h5netcdf", encoding={name: {"zlib": True, "complevel": 1} for name in large})


def compare(title: str, result: xr.Dataset) -> None:
    saving, data = timed(lambda: to_bytes(result))
    their_saving, _ = timed(lambda: saved_by_xarray(result))
    loading, _ = timed(lambda: from_bytes(data, title, np.inf))
    their_loading, _ = timed(lambda: xr.load_dataset(io.BytesIO(data), engine="h5netcdf"))
    print(f"{title}, with {len(result.variables)} variables")
    print(f"  saving takes {saving:.2f} s, and {their_saving / saving:.1f} times as long through xarray")
    print(f"  loading takes {loading:.2f} s, and {their_loading / loading:.1f} times as long through xarray")


def seconds_to_open(count: int) -> float:
    """Tiny uploads stand for results, so that reading them does not hide the time of finding them."""
    with tempfile.TemporaryDirectory() as folder:
        store = Store(dataclasses.replace(StorageTerms.from_environment(), folder=Path(folder)))
        archive = partial(Archive, store, store.folder_of("visitor"))
        uploads = [Upload("potential", f"{k}.txt", Reading(np.full(2, k), "", ()), k) for k in range(count)]
        archive().save(uploads, "", checkpoints=True)
        seconds, found = timed(lambda: list(archive().read(uploads=True)))
    assert len(found) == count
    return seconds


if __name__ == "__main__":
    small = aq.run(FREE, progress=False)
    xr.load_dataset(saved_by_xarray(small[["energy"]]), engine="h5netcdf")  # imports are not to be timed
    compare("One run", small)
    with_many = FREE.replace(observables=OBSERVABLES)
    compare(f"{len(OBSERVABLES)} observables", aq.run(with_many, progress=False))
    compare("A scan of them", aq.scan(with_many, beta=[1, 2], progress=False))
    print(f"Opening {MANY} things takes {seconds_to_open(MANY) / seconds_to_open(FEW):.1f} times as long as {FEW}")
