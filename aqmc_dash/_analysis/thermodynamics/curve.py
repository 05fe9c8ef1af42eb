"""A smooth curve through values at some beta, whose value and slope at beta = 0 are known."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)  # within each step of beta


class Interpolation(NamedTuple):
    """A spline in beta / (beta + bend). That is like beta when it is hot, and like the temperature when it is cold."""

    bend: float
    degree: int

    def calculus(self, beta: ndarray, values: ndarray, start: float, slope: float) -> tuple[ndarray, ndarray]:
        """The integral from 0 and the derivative at each beta, of values [sample, beta] in rising beta."""
        from scipy.interpolate import make_interp_spline  # it would add a tenth to the start of every run

        edges = np.append(0, beta)
        places = edges / (edges + self.bend)
        degree = min(self.degree, len(edges))
        inner = np.append(0, places)[(degree + 1) // 2 : -(degree // 2 + 1)]  # the slope counts as a second point at 0
        knots = np.concatenate([np.zeros(degree + 1), inner, np.full(degree + 1, places[-1])])
        points = np.vstack([np.full(len(values), start), values.T])
        at_zero = [(1, np.full(len(values), slope * self.bend))]
        spline = make_interp_spline(places, points, degree, knots, bc_type=(at_zero, None))

        half_steps = np.diff(edges)[:, None] / 2
        nodes = edges[:-1, None] + half_steps * (1 + _NODES)
        pieces = half_steps * (_WEIGHTS @ spline(nodes / (nodes + self.bend)))
        return pieces.cumsum(axis=0).T, spline(places[1:], 1).T * self.bend / (beta + self.bend) ** 2
