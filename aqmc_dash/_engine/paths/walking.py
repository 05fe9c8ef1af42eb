"""Moving walkers forwards through given fields."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..decoupling import multiply
from ..dense import reciprocal, solve
from ..jit import kernel
from ..pair_energy import PairMeans, orbital_product, pair_form
from ..propagate import hop, operator
from ..vector import SET, at, product, round_up, transpose, transposed_at
from .path_space import MixedEstimates, PathSpace

_HALF = 0
_WHOLE = 1


@kernel
def propagate(space: PathSpace, spin: int, fields: ndarray, backwards: bool, orbitals: ndarray) -> None:
    """Apply the Trotter steps exp(-dtau K / 2) V exp(-dtau K / 2) of `fields[step, field]`, or their transposes."""
    steps = fields.shape[0]
    width = round_up(space.columns[spin])
    diagonal = space.scratch.diagonal
    for count in range(steps + 1):
        length = _WHOLE if 0 < count < steps else _HALF
        hop(space.kinetic, operator(length, False, spin, 2), backwards, orbitals, width, space.scratch.panel)
        if count < steps:
            field = fields[steps - 1 - count if backwards else count]
            multiply(space.decoupling, np.int64(0), spin, field, backwards, False, 1.0, orbitals, width, diagonal)


@kernel
def normalise(space: PathSpace, p: int, bra: ndarray, orbitals: ndarray) -> Any:
    """Phi becomes Phi (bra^T Phi)^-1. Returns det(bra^T Phi)."""
    n = space.u_scale.size
    overlap = space.overlap
    turned = space.turned
    product(p, round_up(p), n, at(overlap, 0, 0), transposed_at(orbitals, 0, 0), at(bra, 0, 0), SET)
    transpose(p, n, at(turned, 0, 0), at(orbitals, 0, 0), None, None)
    determinant = solve(overlap, turned, p, round_up(n))
    transpose(n, p, at(orbitals, 0, 0), at(turned, 0, 0), None, None)
    inverse_size = 1.0
    for j in range(p):  # the solve has left the reciprocals of its pivots on the diagonal
        inverse_size *= abs(overlap[j, j])
    return determinant * reciprocal(inverse_size)


@kernel
def _mixed(space: PathSpace, spin: int, orbitals: ndarray, densities: ndarray) -> Any:
    """Fill in those entries of rho, and return the kinetic energy."""
    bra = space.bra[spin]
    hopped_bra = space.hopped_bra[spin]
    width = round_up(space.columns[spin])
    kinetic = orbitals.dtype.type(0)
    n = space.u_scale.size
    for i in range(n):
        density = orbitals.dtype.type(0)
        for j in range(width):
            density += orbitals[i, j] * bra[i, j]
            kinetic += orbitals[i, j] * hopped_bra[i, j]
        densities[i] = density
    ends = space.coupled.ends
    pairs = ends.shape[0]
    for pair in range(pairs):
        densities[n + pair] = orbital_product(orbitals, bra, ends[pair, 0], ends[pair, 1], width)
        densities[n + pairs + pair] = orbital_product(orbitals, bra, ends[pair, 1], ends[pair, 0], width)
    return kinetic


@kernel
def _pair_means(space: PathSpace, pair: int, densities: ndarray) -> PairMeans:
    ends = space.coupled.ends
    place = space.u_scale.size + pair
    first = densities[ends[pair, 0]]
    second = densities[ends[pair, 1]]
    return first - 0.5, second - 0.5, densities[place], densities[place + ends.shape[0]]


@kernel
def _site_sums(space: PathSpace, densities: ndarray, spreads: ndarray) -> Any:
    """Fill in the sum of |n - 1/2|^2 for each spin, and return the interaction in units of u."""
    double = densities.dtype.type(0)
    for i in range(space.u_scale.size):
        double += space.u_scale[i] * densities[0, i] * densities[1, i]
    for pair in range(space.coupled.v.size):
        means = _pair_means(space, pair, densities[0]), _pair_means(space, pair, densities[1])
        double += pair_form(space.coupled.v[pair], space.coupled.j[pair], means, means)
    for spin in range(2):
        spread = 0.0
        for i in range(space.u_scale.size):
            spread += (densities[spin, i].real - 0.5) ** 2 + densities[spin, i].imag ** 2
        spreads[spin] = spread
    return double


def walk(space: PathSpace, orbitals: ndarray, fields: ndarray, ratios: ndarray, mixed: MixedEstimates) -> None:
    """Move each walker of `orbitals[walker, spin]` through `fields[walker, step, field]`.

    `ratios` receives the factors by which their overlaps changed.
    """
    for walker in range(orbitals.shape[0]):
        ratios[walker] = 1
        mixed.kinetic[walker] = 0
        for spin in range(2):
            own = orbitals[walker, spin]
            if space.columns[spin]:
                propagate(space, spin, fields[walker], False, own)
                ratios[walker] *= normalise(space, space.columns[spin], space.bra[spin], own)
            mixed.kinetic[walker] += _mixed(space, spin, own, mixed.densities[walker, spin])
        mixed.double[walker] = _site_sums(space, mixed.densities[walker], mixed.spreads[walker])
