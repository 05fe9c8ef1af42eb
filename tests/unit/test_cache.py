"""Compiled code is kept safely, and a missing or damaged cache costs only a compilation."""

import gc
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba.np.linalg
import numpy as np
import pytest
from support import ROOT, wait_for

import aqmc_dash as aq
from aqmc_dash._engine import jit
from aqmc_dash._engine.code_cache import EntryPoint, NotCompiled, cache_folder, cached_only, is_compiling, source_digest
from aqmc_dash._engine.numba_private import by_reference

posix = pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions")


def double(x):
    return 2 * x


def was_loaded(argument):
    """Whether a fresh entry point, as a new process would have, finds its code on disk."""
    entry = EntryPoint(__name__, "double")
    variant = type(argument).__name__
    assert entry(variant, argument) == 2 * argument
    return not entry.dispatchers[variant].stats.cache_misses


def run_script(script, **environment):
    return subprocess.run([sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "aqmc-dash"


def test_each_variant_has_an_index_of_its_own_and_no_setting_stays_changed(folder):
    assert [was_loaded(x) for x in (1.5, 1, 2.5, 2)] == [False, False, True, True]
    assert len(list(folder.glob("*/*/*.nbi"))) == 2
    assert str(folder.parent) == numba.config.CACHE_DIR and gc.isenabled()


@pytest.mark.parametrize(
    "edited", ["_engine/vector/tiles.py", "_sums/wick_table.py", "_model/kinetic.py", "_model/problem_arrays.py"]
)
def test_an_edit_to_anything_that_kernels_read_is_compiled(edited, folder, tmp_path, monkeypatch):
    package = tmp_path / "package"
    (package / edited).parent.mkdir(parents=True)
    shutil.copyfile(ROOT / "aqmc_dash" / edited, package / edited)
    monkeypatch.setattr("aqmc_dash._engine.code_cache._PACKAGE", package)
    was_loaded(1.5)
    (package / edited).write_text("LANES = 2", encoding="utf-8")
    source_digest.cache_clear()
    assert [was_loaded(1.5), was_loaded(1.5)] == [False, True]


def test_one_compiles_while_the_other_waits_and_that_can_be_seen(folder, monkeypatch):
    may_go_on = threading.Event()
    compiling = []

    def held_up(*arguments, compile_for=jit.compile_for):
        compiling.append(arguments)
        may_go_on.wait(60)
        return compile_for(*arguments)

    monkeypatch.setattr(jit, "compile_for", held_up)
    with ThreadPoolExecutor(2) as threads:
        loaded = threads.map(was_loaded, (1.5, 2.5))
        wait_for(lambda: compiling)
        seen = is_compiling(), len(compiling)
        may_go_on.set()
        assert sorted(loaded) == [False, True]
    assert seen == (True, 1) and not is_compiling()


def test_compiling_can_be_declined(folder):
    with cached_only(), pytest.raises(NotCompiled):
        was_loaded(1.5)
    was_loaded(1.5)
    with cached_only():
        assert was_loaded(1.5)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again(suffix, folder):
    was_loaded(1.5)
    (path,) = folder.glob(f"*/*/*.{suffix}")
    path.write_bytes(path.read_bytes()[:-100])
    assert [was_loaded(1.5), was_loaded(1.5)] == [False, True]


def test_code_that_is_long_unused_is_deleted(folder):
    was_loaded(1.5)
    (old,) = folder.iterdir()
    os.utime(old, (0, 0))
    was_loaded(1)
    assert not old.exists() and was_loaded(1)


@posix
def test_nothing_is_loaded_from_where_others_can_write(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "home")
    was_loaded(1.5)
    (own,) = folder.iterdir()
    assert own.stat().st_mode & 0o077 == 0  # so it does not matter how numba makes what lies within
    own.chmod(0o777)
    assert not was_loaded(1.5)
    folder.chmod(0o777)
    assert cache_folder() == tmp_path / "home"


def test_code_runs_without_any_writable_folder(tmp_path, monkeypatch):
    blocked = tmp_path / "file"
    blocked.touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: blocked / "home")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert cache_folder().parent == tmp_path
    monkeypatch.setattr(tempfile, "tempdir", str(blocked))
    assert cache_folder() is None
    assert [was_loaded(1.5), was_loaded(1.5)] == [False, False]


class Inner(NamedTuple):
    flag: bool
    matrix: np.ndarray
    other_flag: bool
    number: int


class Outer(NamedTuple):
    scale: float
    inner: Inner


@jit.kernel
def read_inner(inner):
    return inner.flag, inner.other_flag, inner.number, inner.matrix[-1, 1]


def read(given):
    outer = by_reference(given)
    return outer.scale, read_inner(outer.inner)


def test_a_reference_reads_what_was_given(folder):
    entry = EntryPoint(__name__, "read")
    for k in range(3):
        matrix = 1j * np.arange(12 + 4 * k).reshape(-1, 4)
        outer = Outer(k / 2, Inner(k == 0, matrix, k == 1, -(2**40) - k))
        assert entry("only", outer) == (k / 2, (k == 0, k == 1, -(2**40) - k, matrix[-1, 1]))


@jit.kernel
def invert(x):
    return 1 / x


def divide(x):
    return invert(x)


def test_an_error_in_a_kernel_is_raised(folder):
    with pytest.raises(ZeroDivisionError):
        EntryPoint(__name__, "divide")("only", 0j)


def allocate(size):
    return np.empty(size).size


def test_numba_still_lets_kernels_do_without_reference_counts(folder):
    with pytest.raises(Exception, match="NRT|Only accept returning of array"):
        EntryPoint(__name__, "allocate")("only", 3)


def test_one_file_holds_all_that_is_private_to_numba():
    private = re.compile(r"numba\.(core|np)|make_array|\b_nrt\b")
    files = (ROOT / "aqmc_dash").rglob("*.py")
    assert [path.name for path in files if private.search(path.read_text(encoding="utf-8"))] == ["numba_private.py"]


LOAD = "from aqmc_dash._methods.determinant.advance import load_engine; load_engine(False)"


@pytest.mark.slow
def test_a_process_that_may_not_compile_says_so(folder):
    assert "ParameterError: NUMBA_DISABLE_JIT is set" in run_script(LOAD, NUMBA_DISABLE_JIT="1").stderr


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(numba.np.linalg, "_LAPACK_BUILD_ILP64"), reason="this numba has no such check")
def test_a_blas_with_other_integers_is_refused():
    mismatch = "from numba.np import linalg; linalg._LAPACK_BUILD_ILP64 ^= True; "
    assert "RuntimeError: This copy of Numba was built for" in run_script(mismatch + LOAD).stderr


@pytest.mark.slow
def test_a_brief_run_needs_no_worker_and_gives_the_same_numbers():
    values = {"nx": 2, "mu": -0.4, "beta": 1, "warmup": 10, "sweeps": 10, "chains": 2}
    expected = aq.run(aq.Parameters(**values), progress=False)
    script = f"""
import psutil, aqmc_dash as aq
print(repr(float(aq.run(aq.Parameters(**{values}), progress=False).energy)), len(psutil.Process().children()))
"""
    done = run_script(script)
    assert done.stdout.split() == [repr(float(expected.energy)), "0"], done.stderr


@pytest.mark.slow
def test_leaving_the_compilation_to_a_worker_imports_no_numba(folder):
    script = """
import sys, aqmc_dash as aq
aq.start(aq.Parameters(nx=2, mu=-0.4, beta=1, warmup=10, sweeps=10))
print("numba" in sys.modules)
"""
    done = run_script(script)
    assert done.stdout.split() == ["False"], done.stderr
