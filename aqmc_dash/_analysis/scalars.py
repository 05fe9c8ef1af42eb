"""Energies, densities and the sign."""

import numpy as np
from numpy import ndarray

from .._engine import layout
from .._parameters import Parameters, model_of
from .jackknife import ratio, value_and_error

LOST_BELOW = 3.0  # a sign within so many sigma of zero is lost

Estimate = tuple[ndarray, ndarray]


def energy_sum(p: Parameters, sums: ndarray) -> ndarray:
    return sums[..., layout.KINETIC] + p.U * sums[..., layout.DOUBLE]


def sign_is_lost(bins: ndarray) -> bool:
    """Whether the sign, over all slices or over the measurements, cannot be told from zero."""
    for weight, count in ((layout.PHASE, layout.VISITS), (layout.WEIGHT, layout.MEASUREMENTS)):
        sign, error = ratio(bins[:, weight], bins[:, count])
        if not sign > LOST_BELOW * min(error, 0.25):  # a few bins give no error to speak of
            return True
    return False


def number_variance(sums: ndarray) -> ndarray:
    """Var(N), which is also dN / d log(fugacity)."""
    weight = sums[..., layout.WEIGHT]
    return sums[..., layout.PARTICLES_SQUARED] / weight - (sums[..., layout.PARTICLES] / weight) ** 2


def weighted_scalars(p: Parameters, sites: int, mu: float, samples: ndarray) -> dict[str, Estimate]:
    per_site = samples[:, : layout.SITES_START] / (samples[:, layout.WEIGHT, None] * sites)
    energy, density = energy_sum(p, per_site), per_site[:, layout.PARTICLES]
    found = {
        "energy": value_and_error(energy),
        "kinetic_energy": value_and_error(per_site[:, layout.KINETIC]),
        "double_occupancy": value_and_error(per_site[:, layout.DOUBLE]),
        "density": value_and_error(density),
    }
    if p.mu is not None:
        return found
    if model_of(p).slater:
        return found | {"energy_at_target": found["energy"]}

    variance, miss = number_variance(samples), p.density - density
    with_number = per_site[:, layout.KINETIC_PARTICLES] + p.U * per_site[:, layout.DOUBLE_PARTICLES]
    step = abs(miss[0]) * sites / variance[0]  # the change in log(fugacity) that the miss amounts to
    if variance[0] > max(3 * value_and_error(variance)[1], 1e-9) and step < 1:
        slope, doubt = sites * (with_number - energy * density * sites) / variance, step / 2
    else:  # on a plateau of n(mu), or with a poor sign, only the ground state's slope is known
        slope, doubt = np.full(len(samples), mu + p.U / 2), 1.0
    value, error = value_and_error(energy + slope * miss)
    return found | {"energy_at_target": (value, np.hypot(error, doubt * max(abs(slope[0]), 1) * miss[0]))}
