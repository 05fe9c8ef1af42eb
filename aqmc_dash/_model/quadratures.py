"""exp(a O^2) as a mean of exp(lambda O) over the few values of a discrete field: the Hubbard-Stratonovich step.

The values come in opposite pairs. Each function gives the positive ones and the chance of each pair, as
[a, magnitude]. lambda is imaginary where a is negative.
"""

import numpy as np
from numpy import ndarray
from numpy.polynomial.hermite_e import hermegauss

_HERMITE_VALUES = 16  # at a O^2 = 1 the relative error is then below 1e-13


def two_values(a: ndarray) -> tuple[ndarray, ndarray]:
    """Exact if O is 0 or +-1 (Hirsch, PRB 28, 4059)."""
    return np.arccosh(np.exp(a).astype(complex))[..., None], np.ones((*a.shape, 1))


def four_values(a: ndarray) -> tuple[ndarray, ndarray]:
    """Exact if O is a whole number of at most 3 in size.

    cosh(k lambda) is a polynomial of degree k in cosh(lambda). So this is Gauss's rule of two points for
    cosh(lambda), whose mean, spread and skewness follow from exp(a), exp(4 a) and exp(9 a).
    """
    half_skewness = np.exp(a) * (np.exp(2 * a) + 3) / np.sqrt(8)
    far = half_skewness + np.hypot(1, half_skewness)
    nodes = np.stack([-1 / far, far], axis=-1)  # in units of the spread
    excess = np.expm1(a)[..., None] + np.expm1(2 * a)[..., None] / np.sqrt(2) * nodes  # cosh(lambda) - 1
    return 2 * np.arcsinh(np.sqrt(excess.astype(complex) / 2)), 1 / (1 + nodes**2)


def hermite_values(a: ndarray) -> tuple[ndarray, ndarray]:
    """For any O, by Gauss-Hermite quadrature."""
    nodes, weights = (half[_HERMITE_VALUES // 2 :] for half in hermegauss(_HERMITE_VALUES))
    couplings = np.sqrt(2 * a.astype(complex))[..., None] * nodes
    return couplings, np.broadcast_to(weights / weights.sum(), couplings.shape)
