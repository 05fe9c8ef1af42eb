"""The auxiliary fields of one sweep, drawn with a force bias (Shi, Chiesa and Zhang, PRA 92, 033603).

A field s = +-1 multiplies a walker's overlap by about 1 + lambda s m, where m is the mixed moment of its site. So it
is drawn with the chance (1 + b s) / 2 for b = Re(lambda m), and the weight makes up exactly for what that misses.
"""

import numpy as np
from numpy import ndarray

from ..dense import size
from ..jit import inlined
from .path_space import Guide

STRONGEST_BIAS = 0.9  # so that either value of a field stays possible
_LARGEST_MOMENT = 1.5  # near the node moments diverge, and no longer say where the energy goes


@inlined
def within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


def draw_fields(
    guide: Guide, densities: ndarray, damping: ndarray, randoms: ndarray, fields: ndarray, corrections: ndarray,
    luck: ndarray,
) -> None:  # fmt: skip
    """Fill `fields[walker, step, site]`, from the mixed `densities[walker, spin, site]` and `damping[walker, spin]`.

    `corrections` receives the factor on each weight that does not come from the overlap. `luck` receives the foreseen
    fall in the time integral of the local energy that these fields bring, beyond its mean. So the mean of it is zero.
    """
    walkers, steps, n = fields.shape
    bias = guide.work[0]
    response = guide.work[1]
    gain = guide.work[2]
    coupling = guide.coupling
    for walker in range(walkers):
        for i in range(n):
            up = (densities[walker, 0, i] - 0.5) * damping[walker, 0]
            down = (densities[walker, 1, i] - 0.5) * damping[walker, 1]
            moment = up + guide.sense * down
            variance = within((0.5 - up * up - down * down).real, 1.0)  # of m, and so its response to the field
            limit = _LARGEST_MOMENT * size(coupling[i])
            excess = within((coupling[i] * (moment - guide.trial_moment[i])).real, limit)
            gain[i] = guide.foresight[i] * max(variance, 0.0) * excess
            bias[i] = within((coupling[i] * moment).real + guide.share * gain[i], STRONGEST_BIAS)
            response[i] = (coupling[i] * coupling[i]).real * variance
        chance = 1.0
        exponent = coupling.dtype.type(0)
        gained = 0.0
        for step in range(steps):
            drawn = fields[walker, step]
            uniform = randoms[walker, step]
            for i in range(n):
                is_up = 2 * uniform[i] - 1 < bias[i]
                value = 1.0 if is_up else -1.0
                drawn[i] = is_up
                chance *= 1 + value * bias[i]
                exponent += value * coupling[i]
                gained += gain[i] * (value - bias[i])
                # A field changes the moment of its own site. To allow for that halves the noise of the weights.
                bias[i] = within(bias[i] + response[i] * value, STRONGEST_BIAS)
        corrections[walker] = (np.exp(-exponent) if guide.sense > 0 else 1.0) / chance
        luck[walker] = gained
