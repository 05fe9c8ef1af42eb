"""Lists of bonds.

An edge list has rows (i, j, amplitude) between the sites of a whole lattice. A unit cell has rows
(a, b, dx, dy, amplitude) between its orbitals, perhaps with a dz after dy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .headers import UNNAMED_INDEX, Header, check_distinct, check_numbered_header, header_of, unnamed_columns, unused
from .hermitian import shown, symmetrised
from .reading import Reading, counted, for_each_spin
from .size_limits import check_sites
from .text_table import TextTable, is_word

_END = r"(site|orbital|orb|node)"
_AMPLITUDE = {
    "amplitude": r"[thkw](ij|ab)?|amp(litude)?|hop(ping)?|val(ue)?|weight|data|"
    r"re|real(part)?|(re|real)[thk]|[thk](re|real)",
    "imaginary part": r"im|imag(inary)?(part)?|(im|imag)[thk]|[thk](im|imag)",
}
ENDS = {
    "the first site": rf"{_END}?(i|a|m|from){_END}?|({_END}|[isn])1|rows?|source|src|start",
    "the second site": rf"{_END}?(j|b|n|to){_END}?|({_END}|[isn])2|col(umn)?s?|target|dst|end",
}
_CELL = {"dx": r"d?x|r[x1]|d1", "dy": r"d?y|r[y2]|d2"}
_HEIGHT = {"dz": r"d?z|r[z3]|d3"}
STEPS = _CELL | _HEIGHT
_FORMS = {2: "i, j, amplitude", 4: "a, b, dx, dy, amplitude", 5: "a, b, dx, dy, dz, amplitude"}  # by their ends

_FLAT_ENDS = 4  # the columns a, b, dx and dy
_SOLID_ENDS = 5


class BondList(NamedTuple):
    """Each bond once. `ends` holds (i, j) or (a, b, *step), with sites and orbitals numbered from 0."""

    ends: ndarray
    amplitudes: ndarray
    first: int  # the number of the first site in the file
    twice: bool  # whether the file gave both directions of every bond
    notes: list[str]


def without_amplitudes(name: str, otherwise: str = "") -> FileError:
    advice = "Add the matrix element of each bond as a last column, which is -1 for a hopping of 1"
    return FileError(f"{name} looks like an edge list without amplitudes. {advice}.{otherwise}")


def _names_dz(table: TextTable) -> bool:
    return "dz" in _header(table, in_cells=True).columns


def _header(table: TextTable, in_cells: bool) -> Header:
    return header_of(table, ENDS | (_CELL if in_cells else {}) | _AMPLITUDE | _HEIGHT | {"the bond": "bond|edge"})


def bond_columns(table: TextTable, in_cells: bool, with_dz: bool = False) -> list[int] | None:
    """The columns of the ends and the amplitude, if a header names all the ends.

    The order of the bonds does not change the model, so an index of the rows has nothing to decide.
    """
    ends = ENDS | _CELL if in_cells else ENDS
    header = _header(table, in_cells)
    named = header.columns
    if not ends.keys() <= named.keys():
        return None
    check_distinct(table, header)
    if UNNAMED_INDEX in named:
        check_labels(table.column(0), table.name)
    if with_dz:
        ends = ends | _HEIGHT
    elif "dz" in named and table.numbers([named["dz"]]).any():
        raise FileError(f"{table.name} has bonds along z. Give it as the bonds, with nz for the cells along z.")
    if "amplitude" not in named and len(header.unknown) == 1:
        named["amplitude"] = column = header.unknown[0]
        table.notes.append(f"The {header.called(column)} of {table.name} was taken for the matrix element of a bond.")
    elif header.unknown:
        raise unused(table, header, header.unknown, _FORMS[len(ends)])
    elif "amplitude" not in named:
        raise without_amplitudes(table.name)
    return [named[role] for role in (*ends, *_AMPLITUDE) if role in named]


def check_labels(labels: list[str], name: str) -> None:
    """Words could stand for a spin or a kind of bond."""
    if word := next(filter(is_word, labels), None):
        cause = f"an index of words, such as {word[:30]!r}, which has no use here"
        raise FileError(f"{name} has {cause}. Delete it, or call that column 'comment'.")


def in_usual_order(table: TextTable, in_cells: bool) -> list[int]:
    """The columns of a list whose header does not name the ends, if they can have no other meaning."""
    check_labels(table.labels, table.name)
    header = _header(table, in_cells)
    order = unnamed_columns(table, header, _FORMS[4 if in_cells else 2], "where its bonds begin and end")
    _check_unnamed_columns(table, in_cells)
    return order


def _check_unnamed_columns(table: TextTable, in_cells: bool) -> None:
    """Refuse a list without a header, if its first line or one of its columns could have another meaning."""
    check_numbered_header(table)
    ends = "a b dx dy" if in_cells else "i j"
    if table.width != len(ends.split()) + 2:
        return
    column = [row.cells[-2] for row in table.rows]
    whole = all(cell.removeprefix("-").isdecimal() for cell in column)
    could_be_index = "0" in column if in_cells else "-" not in "".join(column)  # a dz, or a site
    if whole and could_be_index and table.numbers([-1]).any():
        other = "a b dx dy dz amplitude" if in_cells else "index i j amplitude"
        advice = f"To choose, add '# {ends} re im' or '# {other}' as its first line"
        cause = "its last two columns could be real and imaginary parts, or an index and the amplitude"
        raise FileError(f"{table.name} is ambiguous: {cause}. {advice}.")


def could_be_bonds(values: ndarray, ends: int) -> bool:
    """Whether the first columns are whole numbers, followed by an amplitude or by its real and imaginary parts."""
    if values.ndim != 2 or values.shape[1] not in (ends + 1, ends + 2):
        return False
    indices = values[:, :ends]
    split_is_real = values.shape[1] == ends + 1 or not values.imag.any()
    return bool(split_is_real and (indices == indices.real.round()).all() and (indices.real[:, :2] >= 0).all())


def each_once(
    values: ndarray, ends: int, places: Sequence[str], printed: str, name: str, first: int | None = None
) -> BondList:
    """Pair every row with its reverse, if that is listed too.

    `places` names each row for the messages. `first` is the number of the first site, if the format fixes it.
    """
    if not could_be_bonds(values, ends):
        bad = next((i for i in range(len(values)) if not could_be_bonds(values[i : i + 1], ends)), 0)
        cause = f"a bond is ({_FORMS[ends]}), in whole numbers but for the amplitude, and numbered from 0 or 1"
        raise FileError(f"{name} is unreadable at {places[bad]}: {cause}.")
    if first is None:
        first = int(min(values.real[:, :2].min(), 1))
    check_sites(values.real[:, :2].max() + 1 - first, name)
    if np.abs(values.real[:, :ends]).max() > 1e6:
        raise FileError(f"{name} has a bond that is over a million cells long. Give dx and dy in unit cells.")
    keys = values.real[:, :ends].astype(int)
    keys[:, :2] -= first
    amplitudes = values[:, ends] + (1j * values[:, -1] if values.shape[1] > ends + 1 else 0)
    row_of: dict[tuple[int, ...], int] = {}
    for row, key in enumerate(map(tuple, keys.tolist())):
        earlier = row_of.setdefault(key, row)
        if earlier != row:
            advice = "Keep one of them, with the sum of the amplitudes if they are meant to add"
            raise FileError(f"{name} is ambiguous: {places[earlier]} and {places[row]} give the same bond. {advice}.")
    reverse = np.array([row_of.get((b, a, *(-step for step in d)), -1) for a, b, *d in row_of])

    def describe(row: int) -> str:
        there, back = (f"{places[i]} gives {shown(amplitudes[i])}" for i in (row, reverse[row]))
        return f"{there} on one site" if row == reverse[row] else f"{there}, and {back} for the reverse bond"

    partners = np.where(reverse < 0, amplitudes.conj(), amplitudes[reverse])
    mean, notes = symmetrised(amplitudes, partners, printed, name, describe)
    rows = np.arange(len(keys))
    paired = (reverse > rows) & (mean != 0)
    single = (reverse < 0) & (mean != 0)
    if paired.any() and single.any():
        example = f"{places[paired.argmax()]} and {places[reverse[paired.argmax()]]}"
        notes.append(f"{name} lists only some bonds in both directions, as at {example}. Each counts once.")
    kept = (reverse < 0) | (reverse >= rows)
    return BondList(keys[kept], mean[kept], first, bool(paired.any() and not single.any()), notes)


def edge_matrix(bonds: BondList, declared_sites: int, name: str) -> tuple[ndarray, list[str]]:
    check_sites(declared_sites, name)
    sites = max(int(bonds.ends.max()) + 1, declared_sites)
    matrix = np.zeros((sites, sites), complex)
    i, j = bonds.ends.T
    matrix[j, i] = bonds.amplitudes.conj()
    matrix[i, j] = bonds.amplitudes
    absent = np.setdiff1d(np.arange(sites), bonds.ends) + bonds.first
    if not len(absent):
        return matrix, bonds.notes
    note = f"{name} never names {len(absent)} of its {sites} sites, such as site {absent[0]}. They have no bonds."
    return matrix, [*bonds.notes, note]


def bonds_from_table(table: TextTable, with_z: bool) -> Reading:
    """Six columns without a header are always (a, b, dx, dy, re, im)."""
    name = table.name
    has_dz = with_z and _names_dz(table)
    named = bond_columns(table, in_cells=True, with_dz=has_dz)
    if named is None:
        table = table.without_labels()
        has_dz = with_z and table.width == _SOLID_ENDS + 2
    values = table.numbers(named or in_usual_order(table, in_cells=True))
    if named is None and _could_be_transfers(values):
        table.notes.append(
            f"{name} was read as rows (a, b, dx, dy, re, im), but looks like a trans.def without its header. "
            "If it is, put the header back and give it as the hopping matrix."
        )
    places = [f"line {row.line}" for row in table.rows]
    ends = _SOLID_ENDS if has_dz else _FLAT_ENDS
    return _checked(each_once(values, ends, places, table.printed, name), "a table", name, table.notes)


def _could_be_transfers(values: ndarray) -> bool:
    """Whether rows could be (i, spin, j, spin, re, im)."""
    return values.shape[1] == 6 and set(values[:, 1]) == {0, 1} and np.array_equal(values[:, 1], values[:, 3])


def bonds_from_array(values: ndarray, form: str, printed: str, name: str, with_z: bool) -> Reading:
    if values.ndim == 3 and len(values) == 2:
        # Rows of zeros fill up the shorter of the two lists.
        lists = (rows[rows.any(axis=1)] if rows.any() else rows[:1] for rows in values)
        up, down = (bonds_from_array(rows, form, printed, name, with_z) for rows in lists)
        return for_each_spin(up, down, "bonds", name)
    values = np.atleast_2d(values)
    places = [f"row {number}" for number in range(1, len(values) + 1)]
    # An array has no header that could tell (dz, amplitude) from (re, im).
    has_dz = with_z and could_be_bonds(values, _SOLID_ENDS) and values[:, _SOLID_ENDS:].any()
    notes = [f"The fifth column of {name} was taken for dz."] if has_dz and values.shape[1] == _SOLID_ENDS + 1 else []
    return _checked(each_once(values, _SOLID_ENDS if has_dz else _FLAT_ENDS, places, printed, name), form, name, notes)


def _checked(bonds: BondList, form: str, name: str, notes: list[str]) -> Reading:
    if bonds.first:
        notes = [*notes, f"{name} names no orbital 0, so its orbitals were taken to be numbered from 1."]
    if bonds.twice:
        notes = [*notes, f"{name} lists every bond in both directions. Each bond counts once."]
    rows = np.column_stack([bonds.ends, bonds.amplitudes])
    return Reading(rows, cell_summary(rows, f"{form} of bonds", name), (*notes, *bonds.notes))


def cell_summary(bonds: ndarray, form: str, name: str) -> str:
    a, b, *step, amplitude = np.moveaxis(bonds, -1, 0)
    is_bond = (amplitude != 0) & ((a != b) | np.any(step, axis=0))
    sites = counted(int(max(a.real.max(), b.real.max())) + 1, "site")
    summary = f"Read {name} as {form}: {sites} and {counted(is_bond.sum(axis=-1).max(), 'bond')} in each unit cell"
    return f"{summary}, which differ between the spins." if bonds.ndim == 3 else f"{summary}."
