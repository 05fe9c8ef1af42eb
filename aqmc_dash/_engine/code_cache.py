"""The functions that Python calls, and the folders in which numba keeps their compiled code. It imports no numba.

Left to itself, numba's cache would miss edits to the kernels that a function calls in other files, let two processes
overwrite each other's index, and fail where no folder is writable. So each variant of a function gets a folder of its
own, which is named after the engine's whole source and is locked while it is filled.
"""

import contextvars
import functools
import hashlib
import importlib
import os
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import platformdirs
from filelock import FileLock, Timeout

_NAME = "aqmc-dash"
_SUFFIX = ".numba"
_PACKAGE = Path(__file__).parents[1]
_SOURCES = ("_engine/**/*.py", "_sums/*.py", "_model/problem_arrays.py", "_model/kinetic.py")  # all that kernels read
_SETTINGS = ("BOUNDSCHECK", "OPT", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")  # of numba, that change the code
_WAIT_SECONDS = 600  # for another process that is compiling the same code
_KEEP_SECONDS = 60 * 86400  # code that has not been loaded for so long is deleted

_may_compile = contextvars.ContextVar("may_compile", default=True)


class NotCompiled(Exception):
    """The code is not in the cache."""


@contextmanager
def cached_only() -> Iterator[None]:
    """Within this, code that would have to be compiled raises `NotCompiled` instead."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / _NAME
    with suppress(OSError, RuntimeError, KeyError):  # a container's user may have no home at all
        yield platformdirs.user_cache_path(_NAME, appauthor=False)
    with suppress(OSError):
        yield Path(tempfile.gettempdir()) / (f"{_NAME}-{os.geteuid()}" if hasattr(os, "geteuid") else _NAME)


def _is_usable(folder: Path) -> bool:
    """Make the folder, and say whether we can write to it and others cannot. Loading compiled code runs it."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    if not hasattr(os, "geteuid"):  # on Windows, a user's own folders are private already
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def cache_folder() -> Path | None:
    """The first usable one of NUMBA_CACHE_DIR, the user's cache folder and the temporary folder."""
    return next(filter(_is_usable, _candidates()), None)


@functools.cache
def source_digest(package: Path) -> str:
    """Of all that the compiled code depends on. numba keeps each installation apart, so the place counts too."""
    from llvmlite import binding  # only those who load code need it

    sources = [path.read_bytes() for pattern in _SOURCES for path in sorted(package.glob(pattern))]
    versions = [sys.implementation.cache_tag, *map(metadata.version, ("numba", "llvmlite", "numpy"))]
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
    described = repr((package, sources, versions, settings, binding.get_host_cpu_name()))
    return hashlib.sha256(described.encode()).hexdigest()[:16]


def _folder_of(name: str) -> Path | None:
    root = cache_folder()
    if root is None:
        return None
    folder = root / f"{name}-{source_digest(_PACKAGE)}{_SUFFIX}"
    return folder if _is_usable(folder) else None


def _has_code(folder: Path) -> bool:
    return any(folder.glob("*/*.nbc"))


def _lock(folder: Path, seconds: float) -> FileLock:
    return FileLock(folder / "lock", timeout=seconds)


def _delete_unused(root: Path) -> None:
    for folder in root.glob(f"*{_SUFFIX}"):
        if time.time() - folder.stat().st_mtime > _KEEP_SECONDS:
            shutil.rmtree(folder)


def is_compiling() -> bool:
    """Whether some process that shares the cache is compiling."""
    root = cache_folder()
    for folder in root.glob(f"*{_SUFFIX}") if root else ():
        try:
            if not _has_code(folder):
                with _lock(folder, 0):
                    continue
        except Timeout:
            return True
        except (OSError, NotImplementedError):
            continue
    return False


class EntryPoint:
    """A function of the engine that Python calls. Its module is imported, and it is compiled, on the first call.

    Every call begins with the name of a variant, which stands for one set of types of the arguments.
    """

    def __init__(self, module: str, function: str) -> None:
        self._module = module
        self._function = function
        self.dispatchers: dict[str, Any] = {}

    def __call__(self, variant: str, *arguments: Any) -> Any:
        if variant not in self.dispatchers:
            self.dispatchers[variant] = self._load(variant, arguments)
        return self.dispatchers[variant](*arguments)

    def _load(self, variant: str, arguments: tuple[Any, ...]) -> Any:
        folder = _folder_of(f"{self._module.rpartition('.')[2]}-{variant}")
        if not (_may_compile.get() or (folder and _has_code(folder))):
            raise NotCompiled
        from .jit import compile_for

        function = getattr(importlib.import_module(self._module, __package__), self._function)
        with ExitStack() as held:
            if folder:
                with suppress(OSError, NotImplementedError):  # not every file system has locks
                    held.enter_context(_lock(folder, _WAIT_SECONDS))
                with suppress(OSError):
                    os.utime(folder)
                    _delete_unused(folder.parent)
            return compile_for(function, arguments, folder)
