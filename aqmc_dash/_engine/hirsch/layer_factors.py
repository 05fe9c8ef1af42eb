"""The field's part of a variational state, and its derivative with respect to each layer's interaction time t."""

from typing import Any

from numpy import ndarray

from ..._model.problem_arrays import HirschLayers
from ..dense import scale_rows
from ..gradient.gradient_space import ENERGY, LOG_WEIGHT, Space
from ..jit import kernel
from ..pair_energy import orbital_product

_SCALAR = 2  # the part of `HirschLayers.factor` that follows those of the two spins


@kernel
def push_forward(
    state: HirschLayers, layer: int, side: int, spin: int, fields: ndarray, q: ndarray, p: int, space: Space
) -> None:
    """Multiply this side's columns by V_l."""
    for i in range(fields.size):
        space.factors[i] = state.factor[layer, spin, i, fields[i]]
    scale_rows(q, space.factors, fields.size, p)


def pull_back(
    state: HirschLayers, layer: int, side: int, spin: int, fields: ndarray, q: ndarray, p: int, space: Space,
    found: ndarray,
) -> None:  # fmt: skip
    """Add the derivatives by this layer's t to `found`, and take the adjoints back across V_l. `q` stands after it."""
    adjoint = space.adjoint[side, spin]
    for i in range(fields.size):
        slope = state.slope[layer, spin, i, fields[i]]
        density = orbital_product(q, adjoint[LOG_WEIGHT], i, i, p)
        space.bridge[side, layer, spin, i] = density
        found[LOG_WEIGHT, 2 * layer + 1] += slope * density
        found[ENERGY, 2 * layer + 1] += slope * orbital_product(q, adjoint[ENERGY], i, i, p)
    for which in range(2):
        push_forward(state, layer, side, spin, fields, adjoint[which], p, space)


def layer_scalars(state: HirschLayers, layer: int, fields: ndarray, densities: ndarray) -> tuple[Any, Any, float]:
    """The phase of one slice's scalars, d ln / dt of their product, and the f of bridge.py.

    `densities` is [spin, site], the diagonal of rho after V_l.
    """
    phase = densities.dtype.type(1)
    slope = densities.dtype.type(0)
    ratios = 0.0
    for i in state.bridged:
        field = fields[i]
        factor = state.factor[layer, :, i]
        slope += state.slope[layer, _SCALAR, i, field]
        phase *= factor[_SCALAR, field] * (1 / abs(factor[_SCALAR, field]))
        ratio = factor[_SCALAR, 1 - field] / factor[_SCALAR, field]
        for spin in range(2):
            change = factor[spin, 1 - field] / factor[spin, field] - 1
            ratio *= 1 + change * densities[spin, i]
        ratios += abs(ratio)
    return phase, slope, ratios / state.bridged.size
