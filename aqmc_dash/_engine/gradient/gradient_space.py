"""The work space of the derivatives."""

from typing import NamedTuple

from numpy import ndarray

LOG_WEIGHT = 0
ENERGY = 1


class Space(NamedTuple):
    """Rows are padded."""

    q: ndarray  # [side, spin, time, site, column]: time 0 is the trial state, l + 1 follows V_l, and the last E_M
    adjoint: ndarray  # [side, spin, LOG_WEIGHT or ENERGY, site, column]
    tall: ndarray  # [site, column]: the result of a product, before it is used
    overlap: ndarray  # [column, column]
    inverse: ndarray  # [column, column]
    work: ndarray  # [site, site]
    panel: ndarray
    factors: ndarray  # [site]: on the rows or on the columns of Q
    norms: ndarray  # [site]
    density: ndarray  # [spin, site]: the diagonal of rho in the middle
    bridge: ndarray  # [side, layer, spin, site or field]: what `pull_back` leaves for `layer_scalars`
