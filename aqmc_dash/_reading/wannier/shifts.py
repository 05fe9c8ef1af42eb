"""Wannier90's _wsvec.dat, which moves each matrix element to the shortest of the bonds that it could stand for.

After a comment, each block has a line (R1, R2, R3, m, n), a count, and so many shifts T. The element is shared
equally among the vectors R + T.
"""

import re

import numpy as np

from ..._errors import FileError
from ..splitting import Row, rows_of
from .terms import MatrixElements, with_conjugates

_FIRST_BLOCK = re.compile(r"^[ \t]*(?:-?\d+[ \t]+){4}\d+\s*?\n\s*\d+\s*?\n[ \t]*(?:-?\d+[ \t]+){2}-?\d+[ \t]*$", re.M)
_WHOLE = re.compile(r"[-+]?\d{1,6}")
_APPLIED = "write_ndegen_applied=.true."  # in the comment, if Wannier90 has shifted the elements itself

Key = tuple[int, ...]  # as in `MatrixElements`


def is_wsvec(text: str, name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith("_wsvec.dat") or bool(_FIRST_BLOCK.search(text[:500]))


def shifted(terms: MatrixElements, text: str, name: str, model_name: str) -> MatrixElements:
    if _APPLIED in text[:200].lower():
        return terms
    shifts_of = _shifts(text, name)
    mismatch = f"{name} is cut short, or does not belong to {model_name}"
    advice = "Use the two files of one run, or move this one away"
    orbitals = 1 + max((max(a, b) for a, b, *_ in shifts_of), default=-1)
    if orbitals != terms.orbitals:
        raise FileError(f"{mismatch}: it names {orbitals} orbitals, not {terms.orbitals}. {advice}.")
    shifts = []
    for a, b, *vector in terms.keys.tolist():
        if (a, b, *vector) not in shifts_of:
            raise FileError(
                f"{mismatch}: it has no shifts for R = {tuple(vector)}, m = {a + 1}, n = {b + 1}. {advice}."
            )
        shifts.append(shifts_of[a, b, *vector])
    counts = np.array([len(own) for own in shifts], int)
    keys = np.repeat(terms.keys, counts, axis=0)
    keys[:, 2:] += np.array([shift for own in shifts for shift in own], int).reshape(-1, 3)
    # A bond and its reverse are shifted separately, so the Hermitian part is taken.
    return with_conjugates(keys, np.repeat(terms.values / counts, counts) / 2, terms.orbitals)


def _shifts(text: str, name: str) -> dict[Key, list[list[int]]]:
    first_block = _FIRST_BLOCK.search(text[:2000])
    rows = iter(rows_of(text, name, first_block.start() if first_block else 0))

    def whole_numbers(row: Row | None, count: int, expected: str) -> list[int]:
        if row is None:
            raise FileError(f"{name} is cut short: it ends where {expected} is expected.")
        if len(row.cells) != count or not all(map(_WHOLE.fullmatch, row.cells)):
            raise FileError(f"{name} is unreadable at line {row.line}: {expected} is expected.")
        return [int(cell) for cell in row.cells]

    shifts_of = {}
    for row in rows:
        *vector, m, n = whole_numbers(row, 5, "a line R1 R2 R3 m n")
        (count,) = whole_numbers(next(rows, None), 1, "the number of shifts")
        if count < 1:
            raise FileError(f"{name} is unreadable after line {row.line}: an element needs at least one shift.")
        shifts_of[m - 1, n - 1, *vector] = [whole_numbers(next(rows, None), 3, "a shift") for _ in range(count)]
    return shifts_of
