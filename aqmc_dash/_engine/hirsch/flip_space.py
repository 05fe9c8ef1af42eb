"""Memory for the updates of the field."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import HirschField
from ..scratch import aligned, padded


class FlipSpace(NamedTuple):
    """A block is a run of sites whose flips are applied together."""

    interacts: ndarray  # [site]: whether its field is updated; it is only read
    blocks: ndarray  # [spin, site of a block, site of a block]: that part of rho
    flipped: ndarray  # [flip]: its place in the block
    changes: ndarray  # [flip]: its delta
    gamma: ndarray  # [flip, flip]
    # These serve the orbitals of a Slater trial.
    projected: ndarray  # [spin, site of a block, column]: R X
    old_factors: ndarray  # [spin, site]: the diagonal of V_l before the update


def _block_length(sites: int) -> int:
    """A longer block suits the matrix product, but a flip within it costs more."""
    if sites <= 24:
        return padded(sites)  # no delay at all
    return 16 if sites <= 128 else 32


def new_flip_space(hirsch: HirschField, spins: int, orbital_width: int) -> FlipSpace:
    sites = len(hirsch.kind)
    block = _block_length(sites)
    dtype = hirsch.factor.dtype
    return FlipSpace(
        np.isin(np.arange(sites), hirsch.updated),
        aligned((spins, block, block), dtype),
        np.zeros(block, np.uint64),
        aligned((block,), dtype),
        aligned((block, block), dtype),
        aligned((spins, block, orbital_width), dtype),
        aligned((spins, padded(sites)), dtype),
    )
