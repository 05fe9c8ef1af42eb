"""A replacement for numba's own cache, which does not suit this engine in four ways.

It needs numba to be imported. It misses edits to the kernels that a function calls in other files. It raises an error
on import when no folder is writable. And it lists all signatures of a function in one index file, which the real and
the complex engine can overwrite for each other. Here each signature has one file, and there is no index.
"""

import ast
import functools
import hashlib
import os
import sys
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from importlib import metadata
from pathlib import Path

from filelock import FileLock, Timeout

from .folder import cache_folder, only_ours, write_whole

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_WAIT_SECONDS = 600  # for another process that is compiling the same code
_KEEP_SECONDS = 60 * 86400  # code that has not been loaded for so long is deleted
_SETTINGS = ("BOUNDSCHECK", "OPT", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")  # of numba, that change the code


@functools.cache
def _text_of(path: Path) -> bytes:
    return path.read_bytes()


@functools.cache
def _code_of(path: Path) -> bytes:
    """A file's syntax tree without docstrings, so that rewording a comment costs no compilation."""
    tree = ast.parse(_text_of(path))
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node, False) is not None:
            del node.body[0]
    return hashlib.sha256(f"{path.name} {ast.dump(tree)}".encode()).digest()


def source_digest(paths: Iterable[Path]) -> str:
    """Identifies the code in these files, wherever they are installed and whenever they were written."""
    paths = list(paths)
    texts = hashlib.sha256(repr([(path.name, _text_of(path)) for path in paths]).encode()).hexdigest()
    known = CodeCache("digest", texts)  # parsing the files would take longer than loading their code
    if not (digest := known.load("", None)):
        digest = hashlib.sha256(b"".join(map(_code_of, paths))).digest()
        known.save("", digest)
    return digest.hex()


@functools.cache
def _toolchain() -> str:
    """The versions and the processor."""
    from llvmlite import binding  # only those who load code need it

    versions = [sys.implementation.cache_tag, *map(metadata.version, ("numba", "llvmlite", "numpy"))]
    processor = [binding.get_process_triple(), binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        processor.append(binding.get_host_cpu_features().flatten())
    return repr((versions, processor))


def is_compiling() -> bool:
    """Whether some process that shares the cache is compiling."""
    folder = cache_folder()
    for lock in folder.glob("*.lock") if folder else ():
        if not lock.with_suffix(".compiled").exists():
            try:
                with FileLock(lock, timeout=0):
                    continue
            except Timeout:
                return True
            except (OSError, NotImplementedError):
                continue
    return False


class CodeCache:
    """The compiled variants of one function. Any trouble with the disk only means compiling again."""

    def __init__(self, name: str, digest: str) -> None:
        self._name = name
        self._digest = digest

    def _path(self, variant: str) -> Path | None:
        settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
        key = hashlib.sha256(repr((self._digest, variant, _toolchain(), settings)).encode()).hexdigest()
        folder = cache_folder()
        return folder and folder / f"{self._name}-{key[:32]}.compiled"

    def load(self, variant: str, locks: ExitStack | None) -> bytes | None:
        """If the code is missing, the caller is to compile it. A lock in `locks` makes other processes wait for it."""
        path = self._path(variant)
        if path is None:
            return None
        if (data := _read(path)) or locks is None:
            return data
        with suppress(OSError, NotImplementedError):
            locks.enter_context(FileLock(path.with_suffix(".lock"), timeout=_WAIT_SECONDS))
        return _read(path)

    def save(self, variant: str, data: bytes) -> None:
        if path := self._path(variant):
            with suppress(OSError):
                write_whole(path, hashlib.sha256(data).digest() + data)
                _delete_unused(path.parent)


def _read(path: Path) -> bytes | None:
    try:
        with path.open("rb") as file:
            is_ours = only_ours(os.fstat(file.fileno()))
            checksum = file.read(_CHECKSUM_BYTES)
            data = file.read()
    except OSError:
        return None
    if not is_ours or hashlib.sha256(data).digest() != checksum:
        return None
    with suppress(OSError):
        os.utime(path)
    return data


def _delete_unused(folder: Path) -> None:
    for path in folder.glob("*.compiled"):
        if time.time() - path.stat().st_mtime > _KEEP_SECONDS:
            path.unlink()
            path.with_suffix(".lock").unlink(missing_ok=True)
