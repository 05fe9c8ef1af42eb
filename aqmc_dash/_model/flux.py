"""A Gaussian flux through the left half of the lattice, which returns through the right half."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray
from scipy.special import ndtr

if TYPE_CHECKING:
    from .._parameters import Parameters


def peierls_phase(p: Parameters, start: ndarray, end: ndarray, centre: ndarray) -> ndarray:
    """The integral of A = (0, A_y) along each bond. A_y lives on a strip between the two fluxes."""
    if p.flux == 0:
        return np.zeros(len(start))
    nodes, weights = np.polynomial.legendre.leggauss(32)
    points = start[:, None] + (end - start)[:, None] * (nodes[:, None] + 1) / 2 - centre
    reach = int(8 * p.flux_width / min(p.nx, p.ny)) + 2
    strip, profile = np.zeros((2, *points.shape[:2]))
    for image in range(-reach, reach + 1):  # periodic images keep A single-valued on a torus
        x, y = points[..., 0] + image * p.nx, points[..., 1] + image * p.ny
        strip += ndtr((x + p.nx / 4) / p.flux_width) - ndtr((x - p.nx / 4) / p.flux_width)
        profile += np.exp(-0.5 * (y / p.flux_width) ** 2) / (p.flux_width * np.sqrt(2 * np.pi))
    return np.pi * p.flux * (strip * profile) @ (weights / 2) * (end - start)[:, 1]
