"""Wannier90's _hr.dat: a comment, the numbers of orbitals and of lattice vectors R, a weight for each R, then
the lines (R1, R2, R3, m, n, Re, Im) of the matrix elements <m, 0| H |n, R>."""

import re

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .bonds import bond_rows
from .edges import each_once
from .headers import declared_format
from .limits import MAX_LINES, check_sites
from .numbers import parse_number
from .reading import Reading

ONE_LAYER = "one layer"
# Two lines of one whole number each, and then whole numbers up to a line that has seven columns.
_START = re.compile(r"^[ \t]*(\d{1,12})[ \t]*\n\s*(\d{1,12})[ \t]*\n", re.M)
_ELEMENT = re.compile(r"^[ \t]*(?:-?\d+[ \t]+){5}\S+[ \t]+\S+[ \t]*$", re.M)


def is_wannier(text: str, name: str) -> bool:
    start = _START.search(text[:2000])
    return name.lower().endswith("_hr.dat") or bool(start and _ELEMENT.search(text[start.end() : 2**18]))


def bonds_from_wannier(text: str, name: str) -> Reading:
    elements, lines, printed = _elements(text, name)
    notes = []
    along_z = (elements[:, 2] != 0) & elements[:, 5:].any(axis=1)
    if along_z.any():
        largest = np.hypot(*elements[along_z, 5:].T).max()
        if declared_format(text, [ONE_LAYER]) is None:
            raise FileError(
                f"{name} has hopping along z, of up to {largest:.3g}, first at line {lines[along_z.argmax()]}, but the "
                f"lattice is two-dimensional. To drop those terms, add '# format: {ONE_LAYER}' as its first line. To "
                "keep them, run Wannier90 on a slab of several layers, with one k-point along the third axis."
            )
        notes.append(f"The hopping along z in {name}, of up to {largest:.3g}, was dropped.")
    in_plane = elements[:, 2] == 0
    if not in_plane.any():
        raise FileError(f"{name} has no terms within a layer.")
    places = [f"line {line}" for line in lines[in_plane]]
    bonds = each_once(elements[in_plane][:, [3, 4, 0, 1, 5, 6]], 4, places, printed, name)
    if not bonds.twice and 2 * len(bonds.ends) > in_plane.sum() + elements[:, 3].max():
        notes.append(
            f"{name} lacks the reverse of some bonds, which Wannier90 always lists. Their conjugates were added."
        )
    # Zeros are left out, but the last orbital keeps a row, so that the number of orbitals is still known.
    kept = bonds.amplitudes != 0
    if not (bonds.ends[kept, :2] == bonds.ends[:, :2].max()).any():
        kept[bonds.ends[:, :2].sum(axis=1).argmax()] = True
    ends, amplitudes = bonds.ends[kept], bonds.amplitudes[kept]
    backwards = np.array([(dx, dy, b) < (0, 0, a) for a, b, dx, dy in ends.tolist()])
    ends[backwards] = ends[backwards][:, [1, 0, 2, 3]] * [1, 1, -1, -1]
    amplitudes[backwards] = amplitudes[backwards].conj()
    return bond_rows(ends, amplitudes, "a Wannier90 file", name, notes + bonds.notes)


def _elements(text: str, name: str) -> tuple[ndarray, ndarray, str]:
    """The lines of matrix elements, divided by their weights; their line numbers; and their text."""
    start = _START.search(text[:2000])
    if not start:
        raise FileError(f"{name} is not a Wannier90 file: lines 2 and 3 must count its orbitals and lattice vectors.")
    orbitals, vectors = int(start[1]), int(start[2])
    check_sites(orbitals, name)
    if not 0 < vectors * orbitals**2 <= MAX_LINES or text.count("\n") > 2 * MAX_LINES:
        raise FileError(f"{name} declares {vectors * orbitals**2:,} matrix elements; the limit is 1 to {MAX_LINES:,}.")
    weights: list[int] = []
    rows, lines = [], []
    for number, line in enumerate(text[start.end() :].split("\n"), text.count("\n", 0, start.end()) + 1):
        cells = line.partition("#")[0].split(None, vectors + 7)
        if len(weights) < vectors:
            if not all(re.fullmatch(r"[1-9]\d{0,5}", cell) for cell in cells) or len(weights + cells) > vectors:
                raise FileError(f"{name} is unreadable at line {number}: {vectors} whole weights above 0 are expected.")
            weights += map(int, cells)
        elif cells:
            row = [parse_number(cell) for cell in cells]
            if len(row) != 7 or any(value is None or value.imag for value in row):
                raise FileError(f"{name} is unreadable at line {number}: R1 R2 R3 m n Re Im are expected.")
            rows.append(row)
            lines.append(number)
    if len(rows) != vectors * orbitals**2:
        cause = f"it has {len(rows)} matrix elements where its header promises {vectors * orbitals**2}"
        raise FileError(f"{name} is incomplete or has extra lines: {cause}.")
    elements = np.array(rows).real
    outside = ((elements[:, 3:5] < 1) | (elements[:, 3:5] > orbitals)).any(axis=1)
    if outside.any():
        raise FileError(f"{name} is unreadable at line {lines[outside.argmax()]}: orbitals run from 1 to {orbitals}.")
    order: dict[tuple[float, ...], int] = {}
    vector = [order.setdefault(tuple(steps), len(order)) for steps in elements[:, :3].tolist()]
    if len(order) != vectors:
        raise FileError(f"{name} has {len(order)} lattice vectors where its header promises {vectors}.")
    elements[:, 5:] /= np.array(weights)[vector, None]
    return elements, np.array(lines), text[start.end() :]
