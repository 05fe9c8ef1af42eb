"""Energies and densities, from the named sums of any method."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from .._model.model import Model
from .._sums.layout import named
from .jackknife import ratio, value_and_error

LOST_BELOW = 3.0  # a sign within so many sigma of zero is lost
_LARGEST_SIGN_ERROR = 0.25  # a few bins give no error to speak of, and a sign near 1 is not lost for want of one
_NO_VARIANCE = 1e-9


def _energy(model: Model, scalars: dict[str, ndarray], suffix: str = "") -> ndarray:
    """<K + W>, or with the `suffix` "_particles" its product with N."""
    return scalars["kinetic" + suffix] + model.u * scalars["double" + suffix]


def energy_sum(model: Model, sums: ndarray) -> ndarray:
    return _energy(model, named(sums))


def is_lost(weights: ndarray, counts: ndarray) -> bool:
    """Whether the mean sign of some measurements, summed in bins, cannot be told from zero."""
    sign, error = ratio(weights, counts)
    return not sign > LOST_BELOW * min(error, _LARGEST_SIGN_ERROR)


def number_variance(sums: ndarray) -> ndarray:
    """Var(N), which is also dN / d log(fugacity)."""
    scalars = named(sums)
    return scalars["particles_squared"] / scalars["weight"] - (scalars["particles"] / scalars["weight"]) ** 2


def _per_site(model: Model, samples: ndarray) -> dict[str, ndarray]:
    scalars = named(samples)
    return {name: values / (scalars["weight"] * model.sites) for name, values in scalars.items()}


def scalar_samples(model: Model, samples: ndarray) -> Iterator[tuple[str, ndarray]]:
    """From the jackknife samples of the sums. `double_occupancy` is the whole interaction in units of u."""
    per_site = _per_site(model, samples)
    yield "energy", _energy(model, per_site)
    yield "kinetic_energy", per_site["kinetic"]
    yield "double_occupancy", per_site["double"]
    yield "density", per_site["particles"]


def energy_at_target(model: Model, mu: float, samples: ndarray) -> tuple[ndarray, float]:
    """The samples of the energy at the target density, and the error that extrapolating to it adds.

    In the grand-canonical ensemble the slope is dE / dN = (<E N> - <E><N>) / Var(N).
    """
    per_site = _per_site(model, samples)
    energy = _energy(model, per_site)
    if model.slater:
        return energy, 0.0
    density = per_site["particles"]
    miss = model.density - density
    variance = number_variance(samples)
    step = abs(miss[0]) * model.sites / variance[0]  # the change in log(fugacity) that the miss amounts to
    if variance[0] > max(3 * value_and_error(variance)[1], _NO_VARIANCE) and step < 1:
        with_number = _energy(model, per_site, "_particles")
        slope = model.sites * (with_number - energy * density * model.sites) / variance
        doubt = step / 2
    else:  # on a plateau of n(mu), or with a poor sign, only the ground state's slope is known
        slope = np.full(len(samples), mu + model.interaction.shift)
        doubt = 1.0
    return energy + slope * miss, abs(doubt * max(abs(slope[0]), model.energy_scale) * miss[0])
