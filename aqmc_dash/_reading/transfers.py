"""The trans.def of mVMC, HPhi and H-wave.

Five lines of header, of which the second counts the rest, are followed by lines (i, spin, j, spin, Re t, Im t).
Sites and spins are numbered from 0, and the Hamiltonian is minus the sum of t c+_i c_j.
"""

import re

import numpy as np

from .._errors import FileError
from .hermitian import shown
from .matrices import matrix_from_array
from .reading import Reading
from .size_limits import check_sites
from .splitting import real_numbers, rows_of

_RULE = r"[ \t]*[-=]{3}.*\n"
_NAMED_COUNT = re.compile(r"^[ \t]*NTransfer[ \t]+(\d{1,12})\b", re.I | re.M)
_RULED_COUNT = re.compile(rf"\A\s*{_RULE}[ \t]*[A-Za-z]\w*[ \t]+(\d{{1,12}})[ \t]*\n(?={_RULE}.*\n{_RULE})")
_ANY_COUNT = re.compile(r"\A.*\n[ \t]*\S+[ \t]+(\d{1,12})[ \t]*\n")
_TRANSFER = re.compile(r"^[ \t]*(?:\d+[ \t]+[01][ \t]+){2}\S+[ \t]+\S+[ \t]*$", re.M)


def _count(text: str, name: str) -> re.Match[str] | None:
    """The programs ignore the word before the count, and the other lines of the header."""
    start = text[:2000]
    unnamed = _ANY_COUNT if name.lower().endswith(".def") else _RULED_COUNT
    return _NAMED_COUNT.search(start) or (unnamed.search(start) if _TRANSFER.search(start) else None)


def is_transfer_table(text: str, name: str) -> bool:
    return _count(text, name) is not None


def matrix_from_transfers(text: str, name: str) -> Reading:
    count = _count(text, name)
    assert count is not None
    rows = rows_of(text, name, count.end())
    header = next((index for index, row in enumerate(rows[:4]) if row.cells[0].isdecimal()), 3)
    rows = rows[header:]
    if len(rows) != int(count[1]) or not rows:
        raise FileError(f"{name} is incomplete or has extra lines: it has {len(rows)} transfers, not {count[1]}.")
    table = real_numbers(rows, 6, "i, its spin, j, its spin, Re t and Im t", name)
    indices = table[:, :4]
    wrong = (indices != indices.round()) | (indices < 0) | (indices > (np.inf, 1, np.inf, 1))
    if wrong.any():
        line = rows[wrong.any(axis=1).argmax()].line
        raise FileError(f"{name} is unreadable at line {line}: sites are numbered from 0, and spins are 0 or 1.")
    check_sites(indices[:, ::2].max() + 1, name)
    i, spin, j, other_spin = indices.astype(int).T
    transfers = table[:, 4] + 1j * table[:, 5]

    flips = np.where(spin != other_spin, np.abs(transfers), 0)
    if flips.any():
        worst = flips.argmax()
        term = f"{shown(transfers[worst])} between sites {i[worst]} and {j[worst]} at line {rows[worst].line}"
        raise FileError(f"{name} has terms that flip the spin, such as {term}. The simulation conserves each spin.")

    sites = max(i.max(), j.max()) + 1
    matrices = np.zeros((2, sites, sites), complex)
    np.subtract.at(matrices, (spin, i, j), transfers)
    notes = []
    if len(np.unique(indices, axis=0)) < len(indices):
        notes.append(f"{name} lists some transfers more than once. They were added up.")
    for own, word in enumerate(("up", "down")):
        if own not in spin:
            notes.append(f"{name} has no transfers for spin {word}, so those electrons do not hop.")
    up, down = matrices
    printed = " ".join(cell for row in rows for cell in row.cells[4:])
    form = "a table of transfers, which are minus the matrix elements"
    return matrix_from_array(up if np.array_equal(up, down) else matrices, form, printed, name, notes)
