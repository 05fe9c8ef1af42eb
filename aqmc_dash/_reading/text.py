"""Text files as editors and spreadsheets save them."""

import os
from pathlib import Path

import charset_normalizer

from .._errors import FileError
from .size_limits import MAX_BYTES, check_bytes

# Names and numbers are ASCII, so it does not matter which code page a comment is really in. Latin-1 takes any byte.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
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
    """Text with Unix line ends, in the first encoding that fits all the bytes.

    The library is given no sample to judge. It judges by how much text looks like prose, so that it would take some
    tables in valid UTF-8 for a code page, and some short ones for Chinese in UTF-16.
    """
    fitting = charset_normalizer.from_bytes(
        data, cp_isolation=_ENCODINGS, steps=1, chunk_size=0, preemptive_behaviour=False
    )
    text = str(fitting.best()).removeprefix("ï»¿")  # the mark of UTF-8, if a stray byte made it a code page
    if "\0" in text:
        cause = "it is not a text file, or it is UTF-16 without a byte order mark"
        raise FileError(f"{name} is unreadable: {cause}. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_LOOKALIKES)
