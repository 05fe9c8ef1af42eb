"""The folder in which aqmc-dash keeps what it can always make again: compiled code and measured speeds."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import platformdirs

_NAME = "aqmc-dash"


def only_ours(status: os.stat_result) -> bool:
    """Whether no other user can change this file or folder. On Windows, a user's own folders are private already."""
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / _NAME
    with suppress(OSError, RuntimeError, KeyError):  # a container's user may have no home at all
        yield platformdirs.user_cache_path(_NAME, appauthor=False)
    with suppress(OSError):
        yield Path(tempfile.gettempdir()) / (f"{_NAME}-{os.geteuid()}" if hasattr(os, "geteuid") else _NAME)


def cache_folder() -> Path | None:
    """The first folder that we can write to and others cannot, or None if there is none.

    The order is NUMBA_CACHE_DIR, the user's cache folder, and the temporary folder. Loading compiled code
    runs it, so a folder that other users can write to is never used.
    """
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if only_ours(folder.stat()):
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def write_whole(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a reader in another process never sees half of it."""
    handle, partial = tempfile.mkstemp(dir=path.parent, suffix=".partial")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data)
        os.replace(partial, path)
    finally:
        Path(partial).unlink(missing_ok=True)
