"""A file chooser. The browser sends the contents, never a path, and each piece only when the server asks for it.

All transfers of a server share one bound on memory. The uploads of Panel and of panel-material-ui have none: they
send without waiting for the server, and leave the check of a file's size to the browser.
"""

import base64
import io
import itertools
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import param

from ..._errors import FileError
from ..._reading.size_limits import MAX_GZIP_BYTES
from .native import Native

# As text it is a third larger, and Jupyter drops the connection at 10 MB. At 1 Mbit/s it takes 22 s.
PIECE_BYTES = 2 * 2**20
MAX_IN_TRANSIT = 600 * 2**20  # three of the largest results
_PATIENCE = 60.0  # seconds without a piece, after which a transfer gives up its room if another needs it
_LONGEST_NAME = 80  # of a file, as messages repeat it

Files = list[tuple[str, bytes]]  # the name and the contents of each

_under_way: "weakref.WeakSet[Transfer]" = weakref.WeakSet()
MAX_RESULT_BYTES = 200 * 2**20  # the server holds the whole file in memory while it opens it
MAX_MODEL_BYTES = MAX_GZIP_BYTES  # as for a packed file, and for the same reason: more text takes minutes to read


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


class FileChooser(Native):  # Bokeh 3.10 does not send the definition of a class named with an underscore
    caption = param.String()
    purpose = param.String()
    several = param.Boolean()
    offer = param.Dict({}, doc="From the browser: a key, and the names and sizes of the chosen files.")
    wanted = param.Dict({}, doc="From the server: that key, and the start and the end of the next piece.")
    piece = param.Dict({}, doc="From the browser: that key and start, and the bytes in base 64.")

    _template = """
        <button id="open" type="button" title="{{ purpose }}" aria-label="{{ purpose }}" onclick="${script('choose')}"
          >{{ caption }}<span id="share" role="status"></span></button>
        <input id="file" type="file" hidden aria-label="{{ purpose }}" onchange="${script('pick')}"></input>"""
    # The window holds the chosen files, so that an upload goes on when its tab of the page is opened again.
    _scripts = {
        "render": """
            file.multiple = data.several
            window.aqmcChosen ??= new Map()
            self.wanted()""",
        "choose": "file.click()",
        "pick": """
            const picked = [...file.files]
            if (!picked.length) return
            const key = `${Date.now()} ${Math.random()}`
            window.aqmcChosen.delete(data.offer.key)
            window.aqmcChosen.set(key, new Blob(picked))
            file.value = ""
            data.offer = {key, names: picked.map((one) => one.name), sizes: picked.map((one) => one.size)}""",
        "wanted": """
            const {key, start, end} = data.wanted
            const whole = window.aqmcChosen.get(key)
            share.textContent = whole ? ` ${Math.floor(100 * start / whole.size)}% sent` : ""
            if (!whole) return
            const reader = new FileReader()
            reader.onloadend = () => {
                if (data.wanted.key == key) data.piece = {key, start, text: reader.result?.split(",")[1] ?? ""}
            }
            reader.readAsDataURL(whole.slice(start, end))""",
    }


class _Receiver:
    """Asks a chooser for one piece after another. A new choice takes the place of one that is still on its way."""

    def __init__(
        self, chooser: FileChooser, limit: int, received: Callable[[Files], None], refused: Callable[[Exception], None]
    ) -> None:
        self._chooser = chooser
        self._limit = limit
        self._received = received
        self._refused = refused
        self._transfer: Transfer | None = None

    def hear(self, event: param.parameterized.Event) -> None:
        try:
            if event.name == "offer":
                self._begin(event.new)
            else:
                self._take(event.new)
        except ValueError as error:
            self._end()
            self._refused(error)

    def _begin(self, offer: dict[str, Any]) -> None:
        self._end()
        self._transfer = Transfer(offer["names"], offer["sizes"], self._limit)
        self._go_on(self._transfer, offer["key"])

    def _take(self, piece: dict[str, Any]) -> None:
        with param.discard_events(self._chooser):  # or it would go back to the browser with the next display
            self._chooser.piece = {}
        is_wanted = all(piece.get(name) == self._chooser.wanted.get(name) for name in ("key", "start"))
        if self._transfer and is_wanted:
            self._transfer.add(base64.b64decode(piece["text"]))
            self._go_on(self._transfer, piece["key"])

    def _go_on(self, transfer: Transfer, key: str) -> None:
        if transfer.received < transfer.size:
            self._chooser.wanted = {"key": key, "start": transfer.received, "end": transfer.next_end}
            return
        files = transfer.files()
        self._end()
        self._received(files)

    def _end(self) -> None:
        if self._transfer:
            self._transfer.close()
        self._transfer = None
        self._chooser.wanted = {}


def upload_several(
    caption: str, received: Callable[[Files], None], refused: Callable[[Exception], None], purpose: str
) -> FileChooser:
    """For the files of one array of a model."""
    chooser = FileChooser(caption=caption, purpose=purpose, several=True, margin=4)
    chooser.param.watch(_Receiver(chooser, MAX_MODEL_BYTES, received, refused).hear, ["offer", "piece"])
    return chooser


def upload(caption: str, received: Callable[[bytes, str], None], refused: Callable[[Exception], None]) -> FileChooser:
    """For one saved result at a time."""

    def receive_one(files: Files) -> None:
        ((name, data),) = files
        received(data, name)

    chooser = FileChooser(caption=caption, purpose=caption, margin=4)
    chooser.param.watch(_Receiver(chooser, MAX_RESULT_BYTES, receive_one, refused).hear, ["offer", "piece"])
    return chooser
