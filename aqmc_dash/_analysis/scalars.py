"""Energies, densities and the sign."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from .._model.model import Model
from .._parameters import model_of
from .._sums import layout
from .jackknife import ratio, value_and_error

LOST_BELOW = 3.0  # a sign within so many sigma of zero is lost
_LARGEST_SIGN_ERROR = 0.25  # a few bins give no error to speak of, and a sign near 1 is not lost for want of one
_NO_VARIANCE = 1e-9


def as_model(model: Any) -> Model:
    return model if isinstance(model, Model) else model_of(model)


def energy_sum(model: Model, sums: ndarray) -> ndarray:
    return sums[..., layout.KINETIC] + as_model(model).u * sums[..., layout.DOUBLE]


def is_lost(weights: ndarray, counts: ndarray) -> bool:
    """Whether the mean sign of some measurements, summed in bins, cannot be told from zero."""
    sign, error = ratio(weights, counts)
    return not sign > LOST_BELOW * min(error, _LARGEST_SIGN_ERROR)


def sign_is_lost(bins: ndarray) -> bool:
    """Over all slices, or over the measurements."""
    if len(bins) and (bins[:, layout.PHASE] == bins[:, layout.VISITS]).all() and bins[:, layout.WEIGHT].sum() > 0:
        return False  # no weight was negative, however much the few measurements scatter
    over_slices = is_lost(bins[:, layout.PHASE], bins[:, layout.VISITS])
    return over_slices or is_lost(bins[:, layout.WEIGHT], bins[:, layout.MEASUREMENTS])


def mean_phase(samples: ndarray) -> ndarray:
    visits = samples[:, layout.VISITS]
    return samples[:, layout.PHASE] / visits + 1j * (samples[:, layout.PHASE_IMAG] / visits)


def number_variance(sums: ndarray) -> ndarray:
    """Var(N), which is also dN / d log(fugacity)."""
    weight = sums[..., layout.WEIGHT]
    return sums[..., layout.PARTICLES_SQUARED] / weight - (sums[..., layout.PARTICLES] / weight) ** 2


def _per_site(model: Model, samples: ndarray) -> ndarray:
    return samples[:, : layout.SITES_START] / (samples[:, layout.WEIGHT, None] * model.sites)


def scalar_samples(model: Model, samples: ndarray) -> Iterator[tuple[str, ndarray]]:
    """From the jackknife samples of the sums. `double_occupancy` is weighted with u_scale, as the energy needs it."""
    per_site = _per_site(model, samples)
    yield "energy", energy_sum(model, per_site)
    yield "kinetic_energy", per_site[:, layout.KINETIC]
    yield "double_occupancy", per_site[:, layout.DOUBLE]
    yield "density", per_site[:, layout.PARTICLES]


def energy_at_target(model: Model, mu: float, samples: ndarray) -> tuple[ndarray, float]:
    """The samples of the energy at the target density, and the error that extrapolating to it adds."""
    per_site = _per_site(model, samples)
    energy = energy_sum(model, per_site)
    if model.slater:
        return energy, 0.0
    density = per_site[:, layout.PARTICLES]
    miss = model.density - density
    variance = number_variance(samples)
    step = abs(miss[0]) * model.sites / variance[0]  # the change in log(fugacity) that the miss amounts to
    if variance[0] > max(3 * value_and_error(variance)[1], _NO_VARIANCE) and step < 1:
        with_number = per_site[:, layout.KINETIC_PARTICLES] + model.u * per_site[:, layout.DOUBLE_PARTICLES]
        slope = model.sites * (with_number - energy * density * model.sites) / variance
        doubt = step / 2
    else:  # on a plateau of n(mu), or with a poor sign, only the ground state's slope is known
        slope = np.full(len(samples), mu + model.u / 2)
        doubt = 1.0
    return energy + slope * miss, abs(doubt * max(abs(slope[0]), model.energy_scale) * miss[0])
