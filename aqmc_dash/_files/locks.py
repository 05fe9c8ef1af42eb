"""One writer for each result file.

The lock is the operating system's, on a hidden file beside the result, so it ends with its process however that ends.
We take it ourselves because a forked child must not inherit it, and no file should be left behind. The versions of
filelock differ in both.
"""

import errno
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from .._errors import FileError, write_error

PathLike = str | os.PathLike[str]

_HELD_ELSEWHERE = (errno.EAGAIN, errno.EACCES)  # on Unix, and on Windows

_guard = threading.RLock()
_handles: set[int] = set()  # of every lock that this process holds


class OutputLock:
    """The sole right to write one file. It lasts until everyone who shares it has released it."""

    def __init__(self, path: PathLike) -> None:
        self.target = Path(os.path.realpath(path))
        if os.path.isdir(self.target):
            raise FileError(f"{path} is a folder. Give a file name, such as result.nc.")
        self._file = self.target.with_name(f".{self.target.name}.lock")
        self._process = os.getpid()
        self._users = 1
        with _guard:
            try:
                self._handle = _locked_handle(self._file)
            except BlockingIOError:
                raise FileError(
                    f"{path} is being written by another run. Wait for that run, stop it, or choose another name."
                ) from None
            except OSError as error:
                raise write_error(path, error) from None
            _handles.add(self._handle)

    def share(self) -> bool:
        """Count one more user, if the lock is still held."""
        with _guard:
            is_held = self._users > 0 and self._process == os.getpid()
            if is_held:
                self._users += 1
            return is_held

    def release(self) -> None:
        with _guard:
            self._users -= 1
            if self._users == 0 and self._process == os.getpid():
                _handles.remove(self._handle)
                _unlock(self._file, self._handle)


_reservation: ContextVar[OutputLock | None] = ContextVar("reservation", default=None)


def acquire(path: PathLike) -> OutputLock:
    """Lock a file, or share the lock of the `reserved` block that we are in. The caller must release it."""
    lock = _reservation.get()
    if lock and lock.target == Path(os.path.realpath(path)) and lock.share():
        return lock
    return OutputLock(path)


@contextmanager
def reserved(path: PathLike) -> Iterator[OutputLock]:
    """Keep other writers away from a file. A run that is started inside the block keeps the lock until it ends."""
    lock = acquire(path)
    token = _reservation.set(lock)
    try:
        yield lock
    finally:
        _reservation.reset(token)
        lock.release()


def _locked_handle(file: Path) -> int:
    """Raises BlockingIOError if someone else has the lock."""
    while True:
        handle = _open(file)
        try:
            _lock(handle)
        except OSError as error:
            if error.errno in _HELD_ELSEWHERE:
                os.close(handle)
                raise BlockingIOError from None
            message = f"The file system of {file.parent} has no locks. Make sure that no two runs write one file."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
            return handle
        # The last holder may have deleted the file since we opened it, and then our lock would guard nothing.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(handle), file.stat()):
                return handle
        os.close(handle)


def _open(file: Path) -> int:
    try:
        return os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not file.exists():
            raise
        return os.open(file, os.O_RDONLY)  # it is another user's


if sys.platform == "win32":
    import msvcrt

    def _lock(handle: int) -> None:
        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)

    def _unlock(file: Path, handle: int) -> None:
        os.close(handle)
        with suppress(OSError):  # Windows refuses if the next writer has opened it already
            file.unlink()

else:
    import fcntl

    def _lock(handle: int) -> None:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _unlock(file: Path, handle: int) -> None:
        with suppress(OSError):  # while it is still ours
            file.unlink()
        os.close(handle)

    def _disown() -> None:
        """A forked worker would otherwise keep the locks of a run that has been killed."""
        while _handles:
            os.close(_handles.pop())
        _guard.release()

    os.register_at_fork(before=_guard.acquire, after_in_parent=_guard.release, after_in_child=_disown)
