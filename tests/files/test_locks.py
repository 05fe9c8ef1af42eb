"""One output has one writer."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from support import SMALL, is_alive

import aqmc_dash as aq
from aqmc_dash._files.locks import reserved

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and symbolic links")

ENDLESS = SMALL.replace(mu=-1, sweeps=None, check_convergence=False)
HOLDER = """
import os, sys, time
from aqmc_dash._files.locks import reserved
with reserved(sys.argv[1]):
    if os.fork() == 0:
        print(os.getpid(), flush=True)
    time.sleep(300)
"""


@posix
def test_a_second_writer_is_refused_however_it_spells_the_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.symlink(tmp_path, "folder")
    os.symlink("run.nc", "link.nc")
    with aq.start(ENDLESS, output="run.nc") as first:
        first.pause()
        snapshot = first.snapshot()
        for spelling in ("run.nc", tmp_path / "run.nc", "folder/run.nc", "link.nc", f"../{tmp_path.name}/./run.nc"):
            with pytest.raises(aq.FileError, match="being written by another run"):
                aq.start(SMALL, output=spelling, overwrite=True)
        with pytest.raises(aq.FileError, match="being written by another run"):
            aq.resume("run.nc", sweeps=10)
        with pytest.raises(aq.FileError, match="being written by another run"):
            aq.save(snapshot, "run.nc", overwrite=True)
        aq.save(snapshot, "other.nc")
    aq.save(snapshot, "run.nc", overwrite=True)
    assert sorted(os.listdir()) == ["folder", "link.nc", "other.nc", "run.nc"]


def test_a_refused_start_leaves_the_output_free(tmp_path):
    path = tmp_path / "run.nc"
    path.touch()
    with pytest.raises(aq.FileError, match="exists already"):
        aq.start(ENDLESS, output=path)
    aq.start(ENDLESS, output=path, overwrite=True).stop()


def test_a_mistyped_folder_is_refused_and_not_created(tmp_path):
    with pytest.raises(aq.FileError, match="cannot be written: "), reserved(tmp_path / "mistyped" / "run.nc"):
        pass
    assert not os.listdir(tmp_path)


def test_threads_never_hold_one_lock_together(tmp_path):
    def try_to_write(_):
        try:
            with reserved(tmp_path / "run.nc"):
                (tmp_path / "inside").touch(exist_ok=False)
                (tmp_path / "inside").unlink()
        except aq.FileError:
            return False
        return True

    with ThreadPoolExecutor(4) as threads:
        assert any(list(threads.map(try_to_write, range(2000))))
    assert not os.listdir(tmp_path)


@posix
def test_a_killed_holder_leaves_no_lock_though_its_forked_worker_lingers(tmp_path):
    path = tmp_path / "run.nc"
    with subprocess.Popen([sys.executable, "-c", HOLDER, path], stdout=subprocess.PIPE) as holder:
        worker = psutil.Process(int(holder.stdout.readline()))
        try:
            with pytest.raises(aq.FileError, match="being written"), reserved(path):
                pass
            holder.kill()
            holder.wait()
            with reserved(path):
                assert is_alive(worker)
            assert not os.listdir(tmp_path)
        finally:
            holder.kill()
            worker.kill()
