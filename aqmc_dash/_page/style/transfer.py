"""Files on their way from a browser, piece by piece. All transfers of a server share one bound on memory."""

import io
import itertools
import time
import weakref
from collections.abc import Sequence

from ..._errors import FileError

# As text it is a third larger, and Jupyter drops the connection at 10 MB. At 1 Mbit/s it takes 22 s.
PIECE_BYTES = 2 * 2**20
MAX_IN_TRANSIT = 600 * 2**20  # three of the largest results
_PATIENCE = 60.0  # seconds without a piece, after which a transfer gives up its room if another needs it
_LONGEST_NAME = 80  # of a file, as messages repeat it

Files = list[tuple[str, bytes]]  # the name and the contents of each

_under_way: "weakref.WeakSet[Transfer]" = weakref.WeakSet()


class Transfer:
    """The files are sent as one run of bytes. Their sizes are checked before any of it is."""

    def __init__(self, names: Sequence[str], sizes: Sequence[int], limit: int) -> None:
        self._names = [str(name)[:_LONGEST_NAME] for name in names]
        self._ends = list(itertools.accumulate(max(int(size), 0) for size in sizes))
        self._title = " with ".join(self._names)
        self._buffer = io.BytesIO()
        self._heard_at = time.monotonic()
        self.size = max(self._ends, default=0)
        self.received = 0
        if self.size > limit:
            raise FileError(f"{self._title} is past the upload limit of {limit >> 20} MB. Use it from Python.")
        if not _make_room(self.size):
            raise FileError(f"The server is busy with other uploads. Choose {self._title} again in a minute.")
        _under_way.add(self)

    @property
    def next_end(self) -> int:
        return min(self.received + PIECE_BYTES, self.size)

    @property
    def is_stalled(self) -> bool:
        return time.monotonic() > self._heard_at + _PATIENCE

    def add(self, piece: bytes) -> None:
        if self._buffer.closed:
            raise FileError(f"The upload of {self._title} stood still for too long. Choose it again.")
        if self.received + len(piece) != self.next_end:
            raise FileError(f"{self._title} could not be read, and may have changed meanwhile. Choose it again.")
        self.received += self._buffer.write(piece)
        self._heard_at = time.monotonic()

    def files(self) -> Files:
        whole = self._buffer.getvalue()
        spans = itertools.pairwise([0, *self._ends])
        return [(name, whole[start:end]) for name, (start, end) in zip(self._names, spans, strict=True)]

    def close(self) -> None:
        self._buffer.close()
        _under_way.discard(self)


def _make_room(size: int) -> bool:
    def fits() -> bool:
        return size + sum(transfer.size for transfer in _under_way) <= MAX_IN_TRANSIT

    for transfer in list(_under_way):
        if transfer.is_stalled and not fits():
            transfer.close()
    return fits()
