"""Models whose Wannier functions are spinors, so that each orbital comes twice, once for each spin.

A model's own file does not say so. Only Wannier90's input file, name.win, does.
"""

import itertools
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._errors import FileError
from ..headers import ambiguous
from ..hermitian import shown
from .terms import MatrixElements, combined

SPINORS = "spinors"
SPINLESS = "spinless"
INTERLEAVED = "interleaved spinors"
BLOCKS = "spinor blocks"
_ORDERS = {INTERLEAVED: "up, down, up, down, ...", BLOCKS: "all up, then all down"}
SPINOR_FORMATS = frozenset({SPINORS, "spinor", *_ORDERS})

# Shares of the largest hopping.
_NOISE = 1e-4  # a calculation without spin-orbit coupling leaves spin flips of some 1e-5 eV
_WEAK_FLIPS = 0.05  # two sets of functions that are joined so weakly may be the spins of a magnet
_KRAMERS = 0.1  # localising the functions spoils time reversal by up to about this
_KRAMERS_OF_WIDTH = 0.02  # or by this share of the range of the levels, where the bands are narrow and far apart

# A keyword is followed by =, : or a space, and ! or # starts a comment.
_SPINORS_LINE = re.compile(r"^[ \t]*spinors(?![^\s=:!#])[ \t=:]*([^!#\n]*)", re.I | re.M)
_LOGICAL = re.compile(r"\.?(?:(t|true)|f|false)\.?", re.I)


class _Split(NamedTuple):
    """The terms, if the spins are in one particular order."""

    up: MatrixElements
    down: MatrixElements
    flips: MatrixElements  # with the numbers that the functions have in the file

    @property
    def difference(self) -> float:
        return combined(self.up, self.down, (1, -1)).largest


class Spinors(NamedTuple):
    spins: list[MatrixElements]  # up and down, or one if they are the same
    up_functions: ndarray  # [orbital]: its number in the file
    notes: list[str]


def _split(terms: MatrixElements, order: str) -> _Split:
    orbitals = terms.orbitals // 2
    if order == INTERLEAVED:
        orbital, spin = np.divmod(terms.keys[:, :2], 2)
    else:
        spin, orbital = np.divmod(terms.keys[:, :2], orbitals)
    renumbered = MatrixElements(np.column_stack([orbital, terms.vectors]), terms.values, orbitals)
    up, down = (renumbered.where((spin == own).all(axis=1)) for own in (0, 1))
    return _Split(up, down, terms.where(spin[:, 0] != spin[:, 1]))


def by_spin(terms: MatrixElements, declared: Collection[str], name: str) -> Spinors:
    """Unless `declared` names the order of the spins, it is the one in which no term flips a spin."""
    if terms.orbitals % 2:
        raise FileError(f"{name} is declared to hold spinors, but has an odd number of functions, {terms.orbitals}.")
    orders = [order for order in _ORDERS if order in declared] or list(_ORDERS)
    splits = {order: _split(terms, order) for order in orders[: terms.orbitals // 2]}  # one pair has only one order
    noise = _NOISE * terms.largest_hopping
    possible = [order for order, split in splits.items() if split.flips.largest <= noise]
    if not possible:
        raise _flips_spin(splits, name)
    alike = [order for order in possible if splits[order].difference <= noise]
    if not alike and len(possible) > 1:
        raise ambiguous(name, {order: f"spinors in the order '{_ORDERS[order]}'" for order in possible})

    order = (alike or possible)[0]
    split = splits[order]
    orbitals = np.arange(split.up.orbitals)
    up_functions = 2 * orbitals if order == INTERLEAVED else orbitals
    notes = []
    if split.flips.largest:
        notes.append(f"Spin flips of up to {split.flips.largest:.2g} in {name} were dropped as rounding.")
    if not alike:
        if len(splits) > 1:
            notes.append(f"The spinors of {name} were taken in the order '{_ORDERS[order]}', in which no spin flips.")
        return Spinors([split.up, split.down], up_functions, notes)
    if split.difference:
        notes.append(f"The two spins in {name} differ by up to {split.difference:.2g}, so their mean was taken.")
    return Spinors([combined(split.up, split.down, (0.5, 0.5))], up_functions, notes)


def _flips_spin(splits: dict[str, _Split], name: str) -> FileError:
    named = []
    for order, split in splits.items():
        worst = np.abs(split.flips.values).argmax()
        a, b, *vector = split.flips.keys[worst].tolist()
        term = f"{shown(split.flips.values[worst])} between functions {a + 1} and {b + 1} at R = {tuple(vector)}"
        named.append(f"{term}, if the order is '{_ORDERS[order]}'" if len(splits) > 1 else term)
    return FileError(
        f"{name} has terms that flip the spin, as spin-orbit coupling does. The largest is {'; or '.join(named)}. "
        "The simulation conserves each spin, so use a calculation without spin-orbit coupling."
    )


def suspicions(terms: MatrixElements, name: str) -> list[str]:
    """A note if the functions look like spinors."""
    if terms.orbitals % 2 or not terms.largest_hopping:
        return []
    if _has_kramers_pairs(terms):
        sign = "its levels come in pairs"
    elif any(_are_twins(_split(terms, order), _WEAK_FLIPS * terms.largest_hopping) for order in _ORDERS):
        sign = "its functions form two sets with like bonds, and at most weak bonds join the sets"
    else:
        return []
    return [
        f"{name} may hold spinors: {sign}. Each function was read as an orbital with two spins, which would double "
        f"the electrons. Add '# format: {SPINORS}' as its first line, or '# format: {SPINLESS}' if they are "
        "orbitals. Wannier90's .win beside it settles this too, if it sets spinors."
    ]


def _has_kramers_pairs(terms: MatrixElements) -> bool:
    """Time reversal makes every level of spinors double where k = -k, whatever their order, axes and phases."""
    by_corner = []
    for corner in itertools.product((0, 1), repeat=terms.vectors.shape[1]):
        matrix = np.zeros((terms.orbitals, terms.orbitals), complex)
        np.add.at(matrix, (terms.a, terms.b), terms.values * (-1.0) ** (terms.vectors @ corner))
        if not np.isfinite(matrix).all():
            return False
        by_corner.append(np.linalg.eigvalsh(matrix))
    levels = np.array(by_corner)
    splitting = (levels[:, 1::2] - levels[:, ::2]).max()
    return bool(splitting <= max(_KRAMERS * terms.largest_hopping, _KRAMERS_OF_WIDTH * np.ptp(levels)))


def _are_twins(split: _Split, weak: float) -> bool:
    """The two spins of a magnet have other amplitudes, but much the same bonds."""

    def strong_bonds(terms: MatrixElements, share: float) -> set[tuple[int, ...]]:
        is_strong: ndarray = terms.is_hopping & (np.abs(terms.values) > share * terms.largest_hopping)
        return set(map(tuple, terms.keys[is_strong].tolist()))

    pairs = itertools.permutations((split.up, split.down))
    return split.flips.largest <= weak and all(strong_bonds(one, 0.5) <= strong_bonds(other, 0) for one, other in pairs)


def is_win(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(".win")


def with_spins_of(text: str, name: str, declared: set[str], model_name: str) -> set[str]:
    """The formats that a model declares, and the one that follows from its .win."""
    said = set()
    for line in _SPINORS_LINE.finditer(text):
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
