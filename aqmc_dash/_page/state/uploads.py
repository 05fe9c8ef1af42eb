"""An array that a visitor uploaded. It stays theirs, whatever the controls hold afterwards."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._parameters import parse_files
from ..._reading import Reading
from .form import held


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
