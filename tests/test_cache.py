"""Compiled code is kept safely, and a missing or damaged cache costs only a compilation."""

import os
import re
import subprocess
import sys
import tempfile

import numpy as np
import pytest
from numba import njit, types
from support import ROOT

from aqmc_dash._engine.cache.compiled import CodeCache, source_digest
from aqmc_dash._engine.cache.folder import cache_folder
from aqmc_dash._engine.jit import OPTIONS
from aqmc_dash._engine.numba_private import attach_cache, uncompiled_cfunc

posix = pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions")


def double(x):
    return 2 * x


def was_loaded(argument, digest="one"):
    """Whether a fresh dispatcher, as a new process would have, finds its code on disk."""
    function = njit(double)
    attach_cache(function, CodeCache("double", digest))
    assert function(argument) == 2 * argument
    return bool(function.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "aqmc-dash"


def test_each_signature_and_source_has_a_file_of_its_own(folder):
    assert [was_loaded(x) for x in (1.5, 1j, 2.5, 2j)] == [False, False, True, True]
    assert not was_loaded(1.5, digest="two")
    assert len(list(folder.glob("*.compiled"))) == 3


def test_a_c_function_is_cached_too(folder):
    hits = []
    for _ in range(2):
        function = uncompiled_cfunc(double, types.float64(types.float64), OPTIONS)
        attach_cache(function, CodeCache("double", "one"))
        function.compile()
        assert function.ctypes(1.5) == 3
        hits.append(function.cache_hits)
    assert hits == [0, 1]


def test_numba_still_lets_kernels_do_without_reference_counts():
    with pytest.raises(Exception, match="NRT"):
        njit(**OPTIONS)(lambda: np.empty(3).size)()


def test_one_file_holds_all_that_is_private_to_numba():
    private = re.compile(r"numba\.core|make_array|\b_nrt\b")
    files = (ROOT / "aqmc_dash").rglob("*.py")
    assert [path.name for path in files if private.search(path.read_text(encoding="utf-8"))] == ["numba_private.py"]


@pytest.mark.slow
def test_a_process_that_may_not_compile_says_so():
    script = "from aqmc_dash._work.worker import load_engine; load_engine(False)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert "ParameterError: NUMBA_DISABLE_JIT is set" in done.stderr


def test_a_damaged_file_is_compiled_again(folder):
    was_loaded(1.5)
    (path,) = folder.glob("*.compiled")
    path.write_bytes(path.read_bytes()[:-100])
    assert [was_loaded(1.5), was_loaded(1.5)] == [False, True]


@posix
def test_nothing_is_loaded_from_where_others_can_write(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "home")
    was_loaded(1.5)
    next(folder.glob("*.compiled")).chmod(0o666)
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
