"""The arrays of a measurement in imaginary time.

A thermal state of N sites is a Slater determinant on 2N sites: the lattice, and a copy of it that does not evolve.
Arrays with an axis called `doubled` hold the lattice's N rows and then the copy's. A Slater trial has no copy.
"""

from typing import NamedTuple

from numpy import ndarray


class Window(NamedTuple):
    """Where the measurement is made, and where its results go."""

    boundaries: ndarray  # the slices at which the Green functions are stabilised, over the whole time axis
    first: int  # the index of the boundary at which tau = 0
    steps: int  # the number of slices from there to the end of the window
    pair_class: ndarray  # [site at tau, site at 0]
    pair_phase: ndarray  # likewise: the boundary phase on the way from the site at 0 to the site at tau
    sublattice: ndarray  # [site]
    terms: ndarray  # [term, (quantity, first column, mirrored in time?)]: what is added to the row of sums
    shares: ndarray  # [term]: the factor on it
    parts: int  # 2 if imaginary parts are kept, and otherwise 1
    density_times: int  # the number of times at which the site densities are kept; 1 keeps their mean


class Carried(NamedTuple):
    """What is carried from tau = 0 to the end of the window. The first axis is the spin."""

    added: ndarray  # [spin, doubled j, site i]: <c_j(tau) c+_i(0)>
    removed: ndarray  # [spin, doubled j, site i]: <c+_j(tau) c_i(0)>
    kets: ndarray  # [spin, site, column]: the U of the right product
    bras: ndarray  # [spin, site, column], such that g(tau) = kets diag(scales) bras^T
    scales: ndarray  # [spin, column]
    shares: ndarray  # [spin]: the left product's share of log(fugacity), which sets the scale of the copy's rows


class Work(NamedTuple):
    """Preallocated work space, and the results of one configuration."""

    right: ndarray  # [doubled, column]
    left: ndarray  # [column, doubled]
    diagonal: ndarray  # [spin, site, site]: only the diagonal is used, for that of g
    densities: ndarray  # [time, spin (always two), site]
    correlations: ndarray  # [time, class, quantity]
