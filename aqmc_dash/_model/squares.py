"""An interaction as a sum of squares of one-body operators. Each square gets one auxiliary field.

A square with a negative strength has a real field, and one with a positive strength an imaginary field. A slice is a
product of stages, in each of which all operators are diagonal. Hund's T is the difference between the charges of the
bonding and the antibonding orbital of its pair, so its stages are those of U and V again, in that basis.

There are three ways to write the squares, which are called channels:

    spin    Every field is real. Each pair borrows from U, and the repulsion that is left couples to the spin.
    charge  Every field couples to the charge, so the two spins feel the same.
    mixed   The repulsion that all patterns of charge share couples to the spin, and the rest has imaginary fields.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.linalg.lapack import dpstrf
from scipy.sparse import csgraph

from .interaction import HundGroup, Interaction

_ROUNDING = 1e-12  # of the largest coupling
_OFFSET_DIGITS = 2  # an offset need not be exact, and squares that then agree share their tables


class Square(NamedTuple):
    """strength (sum_i amplitude_i x_i - offset)^2, where x is n - 1, or n_up - n_dn if it is `of_spin`."""

    sites: tuple[int, ...]
    amplitudes: tuple[float, ...]
    strength: float
    of_spin: bool = False
    offset: float = 0.0


class SliceStage(NamedTuple):
    squares: list[Square]
    potential: ndarray  # [site]
    turned: ndarray  # [pair, 2]: the first site stands for the sum of the two orbitals, the second for their difference

    def amplitudes(self) -> sparse.csr_array:
        """[square, site]."""
        starts = np.cumsum([0, *(len(square.sites) for square in self.squares)])
        sites = np.array([site for square in self.squares for site in square.sites], int)
        values = np.array([amplitude for square in self.squares for amplitude in square.amplitudes], float)
        return sparse.csr_array((values, sites, starts), (len(self.squares), len(self.potential)))


def _of_pairs(charges: sparse.csr_array, sense: int) -> tuple[list[Square], ndarray]:
    """V c_i c_j as squares of c_i +- c_j whose strengths have this sign, and the U that each site is left with."""
    upper = sparse.triu(charges, 1, format="coo")
    pairs = zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)
    squares = [Square((i, j), (1.0, sense * float(np.sign(v))), sense * abs(v) / 2) for i, j, v in pairs if v]
    borrowed = abs(upper).sum(axis=0) + abs(upper).sum(axis=1)
    left = charges.diagonal() - sense * borrowed
    return squares, np.where(np.abs(left) > _ROUNDING * borrowed, left, 0.0)


def _of_sites(left: ndarray, real: bool) -> list[Square]:
    """U c^2 / 2 is also -U (n_up - n_dn)^2 / 2 and a constant, which gives repulsion a `real` field."""
    return [
        Square((site,), (1.0,), -abs(u) / 2 if real else u / 2, of_spin=real and u > 0)
        for site, u in enumerate(left.tolist())
        if u
    ]


def _real(charges: sparse.csr_array) -> list[Square]:
    pairs, left = _of_pairs(charges, -1)
    return _of_sites(left, real=True) + pairs


def _cholesky(charges: sparse.csr_array, sense: int) -> list[Square] | None:
    """Squares whose strengths all have this sign, if the matrix allows that. They may reach over many sites."""
    matrix = sense * charges.toarray()
    noise = _ROUNDING * np.abs(matrix).max()
    packed, pivots, rank, _ = dpstrf(matrix, tol=noise, lower=True)
    columns = np.tril(packed)[np.argsort(pivots), :rank]
    if not rank or np.abs(columns @ columns.T - matrix).max() > len(matrix) * noise:
        return None
    squares = []
    for column in columns.T:
        largest = np.abs(column).max()
        sites = np.flatnonzero(np.abs(column) > _ROUNDING * largest)
        squares.append(Square(tuple(sites.tolist()), tuple((column[sites] / largest).tolist()), sense * largest**2 / 2))
    return squares


def _of_charges(charges: sparse.csr_array) -> list[Square]:
    """All real or all imaginary where that is possible, since only then can a symmetry remove the sign problem."""
    sense = -1 if charges.diagonal().sum() < 0 else 1
    pairs, left = _of_pairs(charges, sense)
    if (sense * left < 0).any() and (wide := _cholesky(charges, sense)):
        return wide
    return _of_sites(left, real=False) + pairs


def _mixed(charges: sparse.csr_array) -> list[Square]:
    pairs, left = _of_pairs(charges, 1)
    if left.min() >= 0 or not pairs:
        return _of_sites(left, real=True) + pairs
    shared = np.full(len(left), np.linalg.eigvalsh(charges.toarray())[0])
    shared[np.abs(shared) < _ROUNDING * abs(charges).max()] = 0
    return _of_sites(shared, real=True) + _of_charges(charges - sparse.diags_array(shared))


_DECOMPOSITIONS = {"spin": _real, "charge": _of_charges, "mixed": _mixed}


def _squares(charges: sparse.csr_array, channel: str) -> Iterator[Square]:
    """Each set of sites that the interaction joins is treated by itself."""
    _, labels = csgraph.connected_components(charges != 0, directed=False)
    known: dict[bytes, list[Square]] = {}  # the atoms of a lattice are all alike
    for sites in np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1]):
        part = charges[sites][:, sites]
        key = part.indptr.tobytes() + part.indices.tobytes() + part.data.tobytes()
        if key not in known:
            known[key] = _DECOMPOSITIONS[channel](part)
        yield from (square._replace(sites=tuple(sites[list(square.sites)].tolist())) for square in known[key])


def _hund_charges(group: HundGroup, sites: int) -> sparse.csr_array:
    """Half of J (c_bonding - c_antibonding)^2 / 2, since each group acts twice."""
    differences = sparse.eye_array(sites, format="csr")[group.ends[:, 0]]
    differences -= sparse.eye_array(sites, format="csr")[group.ends[:, 1]]
    return (differences.T @ sparse.diags_array(group.j / 2) @ differences).tocsr()


def centred(stage: SliceStage, charges: ndarray) -> SliceStage:
    """The same operator, with each imaginary field coupled to the difference from its mean at these charges [site].

    That mean would otherwise turn the phase of the weight with every change of the field.
    """
    strengths = np.array([square.strength for square in stage.squares])
    amplitudes = stage.amplitudes()
    offsets = (amplitudes @ charges).round(_OFFSET_DIGITS) * (strengths > 0) + 0.0
    squares = [square._replace(offset=offset) for square, offset in zip(stage.squares, offsets.tolist(), strict=True)]
    return SliceStage(squares, stage.potential + 2 * strengths * offsets @ amplitudes, stage.turned)


def slice_stages(interaction: Interaction, channel: str) -> list[SliceStage]:
    """The stage of U and V is the one in the middle."""
    sites = interaction.lattice.sites
    diagonal = SliceStage([*_squares(interaction.charges(), channel)], interaction.potential(), np.zeros((0, 2), int))
    of_hund = "spin" if channel == "spin" else "charge"  # T is one square as it stands
    halves = [
        SliceStage([*_squares(_hund_charges(group, sites), of_hund)], np.zeros(sites), group.ends)
        for group in interaction.hund
    ]
    return [*halves, diagonal, *halves[::-1]]
