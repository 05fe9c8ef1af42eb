"""The engine's own arrays.

The time axis has L = 2M slices, with the trial state at both ends and the measurement point in the
middle. Slice l is a kinetic step E followed by the diagonal field factor V_l. The working matrix is
g = 1 - G, taken just after V_l, so that g[j, i] = <c+_i c_j>. Every array that has a spin axis holds
only the spins that are computed: one, where symmetry gives the other.
"""

from typing import NamedTuple

from numpy import ndarray


class Stack(NamedTuple):
    """Partial products from the two ends of the time axis, each as U exp(log_scale) S^-1.

    At boundary k, slot k holds the product from the right end, and slot k + 1 the transpose of the one
    from the left end. A Slater trial has as many columns as particles and no S.
    """

    u: ndarray  # [slot, spin, site, column]
    s: ndarray  # [slot, spin, column, column], transposed
    log_scale: ndarray  # [slot, spin, column]
    parity: ndarray  # [slot, spin]: det S
    columns: ndarray  # [spin]: how many are in use
    slater: bool


class Route(NamedTuple):
    """The order in which a sweep visits the slices. Odd sweeps follow it backwards."""

    boundaries: ndarray  # the slices between which G is wrapped and not recomputed
    stops: ndarray  # indices into boundaries, each next to the one before
    probe: ndarray  # [slice]: measure half a step after it (+1), before it (-1), or not (0)
    line_flips: int


class Scratch(NamedTuple):
    """Preallocated work space."""

    matrices: ndarray  # [4, site, site], padded
    probed: ndarray  # [4, site, site], padded: both spins at the measurement point, and transposed
    blocks: ndarray  # [3, block, block]
    panel: ndarray  # [site, columns that are propagated together]
    vectors: ndarray  # [5, site]
    reals: ndarray  # [3, site]
    order: ndarray  # [site]
    block_starts: ndarray  # where the sums of each correlation begin; it is only read
