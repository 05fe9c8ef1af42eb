"""Text files as editors and spreadsheets save them."""

import codecs
import os
from pathlib import Path

from .._errors import FileError

MAX_TEXT_BYTES = 200 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""})


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise FileError(f"{path} is unreadable: {error.strerror}.") from None
    if len(data) > MAX_TEXT_BYTES:
        raise FileError(f"{path} is larger than the limit of {MAX_TEXT_BYTES // 2**20} MB.")
    return data


def decode(data: bytes, name: str) -> str:
    """Text with Unix line ends. Names and numbers are ASCII, so a legacy code page affects comments only."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:4]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise FileError(f"{name} is unreadable: it is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_LOOKALIKES)
