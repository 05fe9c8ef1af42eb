"""Estimates with a projected state on both sides (Purwanto and Zhang, PRE 70, 056702).

The trial state is moved backwards through the fields of a walker's past, until it meets that walker's ancestor.
"""

from numpy import ndarray

from ..._model.problem_arrays import INDEPENDENT
from ..dense import copy, orthogonalise
from ..jit import kernel
from ..measure import add_measurement
from ..vector import SET, at, product, rescale, round_up, transpose
from .path_space import PathProbe, PathSpace
from .walking import normalise, propagate


@kernel
def _bra_after(space: PathSpace, spin: int, fields: ndarray, stable_steps: int, bra: ndarray) -> None:
    steps = fields.shape[0]
    n = space.u_scale.size
    p = space.columns[spin]
    scratch = space.scratch
    copy(bra, space.bra[spin], n, bra.shape[1])
    for stop in range(steps, 0, -stable_steps):
        propagate(space, spin, fields[max(stop - stable_steps, 0) : stop], True, bra)
        orthogonalise(bra, space.overlap, scratch.norms, n, p)
        for j in range(p):
            scratch.inverse_norms[j] = 1 / scratch.norms[j]
        rescale(n, p, at(bra, 0, 0), at(bra, 0, 0), None, scratch.inverse_norms)


def measure_paths(
    space: PathSpace, probe: PathProbe, ancestors: ndarray, fields: ndarray, weights: ndarray, stable_steps: int,
    row: ndarray,
) -> None:  # fmt: skip
    """Add every estimator to the row, for each path of `fields[path, step, field]` from `ancestors[path]`."""
    n = space.u_scale.size
    bra = space.moving[0]
    ket = space.moving[1]
    for path in range(weights.size):
        for spin in range(2):
            p = space.columns[spin]
            _bra_after(space, spin, fields[path], stable_steps, bra)
            copy(ket, ancestors[path, spin], n, ket.shape[1])
            if p:
                normalise(space, p, bra, ket)
            transpose(p, n, at(space.turned, 0, 0), at(bra, 0, 0), None, None)
            rho = at(probe.space.density_matrix[spin], 0, 0)
            product(n, round_up(n), p, rho, at(ket, 0, 0), at(space.turned, 0, 0), SET)
        add_measurement(probe.probes, probe.space, INDEPENDENT, weights[path], row)
