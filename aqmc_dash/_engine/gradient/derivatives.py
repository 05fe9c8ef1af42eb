"""Memory for the compiled derivatives, and the one call into them."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import Layers, SquareLayers, variant_of
from ..code_cache import EntryPoint
from ..scratch import aligned, as_compiled, new_panel, padded
from .gradient_space import ENERGY, LOG_WEIGHT, Space

_DIFFERENTIATE = EntryPoint(".gradient.adjoint", "differentiate")


class Derivatives(NamedTuple):
    """The first axis runs over configurations. A parameter acts on both sides, and each side has its own share."""

    phase: ndarray
    energy: ndarray  # the local energy of the whole lattice
    flip_ratio: ndarray  # the mean of |W(flipped) / W| over all single flips
    d_log_weight: ndarray  # [configuration, side, parameter]
    d_energy: ndarray  # [configuration, side, parameter]


def derivatives(state: Layers, fields: ndarray) -> Derivatives:
    """`fields` is [configuration, slice, field]. The parameters are h_0, t_0, h_1, ..., h_M, then the trial's."""
    directions, _, _, sites, columns = state.trial.shape
    layers = len(state.stabilised)
    dtype = state.trial.dtype
    width = padded(columns)
    space = Space(
        aligned((2, 2, layers + 2, sites, width), dtype),
        aligned((2, 2, 2, sites, width), dtype),
        aligned((sites, width), dtype),
        aligned((width, width), dtype),
        aligned((width, width), dtype),
        aligned((sites, sites), dtype),
        new_panel(state.kinetic),
        aligned((padded(sites),), dtype),
        np.zeros(padded(sites)),
        np.zeros((2, sites), dtype),
        np.zeros((2, layers, 2, fields.shape[2]), dtype),
    )
    space.q[:, :, 0, :, :columns] = state.trial[0]
    values = np.zeros((len(fields), 3), dtype)
    found = np.zeros((len(fields), 2, 2, 2 * layers + directions), dtype)
    variant = variant_of(state.trial, isinstance(state.decoupling, SquareLayers))
    _DIFFERENTIATE(variant, as_compiled(state), space, np.array(fields, np.uint8, order="C"), values, found)
    return Derivatives(values[:, 0], values[:, 1], values[:, 2].real, found[:, :, LOG_WEIGHT], found[:, :, ENERGY])
