"""The text of an _hr.dat or a _tb.dat.

An _hr.dat has a comment, the numbers of orbitals and of lattice vectors R, a weight for each R, and then the lines
(R1, R2, R3, m, n, Re, Im) of the elements <m, 0| H |n, R>. H-wave leaves out the zeros. WannierTools' sparse form does
too. It counts its lines above the orbitals, has no weights, and may leave out the count of the lattice vectors.

A _tb.dat has the three vectors of the cell after its comment. Each R stands on a line of its own, above the lines
(m, n, Re, Im). Then the same follows for the position operator, with its x, y and z on each line.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._errors import FileError
from ..bonds import each_once
from ..size_limits import MAX_LINES, check_sites
from ..splitting import Row, real_numbers, rows_of
from .terms import MatrixElements, reversed_keys, with_conjugates

_REMARK = r"[ \t]*(?:[!#].*|[ \t][^\W\d].*)?\n"  # Fortran reads a number and skips the rest of its line
_COUNTS = re.compile(rf"^[ \t]*(\d{{1,12}}){_REMARK}(?:[ \t]*(?:[!#].*)?\n)*[ \t]*(\d{{1,12}}){_REMARK}", re.M)
_HR_LINE = re.compile(r"^[ \t]*(?:[-+]?\d+[ \t]+){5}\S+[ \t]+\S+[ \t]*(?:[!#].*)?$", re.M)
_TB_LINES = re.compile(r"^[ \t]*(?:-?\d+[ \t]+){2}-?\d+[ \t]*\n[ \t]*1[ \t]+1(?:[ \t]+\S*\.\S*){2}[ \t]*$", re.M)
_WEIGHT = re.compile(r"[1-9]\d{0,5}")
_HEADER_REACH = 2000  # characters in which the counts are looked for
_ELEMENT_REACH = 2**18  # and the first matrix element
_ROWS_FOR_DIGITS = 20_000  # are enough to tell how many digits a file prints


class Listing(NamedTuple):
    terms: MatrixElements  # divided by their weights
    notes: list[str]
    at_edge: float  # the largest element on the surface of the Wigner-Seitz cell, where weights are above 1
    cell: ndarray | None = None  # [vector, Cartesian axis]
    centres: ndarray | None = None  # [orbital, Cartesian axis]


class _Header(NamedTuple):
    orbitals: int
    weights: list[int]  # none if the lattice vectors are not counted
    elements: int  # how many the file has if none are left out


def is_wannier(text: str, name: str) -> bool:
    if name.lower().endswith("_hr.dat"):  # but people give the name _tb.dat to any tight-binding table
        return True
    counts = _COUNTS.search(text[:_HEADER_REACH])
    body = text[counts.end() : _ELEMENT_REACH] if counts else ""
    return bool(_HR_LINE.search(body) or _TB_LINES.search(body))


def read_listing(text: str, name: str) -> Listing:
    counts = _COUNTS.search(text[:_HEADER_REACH])
    if not counts:
        cause = "its comment must be followed by two lines that count its orbitals and its lattice vectors"
        raise FileError(f"{name} is not a Wannier90 file: {cause}.")
    rows = rows_of(text, name, counts.end())
    header, rows = _header(int(counts[1]), int(counts[2]), rows, name)
    cell = centres = None
    notes: list[str] = []
    if rows and len(rows[0].cells) == 3:
        rows, position_rows = _blocks(rows, header, name)
        cell = _cell(text[: counts.start()], name)
        centres = _centres(position_rows, header, name)

    table = real_numbers(rows, 7, "R1 R2 R3 m n Re Im", name)
    keys = _keys(table[:, :5], rows, header.orbitals, name)
    if len(rows) != header.elements:
        _check_whole(keys, table[:, 5:], rows, header, name)
    weights = _weights(keys[:, 2:], header, name, notes)
    values = (table[:, 5] + 1j * table[:, 6]) / weights

    places = [f"line {row.line}" for row in rows]
    printed = " ".join(cell for row in rows[:_ROWS_FOR_DIGITS] for cell in row.cells[5:])
    bonds = each_once(np.column_stack([keys, values]), 5, places, printed, name, first=0)
    if _lacking_reverse(keys)[values != 0].any():
        notes.append(f"{name} lacks the reverse of some bonds, which Wannier90 lists. Their conjugates were added.")
    on_site = (bonds.ends == reversed_keys(bonds.ends)).all(axis=1)
    terms = with_conjugates(bonds.ends, np.where(on_site, bonds.amplitudes / 2, bonds.amplitudes), header.orbitals)
    return Listing(terms, notes + bonds.notes, float(np.abs(values[weights > 1]).max(initial=0)), cell, centres)


def _header(first: int, second: int, rows: list[Row], name: str) -> tuple[_Header, list[Row]]:
    """From the two counts and the rows below them. It also returns the rows that are left."""
    has_third_count = len(rows) > 1 and len(rows[0].cells) == 1 and len(rows[1].cells) == 7
    if has_third_count and _WEIGHT.fullmatch(rows[0].cells[0]):
        vectors = int(rows[0].cells[0])
        if second > 1 or 1 < first <= vectors:  # it is not the weight of a single lattice vector
            if len(rows) - 1 != first:
                raise _incomplete(len(rows) - 1, first, name)
            _check_size(second, vectors, first, name)
            return _Header(second, [1] * vectors, first), rows[1:]

    starts_with_element = rows and len(rows[0].cells) == 7 and not all(map(_WEIGHT.fullmatch, rows[0].cells))
    lacks_only_weights = first != len(rows) == second * first**2
    if starts_with_element and not lacks_only_weights and _HR_LINE.match(" ".join(rows[0].cells)):
        if len(rows) != first:
            raise _incomplete(len(rows), first, name, ", if it is in the sparse form, which has no weights")
        _check_size(second, 1, first, name)
        return _Header(second, [], first), rows

    orbitals = first
    vectors = second
    _check_size(orbitals, vectors, min(vectors * orbitals**2, len(rows)), name)
    weights: list[int] = []
    for used, row in enumerate(rows, 1):
        if not all(map(_WEIGHT.fullmatch, row.cells)):
            raise FileError(f"{name} is unreadable at line {row.line}: {vectors} whole weights above 0 are expected.")
        weights += map(int, row.cells)
        if len(weights) >= vectors:
            if set(weights[vectors:]) - {1}:  # published files have spare ones, which Fortran skips
                raise FileError(f"{name} is unreadable at line {row.line}: it has more than {vectors} weights.")
            return _Header(orbitals, weights[:vectors], vectors * orbitals**2), rows[used:]
    raise _incomplete(0, vectors * orbitals**2, name)


def _check_size(orbitals: int, vectors: int, elements: int, name: str) -> None:
    check_sites(orbitals, name)
    if not orbitals or not vectors:
        raise FileError(f"{name} declares {orbitals} orbitals and {vectors} lattice vectors, so it is empty.")
    if max(vectors, elements) > MAX_LINES:
        raise FileError(f"{name} is too large: the limit is {MAX_LINES:,} matrix elements.")


def _incomplete(found: int, promised: int, name: str, reason: str = "") -> FileError:
    cause = f"it has {found} matrix elements where its header promises {promised}{reason}"
    return FileError(f"{name} is incomplete or has extra lines: {cause}.")


def _blocks(rows: list[Row], header: _Header, name: str) -> tuple[list[Row], list[Row]]:
    """The rows of a _tb.dat with their R in front, as in an _hr.dat: those of H, and those of the positions."""
    hamiltonian: list[Row] = []
    positions: list[Row] = []
    blocks = 0
    for row in rows:
        if len(row.cells) == 3:
            vector = row.cells
            blocks += 1
        else:
            part = hamiltonian if blocks <= len(header.weights) else positions
            part.append(Row(row.line, vector + row.cells))
    for part in (hamiltonian, positions):
        if len(part) != header.elements:
            raise _incomplete(len(hamiltonian + positions), 2 * header.elements, name, ", with those of the positions")
    return hamiltonian, positions


def _cell(above: str, name: str) -> ndarray:
    rows = rows_of(above, name)[-3:]
    cell = real_numbers(rows, 3, "the x, y and z of a lattice vector", name)
    if len(cell) != 3 or np.linalg.matrix_rank(cell) != 3:
        raise FileError(f"{name} is unreadable: its comment must be followed by three independent lattice vectors.")
    return cell


def _centres(rows: list[Row], header: _Header, name: str) -> ndarray:
    """The diagonal of the position operator."""
    table = real_numbers(rows, 11, "m, n and three complex numbers", name)
    keys = _keys(table[:, :5], rows, header.orbitals, name)
    diagonal = (keys == reversed_keys(keys)).all(axis=1)
    centres = np.zeros((header.orbitals, 3))
    centres[keys[diagonal, 0]] = table[diagonal, 5::2]
    return centres


def _keys(indices: ndarray, rows: list[Row], orbitals: int, name: str) -> ndarray:
    """From (R1, R2, R3, m, n) to the keys of `MatrixElements`."""
    vectors = indices[:, :3]
    ends = indices[:, 3:]
    faults = {
        "R1, R2, R3, m and n must be whole numbers": indices != indices.round(),
        f"orbitals run from 1 to {orbitals}": (ends < 1) | (ends > orbitals),
        "R is over a million cells long": np.abs(vectors) > 1e6,
    }
    for fault, wrong in faults.items():
        if wrong.any():
            raise FileError(f"{name} is unreadable at line {rows[wrong.any(axis=1).argmax()].line}: {fault}.")
    return np.column_stack([ends - 1, vectors]).astype(int)


def _lacking_reverse(keys: ndarray) -> ndarray:
    listed = set(map(tuple, keys.tolist()))
    return np.array([key not in listed for key in map(tuple, reversed_keys(keys).tolist())], bool)


def _in_order_of_appearance(vectors: ndarray) -> list[tuple[int, ...]]:
    return list(dict.fromkeys(map(tuple, vectors.tolist())))


def _check_whole(keys: ndarray, parts: ndarray, rows: list[Row], header: _Header, name: str) -> None:
    """A file with too few lines has either left out its zeros, or been cut short."""
    if not 0 < len(rows) < header.elements:
        raise _incomplete(len(rows), header.elements, name)
    lacking = _lacking_reverse(keys)
    if lacking.any():
        reason = f", and the bond at line {rows[lacking.argmax()].line} lacks its reverse"
        raise _incomplete(len(rows), header.elements, name, reason)
    vectors = _in_order_of_appearance(keys[:, 2:])
    if len(vectors) > 1 and vectors == sorted(vectors):
        return  # a cut would have taken away the reverse of the first lines
    declared = len(header.weights)
    has_all_vectors = declared in (len(vectors), len({*vectors, (0, 0, 0)}))
    counts_box = declared == np.prod(2 * np.abs(vectors).max(axis=0) + 1)  # as H-wave does
    lists_zeros = not parts.any(axis=1).all()
    if lists_zeros or not (has_all_vectors or counts_box):
        raise _incomplete(len(rows), header.elements, name, ", and it does not look as if only zeros were left out")


def _weights(vectors: ndarray, header: _Header, name: str, notes: list[str]) -> ndarray:
    """The weight of each element. The header lists them in the order in which the lattice vectors appear."""
    if not header.weights:
        return np.ones(len(vectors))
    order = _in_order_of_appearance(vectors)
    declared = len(header.weights)
    if len(order) < declared:
        notes.append(f"{name} lists {len(order)} of its {declared} lattice vectors. The others were taken to be empty.")
        if len(set(header.weights)) == 1:
            return np.full(len(vectors), header.weights[0])
        if order == sorted(order):
            order = sorted({*order, (0, 0, 0)})
    if len(order) != declared:
        cause = f"it has {len(order)} lattice vectors where its header has weights for {declared}"
        raise FileError(f"{name} is ambiguous: {cause}. List every vector, with an element of 0 if need be.")
    weight_of = dict(zip(order, header.weights, strict=True))
    return np.array([weight_of[vector] for vector in map(tuple, vectors.tolist())])
