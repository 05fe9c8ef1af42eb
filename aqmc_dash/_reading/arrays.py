"""From files to an array of a given kind. The format is recognised by the contents, not by a file's name."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from .._errors import FileError
from .binary import is_binary, matrix_market, stored_array, unzipped
from .bonds import bonds_from_array, bonds_from_table
from .columns import columns_from_array, columns_from_text
from .headers import declared_formats
from .layouts import LAYOUTS
from .matrices import matrix_from_array, matrix_from_text
from .pair_tables import pairs_from_array, pairs_from_text
from .reading import Reading, for_each_spin, spin_order
from .size_limits import check_bytes
from .text import decode, read_bytes
from .text_table import find_table
from .transfers import is_transfer_table, matrix_from_transfers
from .wannier import SPINOR_FORMATS, bonds_from_wannier, is_wannier, is_win, is_wsvec

KINDS = ("matrix", "bonds", "pairs", *LAYOUTS)
_WANNIER_SUFFIX = re.compile(r"(_(hr|tb|wsvec)\.dat|\.win)(\.gz)?$", re.I)


class File(NamedTuple):
    name: str
    data: bytes

    @property
    def seed(self) -> str:
        """The part of the name that all files of one Wannier90 run share."""
        return _WANNIER_SUFFIX.sub("", PurePath(self.name).name)

    @property
    def text(self) -> str:
        check_bytes(len(self.data), self.name)
        return decode(unzipped(self.data, self.name), self.name)

    @property
    def holds_shifts(self) -> bool:
        return not is_binary(unzipped(self.data, self.name), self.name) and is_wsvec(self.text, self.name)


class Beside(NamedTuple):
    """The files that mean something only beside a Wannier90 model."""

    wsvec: File | None = None
    win: File | None = None


_ALONE = Beside()


def read_array(path: str | os.PathLike[str], kind: str, with_z: bool = False) -> Reading:
    """Read the file at `path`, as `parse_array` describes, with any _wsvec.dat and .win of the same name beside it."""
    name = os.fspath(path)
    data = read_bytes(path)

    def find(*suffixes: str) -> File | None:
        others = (_WANNIER_SUFFIX.sub(suffix, name) for suffix in suffixes)
        found = next((other for other in others if other != name and os.path.lexists(other)), None)
        return File(found, read_bytes(found)) if found else None

    return parse_array(data, name, kind, Beside(find("_wsvec.dat", "_wsvec.dat.gz"), find(".win", ".win.gz")), with_z)


def parse_together(files: Sequence[tuple[str, bytes]], kind: str, with_z: bool = False) -> Reading:
    """Names and contents, in any order: one file, or one for each spin, and any _wsvec.dat and .win of theirs."""
    every = [File(*file) for file in files]
    wins = [file for file in every if len(every) > 1 and is_win(file.name)]
    shifts = [file for file in every if len(every) > 1 and file not in wins and file.holds_shifts]
    tables = [file for file in every if file not in shifts + wins]
    names = ", ".join(file.name[:60] for file in every[:6])
    if len(tables) == 1 and len(shifts) < 2 and len(wins) < 2:
        beside = Beside(next(iter(shifts), None), next(iter(wins), None))
        return parse_array(tables[0].data, tables[0].name, kind, beside, with_z)
    order = spin_order([file.name for file in tables])
    if order is None or kind not in ("matrix", "bonds", "potential"):
        advice = "Give one file, or two whose names say up and down. A Wannier90 file may bring a _wsvec.dat and a .win"
        raise FileError(f"These files do not make one table: {names}. {advice}.")
    shifts_of, win_of = ({file.seed: file for file in some} for some in (shifts, wins))
    seeds = {file.seed for file in tables}
    if len(shifts_of.keys() & seeds) < len(shifts) or len(win_of.keys() & seeds) < len(wins):
        raise FileError(f"It is not clear to which of {names} a _wsvec.dat or .win belongs. Begin their names alike.")
    up, down = (
        parse_array(file.data, file.name, kind, Beside(shifts_of.get(file.seed), win_of.get(file.seed)), with_z)
        for file in (tables[k] for k in order)
    )
    return for_each_spin(up, down, kind, "these files")


def parse_array(data: bytes, name: str, kind: str, beside: Beside = _ALONE, with_z: bool = False) -> Reading:
    """Read the contents of a file, or raise a FileError that calls it `name` and says what to change.

    The values are real unless they need to be complex. Their shape depends on `kind`:

    - "matrix": a Hermitian matrix, or one for each spin;
    - "bonds": rows (a, b, dx, dy, amplitude), with each bond once and orbitals numbered from 0, or such rows for
      each spin;
    - "pairs": rows (a, b, dx, dy, dz, V, J), or fewer columns if the file does not say which it has;
    - "points": rows (x, y) or (x, y, z);
    - "curve": values at even steps, or rows (x, value);
    - "list": values;
    - "potential": values, or a row of them for each spin;
    - "rows": rows (h, t).

    The values of a list or a potential are sorted by any coordinates that they come with.

    `with_z` says that the lattice has a third axis. Bonds may then have a dz, and a Wannier90 file is read whole.
    """
    if kind not in KINDS:
        raise KeyError(kind)
    check_bytes(len(data), name)
    with np.errstate(all="ignore"):  # numbers near 1e308 overflow here, and the parameters refuse them later
        reading = _parse(unzipped(data, name), name, kind, beside, with_z)
    values = reading.values if reading.values.imag.any() else reading.values.real
    return replace(reading, values=np.ascontiguousarray(values + 0.0))


def _parse(data: bytes, name: str, kind: str, beside: Beside, with_z: bool) -> Reading:
    if is_win(name):
        raise FileError(f"{name} holds the settings of a Wannier90 run. Give its _hr.dat, with this file beside it.")
    text = "" if is_binary(data, name) else decode(data, name)
    stored = stored_array(data, name) or matrix_market(text, name)
    if not stored and is_wannier(text, name):
        if kind != "bonds":
            raise FileError(f"{name} is a Wannier90 file, which describes a unit cell. Give it as the bonds.")
        wsvec, win = ((file.name, file.text) if file else None for file in beside)
        return bonds_from_wannier(text, name, wsvec, win, with_z)
    if is_wsvec(text, name):
        raise FileError(f"{name} holds the shifts of a Wannier90 model. Give its _hr.dat, with this file beside it.")
    if file := beside.wsvec or beside.win:
        raise FileError(f"{file.name} belongs to a Wannier90 model, but {name} is no Wannier90 file.")
    if stored:
        if kind == "matrix":
            return matrix_from_array(stored.values, stored.form, stored.printed, name)
        if kind == "bonds":
            return bonds_from_array(stored.values, stored.form, stored.printed, name, with_z)
        if kind == "pairs":
            return pairs_from_array(stored.values, stored.form, name)
        return columns_from_array(stored.values, stored.form, name, kind, with_z=with_z)
    return _parse_table(text, name, kind, with_z)


def _parse_table(text: str, name: str, kind: str, with_z: bool) -> Reading:
    if is_transfer_table(text, name):
        if kind != "matrix":
            cause = "is a table of transfers (trans.def), which describes a whole lattice and not a unit cell"
            raise FileError(f"{name} {cause}. Give it as the hopping matrix.")
        return matrix_from_transfers(text, name)
    if declared_formats(text) & SPINOR_FORMATS:
        raise FileError(f"{name} is declared to hold spinors, but is no Wannier90 file. Give one table for each spin.")
    if kind == "matrix":
        return matrix_from_text(text, name)
    if kind == "bonds":
        return bonds_from_table(find_table(text, name), with_z)
    if kind == "pairs":
        return pairs_from_text(text, name, with_z)
    return columns_from_text(text, name, kind, with_z)
