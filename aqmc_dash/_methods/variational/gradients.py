"""From the derivatives of single configurations to the gradient of the energy, and to what is needed to follow it.

With O = d ln W, the gradient is dE = <dE_loc + (E_loc - E) O>. The derivative O is the sum of a part from the ket and
a part from the bra, and the covariance of the two is the metric <d psi|d psi> of stochastic reconfiguration
(Sorella, PRB 64, 024512).
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

_BIN = 4  # consecutive samples are alike, so the noise is estimated from sums of this many
_LEAST_SIGN = 1e-3  # below it the signed means are noise, so the derivatives are centred without the signs


class GradientSums(NamedTuple):
    """Weighted sums over configurations. Those of different chains add up."""

    weight: Any
    size: Any  # the sum of |weight|
    gradient: Any  # [parameter], for the energy of the whole lattice
    sign_slope: Any  # [parameter]: d ln(sign), times `size`
    metric: Any  # [parameter, parameter]
    gradient_noise: Any  # [parameter, parameter]: the covariance of `gradient`
    metric_noise: Any  # [parameter]: the variance of the diagonal of `metric`

    def plus(self, other: Self) -> Self:
        return type(self)(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def faded(self, factor: float) -> Self:
        """As if every weight had been multiplied by this factor."""
        return type(self)(*(part * factor for part in self[:5]), *(part * factor**2 for part in self[5:]))


def gradient_sums(weight: ndarray, energy: ndarray, d_log_weight: ndarray, d_energy: ndarray) -> GradientSums:
    """The first axis of each array runs over configurations, and derivatives are [configuration, side, parameter]."""
    size = np.abs(weight)
    total = weight.sum()
    shares = weight / total if abs(total) > _LEAST_SIGN * size.sum() else size / size.sum()
    centred = d_log_weight - np.tensordot(shares, d_log_weight, 1)
    ket, bra = centred.swapaxes(0, 1)
    both = ket + bra
    terms = (weight[:, None] * (d_energy.sum(axis=1) + (energy - shares @ energy)[:, None] * both)).real
    scatter = np.add.reduceat(terms - np.outer(shares.real, terms.sum(axis=0)), np.arange(0, len(terms), _BIN))
    metric = ((weight[:, None] * bra).T @ ket).real
    return GradientSums(
        total.real, size.sum(), terms.sum(axis=0), -size @ both.real, (metric + metric.T) / 2, scatter.T @ scatter,
        size**2 @ np.abs(bra * ket) ** 2,
    )  # fmt: skip
