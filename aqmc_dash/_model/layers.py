"""A variational state as the arrays from which the engine computes derivatives.

The ket is E_M V_M-1 E_M-1 ... V_0 E_0 Phi, with E_l = exp(-h_l K). The bra is held transposed, so it is the same
product with transposed kinetic steps on the conjugate of Phi. The two are called the sides 0 and 1.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import ndarray

from .auxiliary import OfSquares, hirsch_couplings
from .kinetic import kinetic_steps, kronecker_stages
from .model import Model
from .problem import pair_terms
from .problem_arrays import INDEPENDENT, FieldTables, HirschLayers, Kinetic, Layers, SquareLayers

_WIDEST_PRODUCT = 16  # the logarithm of the ratio of scales that may build up between two orthogonalisations
_DIFFERENCE = 1e-5  # of a time, at which a central difference is right to about ten digits


def slice_spreads(model: Model) -> ndarray:
    """For each layer, the logarithm of the ratio between the largest and the smallest scale."""
    schedule = model.schedule
    strongest = np.array([model.geometry.strength])
    is_of_spin = model.u > 0 if model.has_pairs else model.couples_to_spin  # with pairs, any field may be real
    coupling = np.abs(hirsch_couplings(schedule, is_of_spin, strongest)[: schedule.middle, 0].real)
    return schedule.kinetic_times[:-1] * np.ptp(model.free_levels, axis=1).max() + 2 * coupling


def _stabilised(spreads: ndarray) -> ndarray:
    """After which layers the columns are made orthogonal: the last, and wherever the next would spread them too far."""
    stabilised = np.zeros(len(spreads), bool)
    built_up = 0.0
    for layer, spread in enumerate(spreads):
        built_up += spread
        if layer == len(spreads) - 1 or built_up + spreads[layer + 1] > _WIDEST_PRODUCT:
            stabilised[layer] = True
            built_up = 0.0
    return stabilised


def trial_derivative(model: Model, lower: Model, upper: Model, distance: float) -> ndarray:
    """dPhi[spin, site, column], from the trial states of two models whose setting differs by `distance`.

    It uses projectors, because single orbitals of a degenerate level have no derivative.
    """
    low, high = (other.trial_factor[0] for other in (lower, upper))
    orbitals = model.trial_factor[0]
    return (high @ (high.conj().mT @ orbitals) - low @ (low.conj().mT @ orbitals)) / distance


def _hirsch_layers(model: Model, packed: Callable[[ndarray], ndarray]) -> HirschLayers:
    """The logarithm of a factor is (+-1 for its part) (+-1 for the field) lambda, plus t times a shift."""
    schedule = model.schedule
    u_scale = model.lattice.u_scale
    coupling = hirsch_couplings(schedule, model.couples_to_spin, u_scale)[: schedule.middle, None, :, None]
    strength = (schedule.rising[:, None] * u_scale / 2)[:, None, :, None]
    senses = np.array([1, -1, 0] if model.couples_to_spin else [1, 1, -1])[:, None, None] * np.array([-1, 1])
    rate = (1 if model.couples_to_spin else -1) * strength / np.tanh(np.where(strength == 0, 1, coupling))
    shift = (schedule.rising[:, None, None, None] / 2 - strength) * np.array([1, 1, 0])[:, None, None]
    factor = np.exp(senses * coupling + schedule.interaction_times[:, None, None, None] * shift)
    return HirschLayers(packed(factor), packed(senses * rate + shift), np.flatnonzero(u_scale).astype(np.uint64))


def _square_layers(model: Model, fields: OfSquares, dtype: type) -> SquareLayers:
    squares = fields.arrays(model.schedule, INDEPENDENT, dtype)
    times, _ = fields.durations(model.schedule)
    longer, shorter = (fields.tables(times * (1 + change), dtype) for change in (_DIFFERENCE, -_DIFFERENCE))
    slopes = []
    for table, high, low in zip(squares.tables, longer, shorter, strict=True):
        distance = 2 * _DIFFERENCE * times.reshape(-1, *[1] * (table.ndim - 1))
        slopes.append((high - low) / (distance * np.where(table == 0, 1, table)))
    return SquareLayers(squares, FieldTables(*slopes))


def build_layers(model: Model, directions: Sequence[ndarray] = ()) -> Layers:
    """`directions` are derivatives of the trial state. Every t of the model's steps must be above zero."""
    schedule = model.schedule
    lattice = model.lattice
    middle = schedule.middle
    dtype = complex if model.is_complex else float

    def packed(array: ndarray) -> ndarray:
        return np.ascontiguousarray(array if model.is_complex else array.real, dtype)

    centred = model.centred_hopping
    stages = kronecker_stages(centred, lattice.shape)
    by_spin = [kinetic_steps(hopping, list(schedule.kinetic_times), lattice.shape, stages) for hopping in centred]
    steps = [step for both in zip(*by_spin, strict=True) for step in both]
    kinetic = Kinetic._make([*(packed(np.stack(part)) for part in zip(*steps, strict=True)), np.arange(middle + 1)])

    fields = model.auxiliary
    hops = np.argwhere(centred.any(axis=0))
    kets = np.array([model.trial_factor[0], *directions])
    return Layers(
        kinetic,
        _square_layers(model, fields, dtype) if isinstance(fields, OfSquares) else _hirsch_layers(model, packed),
        _stabilised(slice_spreads(model)),
        np.ascontiguousarray(hops, np.uint64),
        packed(centred[:, hops[:, 0], hops[:, 1]]),
        model.u * lattice.u_scale,
        pair_terms(lattice.coupled, model.u),
        packed(np.stack([kets, kets.conj()], axis=1)),
        np.array(model.electrons, np.int64),
    )
