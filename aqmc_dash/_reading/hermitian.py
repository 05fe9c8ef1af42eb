"""Making entries the conjugates of their partners, when they differ only by the rounding of their printed digits."""

import re
from collections.abc import Callable

import numpy as np
from numpy import ndarray

from .._errors import FileError

_PRINTED = re.compile(r"(\d*)[.,](\d+)(?:(?:[edq]|\*\^)([+-]?\d{1,3}))?", re.I)
_COARSEST = 1.001e-3  # -1 and -1.1 also differ by one in the last digit, but nobody would call that rounding
# These are shares of the largest entry.
_UNNOTICED = 1e-13  # a mismatch that is worth no note
_ALWAYS_ALLOWED = 1e-8  # however many digits are printed


def shown(value: complex) -> str:
    return f"{value.real + 0:.10g}" if value.imag == 0 else f"{value:.10g}"


def symmetrised(
    values: ndarray, partners: ndarray, printed: str, name: str, describe: Callable[[int], str]
) -> tuple[ndarray, list[str]]:
    """The mean of each value and its partner's conjugate, with a note if that changed anything.

    `printed` is the text of the numbers, and `describe` names the pair at a flat index for the error message.
    """
    difference = values - partners.conj()
    mismatch = np.maximum(np.abs(difference.real), np.abs(difference.imag))
    scale = float(np.abs(values).max(initial=0))
    if mismatch.max(initial=0) <= _UNNOTICED * scale:
        return values, []
    sizes = np.maximum(np.abs(values), np.abs(partners))
    allowed = np.maximum(_rounding(sizes, printed), _ALWAYS_ALLOWED * scale)
    if (mismatch > allowed).any():
        worst = describe(int(np.where(mismatch > allowed, mismatch, 0).argmax()))
        raise FileError(f"{name} is not Hermitian: {worst}. Make them complex conjugates.")
    change = np.abs(difference).max() / 2
    note = f"{name} is Hermitian only up to rounding, so it was made Hermitian. The largest change is {change:.2g}."
    return (values + partners.conj()) / 2, [note]


def _rounding(sizes: ndarray, printed: str) -> ndarray:
    """Two units in the last printed place. A format fixes either the decimals or the significant digits."""
    numbers = set(_PRINTED.findall(re.sub(r"\(([^(),]*),", r"(\1 ", printed[: 2**22])))
    if not numbers:
        return np.zeros_like(sizes)
    decimals = max(len(fraction) - int(exponent or 0) for _, fraction, exponent in numbers)
    digits = max(len((whole + fraction).lstrip("0")) for whole, fraction, _ in numbers)
    leading = np.floor(np.log10(np.maximum(sizes, 1e-300)))
    unit = 10.0 ** np.clip(np.maximum(-decimals, leading + 1 - digits), -300, 300)
    # Fixed decimals round the small entries as coarsely as the large ones, or as a 1 if those are near it.
    reference = max(sizes.max(), min(1, 10 * sizes.max()))
    return np.minimum(2.01 * unit, _COARSEST * reference)


def hermitian(matrices: ndarray, printed: str, name: str) -> tuple[ndarray, list[str]]:
    """One matrix, or one for each spin."""

    def describe(flat: int) -> str:
        *spin, i, j = np.unravel_index(flat, matrices.shape)
        which = f"in matrix {spin[0] + 1}, " if spin else ""
        there = shown(matrices[(*spin, i, j)])
        back = shown(matrices[(*spin, j, i)])
        pair = f"entry [{i}, {j}] is {there} and [{j}, {i}] is {back}" if i != j else f"entry [{i}, {i}] is {there}"
        return f"{which}{pair}, counting from 0"

    return symmetrised(matrices, matrices.swapaxes(-1, -2), printed, name, describe)
