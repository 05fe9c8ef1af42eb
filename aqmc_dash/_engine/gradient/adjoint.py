"""One pass from the trial state to the middle, and one back, give the derivatives for all parameters at once.

For one spin, let Q be a side's columns at some time. A small change dQ changes ln W by tr(X_W^T dQ), and the local
energy by tr(X_E^T dQ). The two adjoints X are known in the middle, and are carried back with the transposed
propagators. They obey Q^T X_W = 1 and Q^T X_E = 0, which are restored wherever Q was made orthogonal. This is
differentiation in reverse mode, which Sorella and Capriotti (J. Chem. Phys. 133, 234111) brought to Monte Carlo.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import HirschLayers, Layers
from ..dense import copy, orthogonalise, solve
from ..hirsch import layer_factors
from ..jit import by_class, kernel
from ..numba_private import by_reference
from ..pair_energy import PairMeans, orbital_product, pair_form
from ..propagate import hop
from ..squares import square_layers
from ..vector import SET, SUBTRACT, at, product, rescale, transposed_at
from .gradient_space import ENERGY, LOG_WEIGHT, Space

_push_forward = by_class(HirschLayers, layer_factors.push_forward, square_layers.push_forward)
_pull_back = by_class(HirschLayers, layer_factors.pull_back, square_layers.pull_back)
_layer_scalars = by_class(HirschLayers, layer_factors.layer_scalars, square_layers.layer_scalars)


@kernel
def _slice_of(side: int, layer: int, layers: int) -> int:
    return 2 * layers - 1 - layer if side else layer


@kernel
def _forward(state: Layers, side: int, spin: int, fields: ndarray, space: Space) -> None:
    layers = state.stabilised.size
    n = state.u.size
    p = state.columns[spin]
    q = space.q[side, spin]
    for layer in range(layers + 1):
        now = q[layer + 1]
        copy(now, q[layer], n, p)
        hop(state.kinetic, 2 * layer + spin, side == 1, now, p, space.panel)
        if layer < layers:
            _push_forward(state.decoupling, layer, side, spin, fields[_slice_of(side, layer, layers)], now, p, space)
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
def _trace(first: ndarray, second: ndarray, n: int, p: int) -> Any:
    """tr(first^T second)."""
    total = first.dtype.type(0)
    for i in range(n):
        total += orbital_product(first, second, i, i, p)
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
def _pair_means(state: Layers, side: int, spin: int, i: int, j: int, space: Space) -> PairMeans:
    q = space.q[side, spin, state.stabilised.size + 1]
    bra = space.adjoint[side, spin, LOG_WEIGHT]
    p = state.columns[spin]
    return (
        space.density[spin, i] - 0.5, space.density[spin, j] - 0.5,
        orbital_product(q, bra, i, j, p), orbital_product(q, bra, j, i, p),
    )  # fmt: skip


@kernel
def _add_pairs(state: Layers, side: int, space: Space) -> Any:
    """Add the Hartree and Fock terms of the interaction between sites to X_E, and return its energy."""
    coupled = state.coupled
    energy = space.q.dtype.type(0)
    for pair in range(coupled.v.size):
        a = coupled.ends[pair, 0]
        b = coupled.ends[pair, 1]
        v = coupled.v[pair]
        j = coupled.j[pair]
        means = _pair_means(state, side, np.int64(0), a, b, space), _pair_means(state, side, np.int64(1), a, b, space)
        energy += pair_form(v, j, means, means)
        for spin in range(2):
            own = means[spin]
            other = means[1 - spin]
            hund = j * (other[2] + other[3])
            bra = space.adjoint[side, spin, LOG_WEIGHT]
            target = space.adjoint[side, spin, ENERGY]
            for k in range(state.columns[spin]):
                target[a, k] += (v * other[1] + (v - j) * own[1]) * bra[a, k] + (hund - (v - j) * own[3]) * bra[b, k]
                target[b, k] += (v * other[0] + (v - j) * own[0]) * bra[b, k] + (hund - (v - j) * own[2]) * bra[a, k]
    return energy


@kernel
def _start_adjoints(state: Layers, space: Space) -> tuple[Any, Any]:
    """Set the adjoints in the middle. Returns the phase of the determinants, and the local energy."""
    n = state.u.size
    layers = state.stabilised.size
    phase = space.q.dtype.type(1)
    energy = space.q.dtype.type(0)
    density = space.density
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
                    density[spin, i] = orbital_product(q, adjoint[LOG_WEIGHT], i, i, p)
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
    for i in range(n):
        energy += state.u[i] * density[0, i] * density[1, i]
    for side in range(2):
        energy += _add_pairs(state, side, space) / 2  # each side finds the whole
        for spin in range(2):
            _project(space.q[side, spin, layers + 1], space.adjoint[side, spin], n, state.columns[spin], space)
    return phase, energy


@kernel
def _backward(state: Layers, side: int, spin: int, fields: ndarray, space: Space, found: ndarray) -> None:
    """Add to found[LOG_WEIGHT or ENERGY, parameter]. The order is h_0, t_0, h_1, ..., h_M, then the trial's."""
    layers = state.stabilised.size
    n = state.u.size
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
            _pull_back(state.decoupling, layer - 1, side, spin, now, q, p, space, found)
    for direction in range(1, state.trial.shape[0]):
        for which in range(2):
            found[which, 2 * layers + direction] += _trace(adjoint[which], state.trial[direction, side, spin], n, p)


@kernel
def _scalar_parts(state: Layers, fields: ndarray, space: Space, found: ndarray) -> tuple[Any, float]:
    """Add the derivatives of the fields' own factors. Returns their phase, and the mean of |W(flipped) / W|."""
    layers = state.stabilised.size
    phase = space.q.dtype.type(1)
    total = 0.0
    for side in range(2):
        for layer in range(layers):
            now = fields[_slice_of(side, layer, layers)]
            turn, slope, ratio = _layer_scalars(state.decoupling, layer, now, space.bridge[side, layer])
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
