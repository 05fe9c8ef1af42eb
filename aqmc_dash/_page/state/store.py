"""The server's disk: one folder for each visitor, which holds a record and a file of data for each thing they keep.

A folder is named by the hash of its visitor's token, so a look at the disk reveals no token.
"""

import contextlib
import hashlib
import os
import re
import shutil
import time
import zlib
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any

from ..._analysis.record import from_json, to_json
from ..._errors import FileError
from ..._files.atomic import PARTIAL, write_atomically
from .limits import StorageTerms

_FOLDER_NAME = re.compile(r"visitor-[0-9a-f]{40}")
_ABANDONED_SECONDS = 600  # no write takes this long, so an older partial file was left by a killed server


class Folder:
    """The record of a thing is KEY.json, and its data are KEY.CHECKSUM.nc or KEY.CHECKSUM.npz.

    The checksum lets us refuse a damaged file unread, which could otherwise crash or stall the HDF5 library.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def listing(self) -> dict[str, list[Path]]:
        """The data files of every key, of which a record alone has none. It reads the whole folder."""
        try:
            names = os.listdir(self.path)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        files: dict[str, list[Path]] = {}
        for name in (name for name in names if not name.endswith(PARTIAL)):
            own = files.setdefault(name.partition(".")[0], [])
            if not name.endswith(".json"):
                own.append(self.path / name)
        return files

    def read_record(self, key: str) -> dict[str, Any]:
        """Empty if it is missing or damaged."""
        try:
            return from_json((self.path / f"{key}.json").read_bytes())
        except (OSError, FileError):
            return {}

    def write_record(self, key: str, record: dict[str, Any]) -> None:
        self._write(f"{key}.json", to_json(record).encode())

    def write_data(self, key: str, data: bytes, suffix: str, replaced: Sequence[Path]) -> None:
        """`replaced` are the key's data files so far."""
        name = _stem(key, data) + suffix
        self._write(name, data)
        for file in replaced:
            if file.name != name:
                file.unlink(missing_ok=True)

    def _write(self, name: str, data: bytes) -> None:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path.mkdir(mode=0o700, exist_ok=True)
        write_atomically(self.path / name, data)

    def delete(self, key: str, data_files: Sequence[Path]) -> None:
        for file in (*data_files, self.path / f"{key}.json"):
            file.unlink(missing_ok=True)

    def note_visit(self) -> None:
        """The folder's time of modification is that from which its expiry counts."""
        with contextlib.suppress(OSError):
            os.utime(self.path)

    def erase_if_older(self, seconds: float) -> None:
        with contextlib.suppress(OSError):
            if time.time() - self.path.stat().st_mtime > seconds:
                shutil.rmtree(self.path)

    def tidy(self) -> int:
        """Delete what killed servers left half written, and count the bytes of the rest."""
        total = 0
        with contextlib.suppress(OSError):
            for file in self.path.iterdir():
                status = file.stat()
                if file.suffix == PARTIAL and time.time() - status.st_mtime > _ABANDONED_SECONDS:
                    file.unlink()
                else:
                    total += status.st_size
        return total


def read_data(key: str, files: Sequence[Path]) -> tuple[bytes, str]:
    """The contents of the newest sound file, and its suffix. A server that is killed after a write can leave two."""
    for file in sorted(files, key=lambda file: file.stat().st_mtime, reverse=True):
        data = file.read_bytes()
        if file.stem == _stem(key, data):
            return data, file.suffix
    raise FileError("Its file is missing or damaged.")


def _stem(key: str, data: bytes) -> str:
    return f"{key}.{zlib.crc32(data):08x}"


class Store:
    def __init__(self, terms: StorageTerms) -> None:
        self.terms = terms
        self.used = 0  # bytes, as counted by `sweep` and corrected at each write

    def folder_of(self, token: str) -> Folder:
        return Folder(self.terms.folder / f"visitor-{hashlib.sha256(token.encode()).hexdigest()[:40]}")

    def sweep(self, in_use: Container[Path]) -> None:
        """Erase the folders that have expired. Nothing else that lies in the store's folder is touched."""
        used = 0
        with contextlib.suppress(OSError):
            for path in self.terms.folder.iterdir():
                if _FOLDER_NAME.fullmatch(path.name):
                    folder = Folder(path)
                    if path not in in_use:
                        folder.erase_if_older(self.terms.keep_seconds)
                    used += folder.tidy()
        self.used = used
