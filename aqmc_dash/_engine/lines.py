"""A global move: flip one site's field on every slice (Scalettar, Noack and Singh, PRB 44, 10502).

At strong coupling the fields of a site line up in time, and single flips rarely turn such a line over.
"""

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import INDEPENDENT, PARTICLE_HOLE, HirschField, Kinetic
from .jit import kernel
from .stabilise import log_determinant
from .stack import build_stack
from .walker import Route, Scratch, Stack

_LARGEST_EXPONENT = 700.0  # exp overflows a little above it


@kernel
def _log_weight(
    hirsch: HirschField, fields: ndarray, stack: Stack, end: int, log_fugacity: float, scratch: Scratch
) -> float:
    total = 0.0
    n = fields.shape[1]
    for spin in range(stack.u.shape[1]):
        total += log_determinant(stack, end, spin, log_fugacity, n, scratch)
    if hirsch.pairing != INDEPENDENT:
        total *= 2
    for time in range(fields.shape[0]):
        for kind in range(hirsch.scalar.shape[1]):
            own = hirsch.scalar[time, kind, 1]
            if hirsch.pairing == PARTICLE_HOLE:  # det down = conj(det up) times down's field factors
                own *= hirsch.factor[time, 1, kind, 1]
            net = 0.0
            for i in range(n):
                if hirsch.kind[i] == np.uint64(kind):
                    net += 2.0 * fields[time, i] - 1
            total += np.log(abs(own)) * net
    return total


@kernel
def _flip_line(fields: ndarray, site: int) -> None:
    for time in range(fields.shape[0]):
        fields[time, site] = 1 - fields[time, site]


@kernel
def flip_lines(
    kinetic: Kinetic, hirsch: HirschField, route: Route, fields: ndarray, up: bool, randoms: ndarray,
    log_fugacity: float, stack: Stack, scratch: Scratch,
) -> None:  # fmt: skip
    """Propose flips after a sweep in this direction. Each rebuilds the stack, at a quarter of a sweep's cost."""
    n = fields.shape[1]
    end = route.boundaries.size - 1 if up else 0
    m = hirsch.sites.size
    weight = _log_weight(hirsch, fields, stack, end, log_fugacity, scratch)
    accepted = True
    for move in range(route.line_flips):
        # A visit's last random number r picks the site int(r m) for the measurement. The fractional part of
        # r m is independent of that site, so it serves here as a new random number.
        site = hirsch.sites[int(randoms[2 * move, n] * m % 1 * m)]
        chance = randoms[2 * move + 1, n] * m % 1
        _flip_line(fields, site)
        build_stack(kinetic, hirsch, fields, route.boundaries, up, stack, scratch)
        proposed = _log_weight(hirsch, fields, stack, end, log_fugacity, scratch)
        accepted = chance * (1 + np.exp(min(weight - proposed, _LARGEST_EXPONENT))) < 1
        if accepted:
            weight = proposed
        else:
            _flip_line(fields, site)
    if not accepted:
        build_stack(kinetic, hirsch, fields, route.boundaries, up, stack, scratch)
