"""An array that a visitor uploaded. It stays theirs, whatever the controls hold afterwards."""

import hashlib
import time
from collections.abc import Sequence
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._parameters import parse_files
from ..._reading import Reading
from .parsing import held

_PATIENCE = 0.05  # seconds for which a handler waits for a file, to show a small one at once


def digest(name: str, values: np.ndarray) -> str:
    """Stands for a setting's array in an address, and names its files."""
    contents = hashlib.sha256(f"{name} {values.shape}".encode())
    contents.update(np.ascontiguousarray(values, complex).data)
    return contents.hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class Upload:
    name: str  # of the setting that it was read for
    file: str
    reading: Reading
    created: float = field(default_factory=time.time)

    @cached_property
    def key(self) -> str:
        return digest(self.name, self.reading.values)

    @cached_property
    def text(self) -> str | None:
        """As a link holds it, if it is small enough for that."""
        text = held(self.reading)
        return text if isinstance(text, str) else None


def read_upload(name: str, files: Sequence[tuple[str, bytes]], with_z: bool = False) -> Upload:
    return Upload(name, ", ".join(file for file, _ in files), parse_files(name, files, with_z))


class FileReader:
    """Reads arrays in threads, since a large file takes seconds."""

    def __init__(self, threads: Executor) -> None:
        self._threads = threads
        self._reading: dict[str, Future[Upload]] = {}
        self.chosen: dict[str, Sequence[tuple[str, bytes]]] = {}  # the last files for each setting, while in use

    @property
    def is_busy(self) -> bool:
        return bool(self._reading)

    def begin(self, name: str, files: Sequence[tuple[str, bytes]], with_z: bool) -> None:
        self._reading[name] = self._threads.submit(read_upload, name, files, with_z)
        self.chosen[name] = files
        wait([self._reading[name]], _PATIENCE)

    def finished(self) -> list[tuple[str, Future[Upload]]]:
        """Each is given once, with the name of its setting."""
        names = [name for name, reading in self._reading.items() if reading.done()]
        return [(name, self._reading.pop(name)) for name in names]
