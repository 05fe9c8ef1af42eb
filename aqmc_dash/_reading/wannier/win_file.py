"""Wannier90's input file, name.win. It alone says whether the functions are spinors."""

import re

from ..._errors import FileError
from .spinors import SPINLESS, SPINOR_FORMATS, SPINORS

# A keyword is followed by =, : or a space, and ! or # starts a comment.
_SPINORS = re.compile(r"^[ \t]*spinors(?![^\s=:!#])[ \t=:]*([^!#\n]*)", re.I | re.M)
_LOGICAL = re.compile(r"\.?(?:(t|true)|f|false)\.?", re.I)


def is_win(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(".win")


def with_spins_of(text: str, name: str, declared: set[str], model_name: str) -> set[str]:
    """The formats that a model declares, and the one that follows from its .win."""
    said = set()
    for line in _SPINORS.finditer(text):
        logical = _LOGICAL.fullmatch(line[1].strip())
        if not logical:
            raise FileError(f"{name} is unreadable: spinors must be true or false, not {line[1].strip()[:30]!r}.")
        said.add(SPINORS if logical[1] else SPINLESS)
    if len(said) > 1:
        raise FileError(f"{name} is ambiguous: it sets spinors to both true and false. Keep one of those lines.")
    if (SPINORS in said and SPINLESS in declared) or (SPINLESS in said and declared & SPINOR_FORMATS):
        cause = f"{name} says spinors = {str(SPINORS in said).lower()}, but the '# format:' line of {model_name}"
        raise FileError(f"{cause} says the opposite. Correct one of them.")
    return declared | said
