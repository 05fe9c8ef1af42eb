"""Output that any console can show, such as one with the code page cp1252."""

import codecs
import io
import sys
import unicodedata

_SPELT = {"√": "sqrt ", "Δ": "d", "−": "-", "–": "-", "±": "+-", "×": "x", "∞": "inf", "′": "'", "²": "^2", "é": "e"}


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Greek letters by their names, and other characters by their codes."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK"):
        plain = name.split()[-1].lower()
    else:
        plain = letter.encode("ascii", "backslashreplace").decode()
    return _SPELT.get(letter, plain), error.start + 1


def never_fail_to_encode() -> None:
    codecs.register_error("aqmc_spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="aqmc_spell")
