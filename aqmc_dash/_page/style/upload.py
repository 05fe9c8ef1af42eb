"""A file chooser. The browser sends the contents, never a path, and each piece only when the server asks for it.

Panel's FileDropper would fetch its scripts from a CDN, and does not wait for the server between its pieces.
"""

import base64
from collections.abc import Callable
from typing import Any

import param

from ..._reading.size_limits import MAX_GZIP_BYTES
from .native import Native
from .transfer import Files as Files
from .transfer import Transfer

MAX_RESULT_BYTES = 200 * 2**20  # the server holds the whole file in memory while it opens it
MAX_MODEL_BYTES = MAX_GZIP_BYTES  # as for a packed file, and for the same reason: more text takes minutes to read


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
