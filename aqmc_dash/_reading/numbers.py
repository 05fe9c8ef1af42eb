"""One real or complex number, as Python, Julia, MATLAB, Fortran, C++ or Mathematica writes it."""

import cmath
import functools
import re

_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_UNIT = r"(?:im|i|j)"
_IMAGINARY = rf"(?:{_REAL}(?:/{_REAL})?\*{_UNIT}|(?:{_REAL})?{_UNIT}|{_UNIT}\*{_REAL})(?:/{_REAL})?"
_PART = rf"{_REAL}(?:/{_REAL})?"
# 1/2j is left out on purpose: it is -0.5j to Python, and 0.5j to most people.
_COMPLEX = re.compile(rf"(?:([+-]?{_PART})(?=[+-]|$))?([+-]?{_IMAGINARY})?")
_PAIR = re.compile(r"(?:complex(?:f\d\d)?)?\(([^(),]+),([^(),]+)\)")
_BRACKETED = re.compile(rf"([+-]?)\(([^()]+)\)(?:/({_REAL}))?")
_SPELLINGS = [
    (re.compile(r"`+[\d.]*"), ""),  # Mathematica's mark of precision
    (re.compile(r"(?<=[\d.])(?:\*\^|[dqf]|[*×]10\^)(?=[+-]?\d)"), "e"),
    (re.compile(r"(\.\d+)([+-]\d{3})(?![\d.ij*/e])"), r"\1e\2"),  # Fortran drops the E before three digits
    (re.compile(rf"\(({_REAL}\*?{_UNIT})\)(?=/)"), r"\1"),  # Mathematica's (4*I)/5
    (re.compile(r"//"), "/"),  # Julia's fractions
    (re.compile(r"\+-"), "-"),
    (re.compile(r"^([\d.,]+)-$"), r"-\1"),  # a spreadsheet's minus sign after the number
]


def parse_number(cell: str) -> complex | None:
    """The value of a cell, or None if it is not a finite number. A comma outside brackets is a decimal mark."""
    return None if len(cell) > 200 or "_" in cell else _parse(cell)


@functools.lru_cache(4096)  # most cells of a large table are alike
def _parse(cell: str) -> complex | None:
    try:
        value = complex(float(cell))
    except ValueError:
        if re.search(r"[\d.] +[\d.]", cell):
            return None
        try:
            value = _evaluate(cell.lower().replace(" ", ""))
        except (ValueError, ZeroDivisionError, OverflowError):
            return None
    return value if cmath.isfinite(value) else None


def _evaluate(text: str) -> complex:
    for pattern, replacement in _SPELLINGS:
        text = pattern.sub(replacement, text)
    if pair := _PAIR.fullmatch(text):
        return complex(_fraction(pair[1]), _fraction(pair[2]))
    if bracketed := _BRACKETED.fullmatch(text):
        return _evaluate(bracketed[2]) / float(bracketed[1] + (bracketed[3] or "1"))
    parts = _COMPLEX.fullmatch(text.replace(",", "."))
    if not text or not parts:
        raise ValueError(text)
    imaginary = re.sub(rf"\*?{_UNIT}\*?", "", parts[2] or "0")
    imaginary = re.sub(r"^([+-]?)(?=/|$)", r"\g<1>1", imaginary)  # i and i/2 have no digits before them
    return complex(_fraction(parts[1] or "0"), _fraction(imaginary))


def _fraction(text: str) -> float:
    top, slash, bottom = text.partition("/")
    return float(top) / float(bottom) if slash else float(top)
