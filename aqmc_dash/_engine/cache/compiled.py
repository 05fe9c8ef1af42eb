"""A replacement for numba's own cache, which does not suit this engine in three ways.

It misses edits to the kernels that a function calls in other files. It raises an error on import when no
folder is writable. And it lists all signatures of a function in one index file, which the real and the
complex engine can overwrite for each other. Here each signature has one file, and there is no index.
"""

import ast
import functools
import hashlib
import os
import pickle
import sys
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from filelock import FileLock
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

from .folder import cache_folder, only_ours, write_whole

_WAIT_SECONDS = 600  # for another process that is compiling the same code
_KEEP_SECONDS = 60 * 86400  # code that has not been loaded for so long is deleted


@functools.cache
def _code_of(path: Path) -> bytes:
    """A file's syntax tree without docstrings, so that rewording a comment costs no compilation."""
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node, False) is not None:
            del node.body[0]
    return hashlib.sha256(f"{path.name} {ast.dump(tree)}".encode()).digest()


def source_digest(paths: Iterable[Path]) -> str:
    """Identifies the code in these files, wherever they are installed and whenever they were written."""
    return hashlib.sha256(b"".join(map(_code_of, paths))).hexdigest()


class CodeCache(NullCache):
    """The compiled versions of one function. Any trouble with the disk only means compiling again."""

    def __init__(self, name: str, digest: str) -> None:
        self._name, self._digest = name, digest
        self._held = ExitStack()

    def attach(self, function: Any) -> None:
        """Make a numba dispatcher or cfunc use this cache."""
        compile_ = function.compile

        def compile_then_unlock(*signature: Any) -> Any:
            with global_compiler_lock, self._held:
                return compile_(*signature)

        function._cache, function.compile = self, compile_then_unlock

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = codegen.magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = hashlib.sha256(repr((self._digest, str(signature), versions, settings)).encode()).hexdigest()
        folder = cache_folder()
        return folder and folder / f"{self._name}-{key[:32]}.compiled"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        found = path and _read(path, context)
        if path and found is None:
            # The first process to get here compiles. The others wait for it, and then read its file.
            with suppress(OSError, NotImplementedError):
                self._held.enter_context(FileLock(path.with_suffix(".lock"), timeout=_WAIT_SECONDS))
            found = _read(path, context)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.codegen)
        if path is None or compiled.library.has_dynamic_globals:  # addresses hold in this process only
            return
        data = serialize.dumps(compiled._reduce())
        with suppress(OSError):
            write_whole(path, hashlib.sha256(data).digest() + data)
            _delete_unused(path.parent)


def _read(path: Path, context: Any) -> Any:
    try:
        with path.open("rb") as file:
            ours, checksum, data = only_ours(os.fstat(file.fileno())), file.read(32), file.read()
    except OSError:
        return None
    if not ours or hashlib.sha256(data).digest() != checksum:
        return None
    with suppress(OSError):
        os.utime(path)
    return CompileResult._rebuild(context, *pickle.loads(data))


def _delete_unused(folder: Path) -> None:
    for path in folder.glob("*.compiled"):
        if time.time() - path.stat().st_mtime > _KEEP_SECONDS:
            path.unlink()
            path.with_suffix(".lock").unlink(missing_ok=True)
