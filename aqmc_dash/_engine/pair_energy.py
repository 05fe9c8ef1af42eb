"""The energy of the interaction between two sites in one configuration, by Wick's theorem."""

from typing import Any

from numpy import ndarray

from .jit import kernel

# Of one spin: rho_ii - 1/2, rho_jj - 1/2, rho_ij and rho_ji.
PairMeans = tuple[Any, Any, Any, Any]


@kernel
def pair_form(v: float, j: float, first: tuple[PairMeans, PairMeans], second: tuple[PairMeans, PairMeans]) -> Any:
    """Linear in each of these means of spin up and down. With both the same, it is <V c_i c_j + J (T^2 - 1) / 2>."""
    up, down = first
    other_up, other_down = second
    charges = (up[0] + down[0]) * (other_up[1] + other_down[1])
    like_spins = up[0] * other_up[1] + down[0] * other_down[1]
    exchange = up[2] * other_up[3] + down[2] * other_down[3]
    hops = (up[2] + up[3]) * (other_down[2] + other_down[3])
    return v * (charges - exchange) + j * (hops + exchange - like_spins)


@kernel
def orbital_product(kets: ndarray, bras: ndarray, i: int, j: int, columns: int) -> Any:
    """The element [i, j] of kets bras^T."""
    total = kets.dtype.type(0)
    for column in range(columns):
        total += kets[i, column] * bras[j, column]
    return total
