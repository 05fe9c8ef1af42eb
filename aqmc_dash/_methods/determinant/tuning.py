"""Finding the mu that gives the target density.

The number of electrons N rises with x = mu (beta + beta_trial) at the rate Var(N). The sampler measures that
rate, so each round of the warm-up ends with a Newton step. With a cold trial state N(x) is a staircase, on whose
flat parts a Newton step would be huge. A trust region therefore limits the length of a step.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from ..._model.model import Model
from ..._parameters import Parameters
from .cost import tuning_budget
from .rounds import Round, columns

PRECISION = 0.0006  # the error of the density that tuning aims for, so that a miss of 0.002 is a 3 sigma event
_STRAIGHT = 0.4  # the range of x over which N(x) is taken to be a line
_SIGN_EFFECT = 0.05  # how far the sign typically moves the density
_SHORTEST_RADIUS = 0.1  # of the trust region, in x
_SIGN_ERROR_CAP = 0.25  # a short round overrates the error of a sign near 1
# The slope dn / dx cannot be measured while the sign is lost. The guess for that case is on the high side (a metal's
# slope plus that of a shell being filled), so that the steps are too short and not too long.
_STEEPEST_GUESS = 0.1
_SHELL_VARIANCE = 2  # Var(N)
_METAL_COMPRESSIBILITY = 0.5  # dn / dmu, in the model's unit
# An earlier round's density is extrapolated along the slope. These shares of that shift count as its error, in the
# weight of the round and in the error of the result.
_SHIFT_DISCOUNT = 0.3
_SHIFT_ERROR = 0.2


class Step(NamedTuple):
    mu: float  # for the next round
    miss: float  # of the density at the last round's mu
    error: float
    close: bool  # the miss is within the noise, so that only longer rounds can help
    reached: bool  # the next mu gives the target density to within PRECISION


def likely_sweeps(p: Parameters, model: Model) -> float:
    """The sweeps per chain that tuning usually takes. Only forecasts use this."""
    return tuning_budget(p, model) / 2


def _trust_radius(x: ndarray) -> float:
    """The longest step allowed. It doubles after a step of full length, and halves when the steps turn back."""
    radius = 1.0
    previous = 0.0
    for step in np.diff(x):
        if step * previous < 0:
            radius = max(radius / 2, _SHORTEST_RADIUS)
        elif abs(step) > 0.99 * radius:
            radius *= 2
        previous = step or previous
    return radius


def _pooled(weights: ndarray, values: ndarray, errors: ndarray) -> tuple[float, float]:
    return float(weights @ values), float(np.linalg.norm(weights * errors))


def _guessed_slope(model: Model) -> float:
    metal = _METAL_COMPRESSIBILITY / (model.total_time * model.energy_scale)
    return min(_STEEPEST_GUESS, _SHELL_VARIANCE / model.sites + metal)


def _measured_slope(model: Model, near: Any) -> float:
    """dn / dx = Var(N) / sites, on the high side. Only a clear measurement may exceed the guess."""
    guess = _guessed_slope(model)
    # A round's variance is a ratio, so it is usable only if that round alone can tell the sign from zero.
    usable = np.isfinite(near.variance_err) & (near.sign > 2.5 * near.sign_err)
    if not usable.any():
        return guess
    weights = near.sweeps[usable] ** 2
    variance, doubt = _pooled(weights / weights.sum(), near.variance[usable], near.variance_err[usable])
    steepest = 1e3 if variance > 2 * doubt else guess
    return float(np.clip((max(variance, 0) + doubt) / model.sites, 1e-9, steepest))


def next_mu(model: Model, rounds: Sequence[Round]) -> Step:
    """A Newton step, from all the rounds that ran near the last one's mu."""
    x = np.array([past.mu for past in rounds]) * model.total_time
    is_near = np.abs(x - x[-1]) < _STRAIGHT
    is_near[0] = len(rounds) == 1  # the first round starts from random fields
    near: Any = columns(list(itertools.compress(rounds, is_near)))
    weights = near.sweeps / near.sweeps.sum()
    sign, sign_error = _pooled(weights, near.sign, near.sign_err)
    signed = sign > 3 * min(sign_error, _SIGN_ERROR_CAP)
    slope = _measured_slope(model, near) if signed else _guessed_slope(model)

    # The densities of earlier rounds are extrapolated to the last round's x. The further that is, the less they count.
    shift = slope * (x[-1] - x[is_near])
    noise = near.unsigned_miss_err[-1] ** 2 * near.sweeps[-1] / near.sweeps + 1e-20
    if np.isfinite(noise).all():
        weights = 1 / (noise + (_SHIFT_DISCOUNT * shift) ** 2)
        weights /= weights.sum()
    miss, error = _pooled(weights, near.unsigned_miss + shift, np.hypot(near.unsigned_miss_err, _SHIFT_ERROR * shift))
    if signed:
        sign = max(float(weights @ near.sign), sign / 2)
        errors = np.hypot(near.signed_miss_err, _SHIFT_ERROR * near.sign * shift)
        signed_miss, signed_error = _pooled(weights, near.signed_miss + near.sign * shift, errors)
        error = signed_error / sign
        # The signed density is unbiased but noisy. The noisier it is, the more the unsigned one stands in for it.
        miss += (signed_miss / sign - miss) / (1 + (error / _SIGN_EFFECT) ** 2)

    radius = _trust_radius(x)
    step = float(np.clip(-miss / slope, -radius, radius)) if abs(miss) > 1e-10 else 0.0
    landed = abs(miss) < PRECISION or (abs(miss) < 4 * PRECISION and abs(step) < min(radius, _STRAIGHT))
    if abs(miss) < PRECISION and abs(step) > _STRAIGHT:
        step = 0.0  # on a plateau at the target, any step is noise
    close = abs(miss) < max(3 * error, PRECISION)
    reached = signed and landed and error < PRECISION
    return Step(float(x[-1] + step) / model.total_time, miss, error, close, reached)
