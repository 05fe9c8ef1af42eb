"""Text files as editors and spreadsheets save them."""

import codecs
import os
from pathlib import Path

from .._errors import FileError
from .size_limits import MAX_BYTES, check_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Word processors and web pages put these in place of a minus sign or a space, or add them unseen.
_LOOKALIKES = str.maketrans("\u2212\u00a0\u202f\u2009", "-   ", "\ufeff\u200b\u200e\u200f\x1a")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise FileError(f"{path} is unreadable: {error.strerror}.") from None
    except ValueError:  # a null character
        raise FileError(f"{str(path)!r} is not a valid file name.") from None
    check_bytes(len(data), str(path))
    return data


def decode(data: bytes, name: str) -> str:
    """Text with Unix line ends. Names and numbers are ASCII, so a legacy code page affects comments only."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:4]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    if "\0" in text:
        raise FileError(f"{name} is unreadable: it is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_LOOKALIKES)
