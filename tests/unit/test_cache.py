"""Compiled code is kept safely, and a missing or damaged cache costs only a compilation."""

import ctypes
import os
import re
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import pytest
from numba import types
from support import ROOT

import aqmc_dash as aq
from aqmc_dash._engine.cache.compiled import CodeCache, is_compiling, source_digest
from aqmc_dash._engine.cache.folder import cache_folder
from aqmc_dash._engine.entry import EntryPoint, NotCompiled, cached_only
from aqmc_dash._engine.jit import c_function

posix = pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions")


def double(x):
    return 2 * x


def was_loaded(argument, *folders):
    """Whether a fresh entry point, as a new process would have, finds its code on disk."""
    compiled = []
    assert EntryPoint("double", lambda: compiled.append(1) or double, folders)(argument) == 2 * argument
    return not compiled


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "aqmc-dash"


def test_each_signature_and_source_has_a_file_of_its_own(folder):
    assert [was_loaded(x) for x in (1.5, 1, 2.5, 2)] == [False, False, True, True]
    assert not was_loaded(1.5, "gradient")
    assert len(list(folder.glob("double-*.compiled"))) == 3


def test_a_c_function_is_cached_too(folder):
    def store(target, x):
        target[0] = 2 * x

    for _ in range(2):
        function = c_function(types.void(types.CPointer(types.float64), types.float64))(store)
        result = ctypes.c_double()
        ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_double)(function.address)(ctypes.byref(result), 1.5)
        assert result.value == 3
        store.__code__ = double.__code__  # it could not be compiled a second time


class Inner(NamedTuple):
    flag: bool
    matrix: np.ndarray
    other_flag: bool
    last_flag: bool
    number: int


class Outer(NamedTuple):
    scale: float
    inner: Inner


def test_arguments_arrive_as_they_were_given(folder):
    def read(outer, flag, found):
        inner = outer.inner
        found[0], found[1], found[2], found[3] = inner.flag, inner.other_flag, inner.last_flag, flag
        found[4], found[5], found[6] = inner.number, inner.matrix.size, inner.matrix[-1, 1].imag
        return outer.scale

    entry = EntryPoint("read", lambda: read)
    matrix = 1j * np.arange(12).reshape(3, 4)
    for k, view in enumerate([matrix, matrix.T, matrix[:2], matrix[::2, ::-2]]):
        flags = [k == place for place in range(4)]
        outer = Outer(k / 2, Inner(flags[0], view, *flags[1:3], -(2**40) - k))
        for found in np.zeros((2, 7)):
            assert entry(outer, flags[3], found) == k / 2
            assert list(found) == [*flags, -(2**40) - k, view.size, view[-1, 1].imag]
    with pytest.raises(TypeError, match="not str"):
        entry(outer, "yes", found)


def test_an_error_in_compiled_code_is_raised(folder):
    with pytest.raises(ArithmeticError, match="dividing"):
        EntryPoint("divide", lambda: lambda x: (1 / x[0]).real)(np.zeros(1, complex))


def test_numba_still_lets_kernels_do_without_reference_counts(folder):
    with pytest.raises(Exception, match="NRT"):
        EntryPoint("allocate", lambda: lambda x: np.empty(x).size)(3)


def test_compiling_can_be_seen_and_declined(folder):
    with cached_only(), pytest.raises(NotCompiled):
        was_loaded(1.5)
    with ExitStack() as locks:
        assert CodeCache("slow", "one").load("", locks) is None
        assert is_compiling()
    assert not is_compiling()


@pytest.mark.slow
def test_a_brief_run_needs_neither_numba_nor_a_worker_and_gives_the_same_numbers():
    values = {"nx": 2, "mu": -0.4, "beta": 1, "warmup": 10, "sweeps": 10, "chains": 2}
    expected = aq.run(aq.Parameters(**values), progress=False)
    script = f"""
import sys, psutil, aqmc_dash as aq
energy = float(aq.run(aq.Parameters(**{values}), progress=False).energy)
print(repr(energy), "numba" in sys.modules and sys.platform == "linux", len(psutil.Process().children()))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == [repr(float(expected.energy)), "False", "0"], done.stderr


def test_one_file_holds_all_that_is_private_to_numba():
    private = re.compile(r"numba\.core|make_array|\b_nrt\b")
    files = (ROOT / "aqmc_dash").rglob("*.py")
    assert [path.name for path in files if private.search(path.read_text(encoding="utf-8"))] == ["numba_private.py"]


@pytest.mark.slow
def test_a_process_that_may_not_compile_says_so(folder):
    script = "from aqmc_dash._methods.determinant.advance import load_engine; load_engine(False)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert "ParameterError: NUMBA_DISABLE_JIT is set" in done.stderr


def test_a_damaged_file_is_compiled_again(folder):
    was_loaded(1.5)
    (path,) = folder.glob("double-*.compiled")
    path.write_bytes(path.read_bytes()[:-100])
    assert [was_loaded(1.5), was_loaded(1.5)] == [False, True]


@posix
def test_nothing_is_loaded_from_where_others_can_write(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "home")
    was_loaded(1.5)
    next(folder.glob("double-*.compiled")).chmod(0o666)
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


def test_the_digest_follows_the_code_and_not_its_place_or_comments(tmp_path):
    digests = []
    for index, text in enumerate(["x = 1", '"""Words."""\n\nx = 1  # more words', "x = 2"]):
        (tmp_path / str(index)).mkdir()
        (tmp_path / str(index) / "kernel.py").write_text(text, encoding="utf-8")
        digests.append(source_digest([tmp_path / str(index) / "kernel.py"]))
    assert digests[0] == digests[1] != digests[2]
