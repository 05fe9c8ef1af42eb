"""A Gaussian flux through the left half of the lattice, which returns through the right half."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.special import ndtr

_NODES = 32  # of the integral along a bond, which resolve a flux as thin as a tenth of a cell
_TAIL = 8  # widths, beyond which a Gaussian is lost in rounding


class Flux(NamedTuple):
    strength: float = 0.0  # in units of pi
    width: float = 1.0  # in cells
    opposite: bool = False  # spin down feels the opposite flux


def peierls_phase(flux: Flux, shape: tuple[int, int], start: ndarray, end: ndarray, centre: ndarray) -> ndarray:
    """The integral of A = (0, A_y) along each bond. A_y is non-zero on a strip between the two fluxes."""
    if flux.strength == 0:
        return np.zeros(len(start))
    nx, ny = shape
    width = flux.width
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    points = start[:, None] + (end - start)[:, None] * (nodes[:, None] + 1) / 2 - centre
    reach = int(_TAIL * width / min(shape)) + 2
    strip, profile = np.zeros((2, *points.shape[:2]))
    for image in range(-reach, reach + 1):  # periodic images keep A single-valued on a torus
        x = points[..., 0] + image * nx
        y = points[..., 1] + image * ny
        strip += ndtr((x + nx / 4) / width) - ndtr((x - nx / 4) / width)
        profile += np.exp(-0.5 * (y / width) ** 2) / (width * np.sqrt(2 * np.pi))
    return np.pi * flux.strength * (strip * profile) @ (weights / 2) * (end - start)[:, 1]
