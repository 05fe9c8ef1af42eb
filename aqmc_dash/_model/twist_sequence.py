"""Twists that cover their zone evenly, however many of them are taken."""

import math

import numpy as np

_PLACES = 6  # of a twist, so that it can be typed again


def spread_twists(number: int, directions: int, seed: int) -> np.ndarray:
    """[twist, direction] in units of pi, each uniform between -1 and 1. A larger number begins with the same twists.

    The sizes and the signs are separate coordinates of one scrambled Sobol sequence. So the points are even over the
    whole zone, as any model needs, and also over the part that is left where reversing a twist changes nothing.
    """
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(2 * directions, seed=seed).random_base2(math.ceil(math.log2(number)))[:number]
    sizes, signs = np.split(points, 2, axis=1)
    return np.copysign(sizes, signs - 1 / 2).round(_PLACES)
