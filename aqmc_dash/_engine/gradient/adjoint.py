"""One pass from the trial state to the middle, and one back, give the derivatives for all parameters at once.

For one spin, let Q be a side's columns at some time. A small change dQ changes ln W by tr(X_W^T dQ), and the local
energy by tr(X_E^T dQ). The two adjoints X are known in the middle, and are carried back with the transposed
propagators. They obey Q^T X_W = 1 and Q^T X_E = 0, which are restored wherever Q was made orthogonal. This is
differentiation in reverse mode, which Sorella and Capriotti (J. Chem. Phys. 133, 234111) brought to Monte Carlo.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import Layers
from ..dense import copy, orthogonalise, scale_rows, solve
from ..hirsch.layer_factors import layer_factors, layer_scalars, layer_slope
from ..jit import kernel
from ..numba_private import by_reference
from ..propagate import hop
from ..vector import SET, SUBTRACT, at, product, rescale, transposed_at

LOG_WEIGHT = 0
ENERGY = 1


class Space(NamedTuple):
    """Preallocated work space. Rows are padded."""

    q: ndarray  # [side, spin, time, site, column]: time 0 is the trial state, l + 1 follows V_l, and the last E_M
    adjoint: ndarray  # [side, spin, LOG_WEIGHT or ENERGY, site, column]
    tall: ndarray  # [site, column]: the result of a product, before it is used
    overlap: ndarray  # [column, column]
    inverse: ndarray  # [column, column]
    panel: ndarray
    factors: ndarray  # [site]: on the rows or on the columns of Q
    norms: ndarray  # [site]
    density: ndarray  # [side, layer, spin, site]: the diagonal of rho after V_l; the last layer is the middle


@kernel
def _slice_of(side: int, layer: int, layers: int) -> int:
    return 2 * layers - 1 - layer if side else layer


@kernel
def _scale_by_field(state: Layers, layer: int, spin: int, fields: ndarray, matrix: ndarray, space: Space) -> None:
    layer_factors(state, layer, spin, fields, space.factors)
    scale_rows(matrix, space.factors, fields.size, state.columns[spin])


@kernel
def _forward(state: Layers, side: int, spin: int, fields: ndarray, space: Space) -> None:
    layers = state.factor.shape[0]
    n = fields.shape[1]
    p = state.columns[spin]
    q = space.q[side, spin]
    for layer in range(layers + 1):
        now = q[layer + 1]
        copy(now, q[layer], n, p)
        hop(state.kinetic, 2 * layer + spin, side == 1, now, p, space.panel)
        if layer < layers:
            _scale_by_field(state, layer, spin, fields[_slice_of(side, layer, layers)], now, space)
            if state.stabilised[layer]:  # this multiplies det Q by a positive number, so the phase stays
                orthogonalise(now, space.overlap, space.norms, n, p)
                for j in range(p):
                    space.factors[j] = 1 / space.norms[j]
                rescale(n, p, at(now, 0, 0), at(now, 0, 0), None, space.factors)


@kernel
def _normalise(q: ndarray, adjoint: ndarray, count: int, n: int, p: int, space: Space) -> Any:
    """Multiply the first `count` adjoints by the inverse of Q^T X_W, and return the phase of its determinant."""
    overlap = space.overlap
    inverse = space.inverse
    product(p, p, n, at(overlap, 0, 0), transposed_at(q, 0, 0), at(adjoint[LOG_WEIGHT], 0, 0), SET)
    for i in range(p):
        for j in range(p):
            inverse[i, j] = 1.0 if i == j else 0.0
    phase = solve(overlap, inverse, p, p)
    for which in range(count):
        product(n, p, p, at(space.tall, 0, 0), at(adjoint[which], 0, 0), at(inverse, 0, 0), SET)
        copy(adjoint[which], space.tall, n, p)
    return phase


@kernel
def _project(q: ndarray, adjoint: ndarray, n: int, p: int, space: Space) -> None:
    """X_E -= X_W Q^T X_E."""
    overlap = at(space.overlap, 0, 0)
    energy = at(adjoint[ENERGY], 0, 0)
    product(p, p, n, overlap, transposed_at(q, 0, 0), energy, SET)
    product(n, p, p, energy, at(adjoint[LOG_WEIGHT], 0, 0), overlap, SUBTRACT)


@kernel
def _row_product(first: ndarray, second: ndarray, i: int, p: int) -> Any:
    total = first.dtype.type(0)
    for j in range(p):
        total += first[i, j] * second[i, j]
    return total


@kernel
def _trace(first: ndarray, second: ndarray, n: int, p: int) -> Any:
    """tr(first^T second)."""
    total = first.dtype.type(0)
    for i in range(n):
        total += _row_product(first, second, i, p)
    return total


@kernel
def _apply_hopping(state: Layers, spin: int, transposed: int, target: ndarray, source: ndarray) -> None:
    """target = K source, or K^T source."""
    p = state.columns[spin]
    for i in range(state.u.size):
        for j in range(p):
            target[i, j] = 0.0
    for bond in range(state.hop_sites.shape[0]):
        row = state.hop_sites[bond, transposed]
        column = state.hop_sites[bond, 1 - transposed]
        amplitude = state.hop_amplitude[spin, bond]
        for j in range(p):
            target[row, j] += amplitude * source[column, j]


@kernel
def _start_adjoints(state: Layers, space: Space) -> tuple[Any, Any]:
    """Set the adjoints in the middle. Returns the phase of the determinants, and the local energy."""
    n = state.u.size
    layers = state.factor.shape[0]
    phase = space.q.dtype.type(1)
    energy = space.q.dtype.type(0)
    density = space.density[0, layers]
    for spin in range(2):
        p = state.columns[spin]
        for side in range(2):
            q = space.q[side, spin, layers + 1]
            adjoint = space.adjoint[side, spin]
            copy(adjoint[LOG_WEIGHT], space.q[1 - side, spin, layers + 1], n, p)
            turn = _normalise(q, adjoint, 1, n, p, space)
            if side == 0:
                phase *= turn
                for i in range(n):
                    density[spin, i] = _row_product(q, adjoint[LOG_WEIGHT], i, p)
    # To first order the energy is that of a one-body operator: K, plus U times the other spin's density.
    for spin in range(2):
        p = state.columns[spin]
        for side in range(2):
            q = space.q[side, spin, layers + 1]
            adjoint = space.adjoint[side, spin]
            _apply_hopping(state, spin, 1 - side, adjoint[ENERGY], adjoint[LOG_WEIGHT])
            if side == 0:
                energy += _trace(q, adjoint[ENERGY], n, p)
            for i in range(n):
                potential = state.u[i] * density[1 - spin, i]
                for j in range(p):
                    adjoint[ENERGY, i, j] += potential * adjoint[LOG_WEIGHT, i, j]
            _project(q, adjoint, n, p, space)
    for i in range(n):
        energy += state.u[i] * density[0, i] * density[1, i]
    return phase, energy


@kernel
def _backward(state: Layers, side: int, spin: int, fields: ndarray, space: Space, found: ndarray) -> None:
    """Add to found[LOG_WEIGHT or ENERGY, parameter]. The order is h_0, t_0, h_1, ..., h_M, then the trial's."""
    layers = state.factor.shape[0]
    n = fields.shape[1]
    p = state.columns[spin]
    adjoint = space.adjoint[side, spin]
    for layer in range(layers, -1, -1):
        q = space.q[side, spin, layer]
        for which in range(2):
            hop(state.kinetic, 2 * layer + spin, side == 0, adjoint[which], p, space.panel)
        if layer < layers and state.stabilised[layer]:
            _normalise(q, adjoint, 2, n, p, space)
            _project(q, adjoint, n, p, space)
        _apply_hopping(state, spin, side, space.tall, q)
        for which in range(2):
            found[which, 2 * layer] -= _trace(adjoint[which], space.tall, n, p)
        if layer:
            now = fields[_slice_of(side, layer - 1, layers)]
            for i in range(n):
                slope = layer_slope(state, layer - 1, spin, now, i)
                density = _row_product(q, adjoint[LOG_WEIGHT], i, p)
                space.density[side, layer - 1, spin, i] = density
                found[LOG_WEIGHT, 2 * layer - 1] += slope * density
                found[ENERGY, 2 * layer - 1] += slope * _row_product(q, adjoint[ENERGY], i, p)
            for which in range(2):
                _scale_by_field(state, layer - 1, spin, now, adjoint[which], space)
    for direction in range(1, state.trial.shape[0]):
        for which in range(2):
            found[which, 2 * layers + direction] += _trace(adjoint[which], state.trial[direction, side, spin], n, p)


@kernel
def _scalar_parts(state: Layers, fields: ndarray, space: Space, found: ndarray) -> tuple[Any, float]:
    """Add the derivatives of the fields' own factors. Returns their phase, and the mean of |W(flipped) / W|."""
    layers = state.factor.shape[0]
    phase = space.q.dtype.type(1)
    total = 0.0
    for side in range(2):
        for layer in range(layers):
            now = fields[_slice_of(side, layer, layers)]
            turn, slope, ratio = layer_scalars(state, layer, now, space.density[side, layer])
            found[side, LOG_WEIGHT, 2 * layer + 1] += slope
            phase *= turn
            total += ratio
    return phase, total / (2 * layers)


def differentiate(given_state: Layers, given_space: Space, fields: ndarray, values: ndarray, found: ndarray) -> None:
    """For each configuration, values[sample] becomes (phase, local energy, mean ratio of a flip).

    found[sample, side, LOG_WEIGHT or ENERGY, parameter] must start at zero, and receives the derivatives.
    """
    state = by_reference(given_state)
    space = by_reference(given_space)
    for sample in range(fields.shape[0]):
        for side in range(2):
            for spin in range(2):
                _forward(state, np.int64(side), np.int64(spin), fields[sample], space)
        phase, energy = _start_adjoints(state, space)
        for side in range(2):
            for spin in range(2):
                _backward(state, np.int64(side), np.int64(spin), fields[sample], space, found[sample, side])
        turn, ratio = _scalar_parts(state, fields[sample], space, found[sample])
        values[sample, 0] = phase * turn
        values[sample, 1] = energy
        values[sample, 2] = ratio
