"""One writer for each result file.

The lock is filelock's, on a hidden file beside the result. It ends with its process, however that ends.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from filelock import FileLock, Timeout

from .._errors import FileError, write_error
from .suffixes import check_result_name

PathLike = str | os.PathLike[str]

_reservation: ContextVar[FileLock | None] = ContextVar("reservation", default=None)


def acquire(path: PathLike) -> FileLock:
    """Lock a file, or share the lock of the `reserved` block that we are in. The caller must `release` it."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise FileError(f"{path} is a folder. Give a file name, such as result.nc.")
    check_result_name(path)  # every writer comes here before it does any work
    lock_file = str(target.with_name(f".{target.name}.lock"))
    lock = _reservation.get()
    if not (lock and lock.is_locked and lock.lock_file == lock_file):
        lock = FileLock(lock_file, blocking=False, thread_local=False)  # a run ends in another thread than it began
    try:
        target.parent.stat()  # filelock would create a folder whose name was mistyped
        lock.acquire()
    except Timeout:
        advice = "Wait for that run, stop it, or choose another name"
        raise FileError(f"{path} is being written by another run. {advice}.") from None
    except OSError as error:
        raise write_error(path, error) from None
    return lock


def release(lock: FileLock) -> None:
    """The last user removes the hidden file, while it is still locked. On Windows, filelock removes it afterwards."""
    if lock.lock_counter == 1:
        with suppress(OSError):
            os.unlink(lock.lock_file)
    lock.release()


@contextmanager
def reserved(path: PathLike) -> Iterator[None]:
    """Keep other writers away from a file. A run that is started inside the block keeps the lock until it ends."""
    lock = acquire(path)
    token = _reservation.set(lock)
    try:
        yield
    finally:
        _reservation.reset(token)
        release(lock)
