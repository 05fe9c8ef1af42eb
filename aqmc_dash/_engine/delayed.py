"""How rho follows a change of V_l on a few sites.

Multiplying V by 1 + delta at site i multiplies the determinant by 1 + delta rho_ii. The Sherman-Morrison formula then
gives the new density matrix (White et al., PRB 40, 506):

    rho + (1 - rho)[:, i] rho[i, :] delta / (1 + delta rho_ii).

These updates are delayed: the changes within a block of sites are decided on that block of rho alone, and are then
applied to all of rho at once with matrix products, much as in Nukala et al., PRB 80, 195111.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from .dense import copy_row, gather_columns, reciprocal
from .jit import inlined, kernel
from .scratch import Scratch
from .vector import ADD, SET, at, product, round_up, update_rank_one

# Plain Metropolis always flips a weakly coupled field, so that each sweep would undo the one before. A small
# share of the heat-bath rule prevents that: 0 would be Metropolis, and 1 the heat bath.
HEAT_BATH_SHARE = 0.1
VANISHING_RATIO = 1e-150  # the update of rho divides by its square, which would overflow


@inlined
def is_accepted(odds: float, random: float) -> bool:
    """With r = |W(changed) / W|, a change has the chance r / (max(r, 1) + HEAT_BATH_SHARE min(r, 1))."""
    return random * (max(odds, 1.0) + HEAT_BATH_SHARE * min(odds, 1.0)) < odds


@kernel
def sherman_morrison(rho: ndarray, n: int, i: int, change: Any) -> None:
    """Apply one change with delta = `change` at once."""
    update_rank_one(rho, n, np.int64(i), change * reciprocal(1 + change * rho[i, i]))


@inlined
def fill_gamma(block: ndarray, places: ndarray, changes: ndarray, count: int, gamma: ndarray) -> None:
    """Gamma = -(1 / delta + rho_II)^-1, for the changed `places` I of a block and the rho before the changes.

    In terms of the block as it is after them, Gamma = delta / (1 + delta) rho_II delta - delta.
    """
    for a in range(count):
        gain = changes[a] * reciprocal(1 + changes[a])
        for b in range(count):
            gamma[a, b] = gain * block[places[a], places[b]] * changes[b]
        gamma[a, a] -= changes[a]


@kernel
def apply_gamma(
    rho: ndarray, n: int, first: int, sites: ndarray, count: int, gamma: ndarray, columns: ndarray, scratch: Scratch
) -> None:
    """Woodbury's formula for the sites I = first + `sites`: rho += (rho - 1)[:, I] Gamma rho[I, :].

    `columns` is work space.
    """
    rows = scratch.left_factor
    mixed = at(scratch.right_factor, 0, 0)
    gather_columns(n, count, at(columns, 0, 0), at(rho, 0, first), sites)
    for a in range(count):
        site = first + np.int64(sites[a])
        copy_row(rows, a, rho, site, round_up(n))
        columns[site, a] -= 1
    product(count, round_up(n), count, mixed, at(gamma, 0, 0), at(rows, 0, 0), SET)
    product(n, round_up(n), count, at(rho, 0, 0), at(columns, 0, 0), mixed, ADD)
