"""The mean over all twists from a few quasi-random ones, and its error.

Such twists cover the zone evenly, so the mean errs only by how much a quantity varies between neighbouring twists, and
not by how much it varies over the whole zone. Half the squared difference of two neighbours thus takes the place of the
variance. It holds their noise too.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray
from scipy.spatial import KDTree

from ..._model.model import Model
from ..._model.twist_sequence import spread_twists
from .shells import free_energies

FEW_TWISTS = 8  # with fewer, the error is itself uncertain, and so is the slope against the free energy
_FINE_TWISTS = 4096  # they give the free energy's mean some hundred times more precisely than 32 do
_CONTROL_GAIN = 2  # the factor by which the free energy must lower the variance; chance alone seldom does so much
_FEWEST_DEGREES = 3  # Student's distribution has no variance below that
_FLAT = 1e-9  # of the scale of energy


class Averaged(NamedTuple):
    """Each array ends with the entries of the quantity."""

    mean: ndarray
    weights: ndarray  # [twist], of the values in that mean
    scatter: ndarray  # [source], whose squares add up to the variance that comes on top of the noise


class ShellControl(NamedTuple):
    shifts: ndarray  # of the free energy at each twist, from its mean over all twists
    error: float  # of that mean

    @classmethod
    def of(cls, model: Model, twists: ndarray) -> Self | None:
        """None where it cannot help."""
        if model.mu is not None or len(twists) < FEW_TWISTS:
            return None
        at_twists = free_energies(model, twists)
        if np.ptp(at_twists) < _FLAT * model.energy_scale:
            return None
        halves = free_energies(model, spread_twists(_FINE_TWISTS, twists.shape[1], 0)).reshape(2, -1).mean(axis=1)
        return cls(at_twists - halves.mean(), float(np.ptp(halves)))


class TwistRule:
    def __init__(self, twists: ndarray, control: ShellControl | None) -> None:
        """`twists` is [twist, direction]. Neighbours have twists of like size, as `spread_twists` lays them out."""
        self._count = len(twists)
        self._control = control
        sizes = np.abs(twists)
        self._neighbour = KDTree(sizes).query(sizes, k=[min(2, self._count)])[1][:, 0]

    def _pulls(self, weights: ndarray, misses: ndarray, unknowns: int) -> ndarray:
        """[twist, entry]. Their squares add up to the variance, with Student's allowance for so few of them."""
        degrees = max(self._count - unknowns, _FEWEST_DEGREES)
        allowance = degrees / (degrees - 2)
        return weights * (misses - misses[self._neighbour]) * np.sqrt(allowance / 2)

    @np.errstate(invalid="ignore")  # an error that the bins cannot give is infinite
    def averaged(self, values: ndarray, errors: ndarray) -> Averaged:
        """Both are [twist, entry], and the twists' errors are independent."""
        weights = np.full(values.shape, 1 / self._count)
        if self._count == 1:
            return Averaged(values[0], weights, np.full((2, values.shape[1]), np.inf))
        pulls = self._pulls(weights, values, 1)
        of_control = np.zeros(values.shape[1])
        if self._control:
            shifts = self._control.shifts[:, None]
            centred = shifts - shifts.mean()
            for_slope = centred / (centred**2).sum()
            slope = (for_slope * values).sum(axis=0)
            other_weights = weights - shifts.mean() * for_slope
            # A line bends towards its own points, so each is compared with the line through the others.
            leverage = 1 / self._count + centred * for_slope
            misses = (values - values.mean(axis=0) - slope * centred) / (1 - leverage)
            other_pulls = self._pulls(other_weights, misses, 2)
            helps = _CONTROL_GAIN * (other_pulls**2).sum(axis=0) < (pulls**2).sum(axis=0)
            weights = np.where(helps, other_weights, weights)
            pulls = np.where(helps, other_pulls, pulls)
            of_control = helps * slope * self._control.error
        variance = (pulls**2).sum(axis=0)
        noise = ((weights * errors) ** 2).sum(axis=0)
        beyond_noise = np.divide(variance - noise, variance, np.zeros_like(noise), where=variance > noise)
        return Averaged((weights * values).sum(axis=0), weights, np.vstack([pulls * np.sqrt(beyond_noise), of_control]))

    def mean_and_error(self, values: ndarray, errors: ndarray) -> tuple[ndarray, ndarray]:
        mean, weights, scatter = self.averaged(values, errors)
        return mean, np.sqrt(((weights * errors) ** 2).sum(axis=0) + (scatter**2).sum(axis=0))
