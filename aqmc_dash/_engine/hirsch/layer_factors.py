"""The field's part of a variational state, and its derivative with respect to each layer's interaction time t."""

from typing import Any

from numpy import ndarray

from ..._model.problem_arrays import Layers
from ..jit import inlined, kernel

_SCALAR = 2  # the part of `Layers.factor` that follows those of the two spins


@kernel
def layer_factors(state: Layers, layer: int, spin: int, fields: ndarray, diagonal: ndarray) -> None:
    """The diagonal of V_l."""
    for i in range(fields.size):
        diagonal[i] = state.factor[layer, spin, i, fields[i]]


@inlined
def layer_slope(state: Layers, layer: int, spin: int, fields: ndarray, site: int) -> Any:
    """d ln V_l / dt at this site."""
    return state.slope[layer, spin, site, fields[site]]


@kernel
def layer_scalars(state: Layers, layer: int, fields: ndarray, densities: ndarray) -> tuple[Any, Any, float]:
    """The phase of one slice's scalars, d ln / dt of their product, and the f of bridge.py.

    `densities` is [spin, site], the diagonal of rho after V_l.
    """
    phase = densities.dtype.type(1)
    slope = densities.dtype.type(0)
    ratios = 0.0
    for i in state.sites:
        field = fields[i]
        factor = state.factor[layer, :, i]
        slope += state.slope[layer, _SCALAR, i, field]
        phase *= factor[_SCALAR, field] * (1 / abs(factor[_SCALAR, field]))
        ratio = factor[_SCALAR, 1 - field] / factor[_SCALAR, field]
        for spin in range(2):
            change = factor[spin, 1 - field] / factor[spin, field] - 1
            ratio *= 1 + change * densities[spin, i]
        ratios += abs(ratio)
    return phase, slope, ratios / state.sites.size
