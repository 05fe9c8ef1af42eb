"""From a file to an array of a given kind. The format is recognised by the contents, not by the file's name."""

import os
from collections.abc import Sequence

import numpy as np

from .._errors import FileError
from .binary import matrix_market, stored_array, unzipped
from .bonds import bonds_from_array, bonds_from_text
from .columns import LAYOUTS, columns_from_array, columns_from_text
from .limits import check_bytes
from .matrices import matrix_from_array, matrix_from_text
from .reading import Reading
from .spins import for_each_spin, spin_order
from .text import decode, read_bytes
from .wannier import bonds_from_wannier, is_wannier

KINDS = ("matrix", "bonds", *LAYOUTS)


def read_array(path: str | os.PathLike[str], kind: str) -> Reading:
    """Read the file at `path`, as `parse_array` describes."""
    return parse_array(read_bytes(path), str(path), kind)


def parse_together(files: Sequence[tuple[str, bytes]], kind: str) -> Reading:
    """Files that came together, as names and contents: one, or one for each spin."""
    readings = [parse_array(data, name, kind) for name, data in files]
    if len(readings) == 1:
        return readings[0]
    order = spin_order([name for name, _ in files])
    if order is None or kind not in ("matrix", "bonds"):
        raise FileError("Give one file, or two whose names say up and down.")
    up, down = order
    return for_each_spin(readings[up], readings[down], kind, "these files")


def parse_array(data: bytes, name: str, kind: str) -> Reading:
    """Read the contents of a file, or raise a FileError that calls it `name` and says what to change.

    The values are real unless they need to be complex. Their shape depends on `kind`:

    - "matrix": a Hermitian matrix, or one for each spin;
    - "bonds": rows (a, b, dx, dy, amplitude), with each bond once and orbitals numbered from 0;
    - "points": rows (x, y);
    - "curve": values at even steps, or rows (x, value);
    - "list": values;
    - "rows": rows (h, t).
    """
    if kind not in KINDS:
        raise KeyError(kind)
    check_bytes(len(data), name)
    with np.errstate(all="ignore"):  # numbers near 1e308 overflow here, and the parameters refuse them later
        reading = _parse(unzipped(data, name), name, kind)
    values = reading.values if reading.values.imag.any() else reading.values.real
    return Reading(np.ascontiguousarray(values + 0.0), reading.summary, reading.notes)


def _parse(data: bytes, name: str, kind: str) -> Reading:
    stored = stored_array(data, name)
    text = "" if stored else decode(data, name)
    if stored := stored or matrix_market(text, name):
        if kind == "matrix":
            return matrix_from_array(stored.values, stored.form, stored.printed, name)
        if kind == "bonds":
            return bonds_from_array(stored.values, stored.form, stored.printed, name)
        return columns_from_array(stored.values, stored.form, name, kind)
    if is_wannier(text, name):
        if kind != "bonds":
            raise FileError(f"{name} is a Wannier90 file, which describes a unit cell. Give it as the bonds.")
        return bonds_from_wannier(text, name)
    if kind == "matrix":
        return matrix_from_text(text, name)
    return bonds_from_text(text, name) if kind == "bonds" else columns_from_text(text, name, kind)
