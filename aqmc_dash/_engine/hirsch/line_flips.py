"""A global move: flip one site's field on every slice (Scalettar, Noack and Singh, PRB 44, 10502).

At strong coupling the fields of a site line up in time, and single flips rarely turn such a line over.
The first two kernels serve any decoupling, with a field in place of the site.
"""

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import INDEPENDENT, PARTICLE_HOLE, HirschField
from ..jit import kernel


@kernel
def draw_line(hirsch: HirschField, randoms: ndarray, move: int) -> tuple[int, float]:
    """The site of this move, and a random number to decide on it, from the [visit, site + 1] `randoms` of a sweep.

    A visit's last random number r picks the site int(r m) for the measurement. The fractional part of r m is
    independent of that site, so it serves here as a new random number.
    """
    m = hirsch.updated.size
    return hirsch.updated[int(randoms[2 * move, -1] * m % 1 * m)], randoms[2 * move + 1, -1] * m % 1


@kernel
def flip_line(fields: ndarray, site: int) -> None:
    """It is its own inverse."""
    for time in range(fields.shape[0]):
        fields[time, site] ^= 1


def log_weight(hirsch: HirschField, fields: ndarray, log_determinants: float) -> float:
    """log |W|, from the sum of log |det| over the spins that are computed."""
    total = log_determinants if hirsch.pairing == INDEPENDENT else 2 * log_determinants
    for time in range(fields.shape[0]):
        for kind in range(hirsch.scalar.shape[1]):
            own = hirsch.scalar[time, kind, 1]
            if hirsch.pairing == PARTICLE_HOLE:  # det down = conj(det up) times down's field factors
                own *= hirsch.factor[time, 1, kind, 1]
            net = 0.0
            for i in range(fields.shape[1]):
                if hirsch.kind[i] == np.uint64(kind):
                    net += 2.0 * fields[time, i] - 1
            total += np.log(abs(own)) * net
    return total
