"""Replacing a file only as a whole."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

PARTIAL = ".partial"  # the suffix of a file that is still being written


def write_atomically(path: str | os.PathLike[str], data: bytes, is_locked: bool = False) -> None:
    """The file is afterwards either complete or as it was. A symbolic link to it stays a link.

    The writer of a locked file has no rival. So it always uses one partial file, and reuses what a kill has left.
    """
    target = Path(os.path.realpath(path))
    writer = "" if is_locked else f".{secrets.token_hex(4)}"
    partial = target.with_name(f".{target.name}{writer}{PARTIAL}")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise
