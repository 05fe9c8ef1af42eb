"""Result files: what they hold, continuing and merging them, and refusing damaged ones."""

import errno
import os
import shutil
from pathlib import Path
from unittest.mock import Mock

import h5py
import numpy as np
import pytest
import xarray as xr
from support import DATA, SMALL, assert_same_numbers, wait_for
from support.checkpoints import sweeps_in

import aqmc_dash as aq
from aqmc_dash._studies.running import checkpoints
from aqmc_dash._studies.scan import Scan


@pytest.fixture(scope="module")
def result():
    return aq.run(SMALL, progress=False)


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "result.nc"
    aq.save(result, path)
    return path


@pytest.fixture
def path(saved, tmp_path):
    return Path(shutil.copy(saved, tmp_path))


@pytest.mark.slow
def test_plain_xarray_reads_a_result(result, path):
    with xr.open_dataset(path) as opened:
        xr.testing.assert_equal(opened, result)
        assert opened.attrs["format_version"] == 4 and opened.attrs["seed"] == 1 and "numba" in opened.attrs["versions"]


def test_a_version_1_file_opens_whole_and_continues():
    stored = aq.load(DATA / "version_1.nc")
    with xr.open_dataset(DATA / "version_1.nc") as plain:
        xr.testing.assert_equal(stored.drop_dims(["qx", "kx"]), plain.drop_dims(["qx", "kx"]))
    assert aq.parameters_of(stored).ramp_table.tolist() == [0, 0.8, 1]
    unchanged = aq.resume(stored, progress=False)
    np.testing.assert_allclose(unchanged.energy, stored.energy, rtol=1e-12)
    assert (aq.resume(stored, sweeps=80, progress=False).sweeps_done == 80).all()


@pytest.mark.slow
def test_a_run_extends_from_an_odd_sweep(path):
    extended = aq.resume(path, sweeps=500, progress=False)
    assert_same_numbers(extended, aq.run(SMALL.replace(sweeps=500), progress=False))
    assert_same_numbers(aq.load(path), extended)


@pytest.mark.slow
def test_a_run_resumes_from_the_middle_of_tuning(result, tmp_path):
    study = Scan(SMALL, {})
    (point,) = study.points
    for _ in range(61):  # one sweep at a time
        point.work_here(0.0)
    assert point.sampling.rounds and not point.measuring
    aq.save(study.result([point.table()], "stopped", 0.0), tmp_path / "tuning.nc")
    assert_same_numbers(aq.resume(tmp_path / "tuning.nc", progress=False), result)


def test_a_slow_save_is_followed_by_a_longer_pause(result, tmp_path, monkeypatch):
    clock = iter([0, 0.1, 100, 130, 200, 200.1])
    monkeypatch.setattr(checkpoints, "time", Mock(monotonic=lambda: next(clock)))
    driver = Mock(snapshot=lambda: result, **{"ended.wait.side_effect": [False, False, False, True]})
    checkpoints.Checkpoints(driver, tmp_path / "run.nc", 60, overwrite=False).join()
    assert [call.args[0] for call in driver.ended.wait.mock_calls] == [60, 60, 270, 60]


@pytest.mark.slow
def test_a_full_disk_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    p, path = SMALL.replace(mu=-1, sweeps=None, check_convergence=False), tmp_path / "run.nc"
    with pytest.warns(RuntimeWarning, match="No space left"), aq.start(p, output=path, checkpoint_seconds=0.05) as run:
        wait_for(lambda: sweeps_in(path).any())
        monkeypatch.setattr(os, "fsync", full)
        wait_for(lambda: run._checkpoints.error)
        reached = run.stop().sweeps_done
    monkeypatch.undo()
    kept = aq.load(path)
    assert os.listdir(tmp_path) == ["run.nc"] and kept.sweeps_done.sum() < reached.sum()
    sweeps = kept.sweeps_done.max().item() + 101
    assert_same_numbers(
        aq.resume(kept, sweeps=sweeps, progress=False), aq.run(p.replace(sweeps=sweeps), progress=False)
    )


def test_nothing_is_overwritten_unasked(result, path):
    before = path.read_bytes()
    for attempt in (lambda: aq.save(result, path), lambda: aq.start(SMALL, output=path)):
        with pytest.raises(aq.FileError, match="exists already"):
            attempt()
    assert path.read_bytes() == before


def test_merging_pools_the_chains():
    p = SMALL.replace(mu=-0.5)
    parts = [aq.run(p.replace(seed=seed, sweeps=300 * seed), progress=False) for seed in (1, 2)]
    merged = aq.merge(parts)
    weights = [part.bins[..., 1].sum().item() for part in parts]  # the sums of the signed weights
    for name in ("energy", "density", "spin_zz"):
        pooled = np.average([part[name] for part in parts], axis=0, weights=weights)
        np.testing.assert_allclose(merged[name], pooled, atol=1e-12)
    assert merged.sizes["chain"] == 4 and merged.energy_err < 0.8 * parts[0].energy_err
    with pytest.raises(aq.ParameterError, match="Seed 2 appears twice"):
        aq.merge([merged, parts[1]])


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 5


def edited(path):
    with h5py.File(path, "r+") as file:
        file["energy"][()] = 0


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_text("energy = -1"), "not a NetCDF"),
        (lambda path: xr.Dataset({"a": 1}).to_netcdf(path, engine="h5netcdf"), "not a result"),
        (lambda path: path.unlink(), "unreadable"),
        (newer, "newer"),
        (edited, "checksum"),
    ],
)
def test_a_bad_file_is_refused(path, spoil, words):
    spoil(path)
    with pytest.raises(aq.FileError, match=words):
        aq.load(path)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "is empty. Copy or download it again."),
        (lambda data: data[: len(data) // 2], "is damaged or cut short. Copy or download it again."),
        (lambda data: data[:100] + bytes(len(data) - 100), "is damaged or cut short. Copy or download it again."),
        (lambda data: b"label,state", "is not a NetCDF result. Choose a .nc file that aqmc-dash saved."),
    ],
)
def test_damage_is_named_in_plain_words(spoil, cause, tmp_path):
    path = tmp_path / "spoilt.nc"
    path.write_bytes(spoil((DATA / "version_1.nc").read_bytes()))
    with pytest.raises(aq.FileError) as caught:
        aq.load(path)
    assert str(caught.value) == f"{path} {cause}"
