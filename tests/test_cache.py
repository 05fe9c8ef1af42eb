"""Compiled code is kept safely, and a missing or damaged cache costs only a compilation."""

import os
import tempfile

import pytest
from numba import njit

from aqmc_dash._engine.cache.compiled import CodeCache, source_digest
from aqmc_dash._engine.cache.folder import cache_folder

posix = pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions")


def double(x):
    return 2 * x


def was_loaded(argument, digest="one"):
    """Whether a fresh dispatcher, as a new process would have, finds its code on disk."""
    function = njit(double)
    CodeCache("double", digest).attach(function)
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
