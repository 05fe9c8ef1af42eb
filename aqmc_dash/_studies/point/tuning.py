"""Finding the mu that gives the target density.

The number of electrons N rises with x = mu (beta + beta_trial) at the rate Var(N). The sampler measures that
rate, so each round of the warm-up ends with a Newton step. With a cold trial state N(x) is a staircase, on whose
flat parts a Newton step would be huge. A trust region therefore limits the length of a step.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._parameters import Parameters, model_of
from .rounds import Round, columns
from .work_model import tuning_budget

PRECISION = 0.0006  # the error of the density that tuning aims for, so that a miss of 0.002 is a 3 sigma event
_STRAIGHT = 0.4  # the range of x over which N(x) is taken to be a line
_SIGN_EFFECT = 0.05  # how far the sign typically moves the density


class Step(NamedTuple):
    mu: float  # for the next round
    miss: float  # of the density at the last round's mu
    error: float
    close: bool  # the miss is within the noise, so that only longer rounds can help
    reached: bool  # the next mu gives the target density to within PRECISION


def likely_sweeps(p: Parameters) -> float:
    """The sweeps per chain that tuning usually takes. Only forecasts use this."""
    return tuning_budget(p) / 2


def _trust_radius(x: np.ndarray) -> float:
    """The longest step allowed. It doubles after a step of full length, and halves when the steps turn back."""
    radius, previous = 1.0, 0.0
    for step in np.diff(x):
        if step * previous < 0:
            radius = max(radius / 2, 0.1)
        elif abs(step) > 0.99 * radius:
            radius *= 2
        previous = step or previous
    return radius


def next_mu(p: Parameters, sites: int, rounds: Sequence[Round]) -> Step:
    """A Newton step, from all the rounds that ran near the last one's mu."""
    time = model_of(p).total_time
    every: Any = columns(rounds)
    x = every.mu * time
    near = np.abs(x - x[-1]) < _STRAIGHT
    near[0] = len(rounds) == 1  # the first round starts from random fields
    weights = np.where(near, every.sweeps, 0) / every.sweeps[near].sum()

    def pool(values: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
        return float(weights[near] @ values[near]), float(np.linalg.norm(weights[near] * errors[near]))

    sign, sign_error = pool(every.sign, every.sign_err)
    signed = sign > 3 * min(sign_error, 0.25)
    # The slope dn / dx cannot be measured while the sign is lost. The guess for that case is on the high side
    # (a metal's slope plus that of a shell being filled), so that the steps are too short and not too long.
    slope = min(0.1, 2 / sites + 0.5 / time)
    # A round's variance is a ratio, so it is usable only if that round alone can tell the sign from zero.
    usable = near & np.isfinite(every.variance_err) & (every.sign > 2.5 * every.sign_err)
    precision = np.where(usable, every.sweeps**2, 0)
    if signed and precision.any():
        precision /= precision.sum()
        variance = np.nansum(precision * every.variance)
        doubt = np.sqrt(np.nansum((precision * np.nan_to_num(every.variance_err, posinf=0)) ** 2))
        slope = float(np.clip((max(variance, 0) + doubt) / sites, 1e-9, 1e3 if variance > 2 * doubt else slope))

    # The densities of earlier rounds are extrapolated to the last round's x. The further that is, the less they count.
    shift = slope * (x[-1] - x)
    noise = every.unsigned_miss_err[-1] ** 2 * every.sweeps[-1] / every.sweeps + 1e-20
    if np.isfinite(noise).all():
        weights = near / (noise + (0.3 * shift) ** 2)
        weights /= weights.sum()
    miss, error = pool(every.unsigned_miss + shift, np.hypot(every.unsigned_miss_err, 0.2 * shift))
    if signed:
        sign = max(pool(every.sign, every.sign_err)[0], sign / 2)
        weighted, noisy = pool(
            every.signed_miss + every.sign * shift, np.hypot(every.signed_miss_err, 0.2 * every.sign * shift)
        )
        error = noisy / sign
        # The signed density is unbiased but noisy. The noisier it is, the more the unsigned one stands in for it.
        miss += (weighted / sign - miss) / (1 + (error / _SIGN_EFFECT) ** 2)

    radius = _trust_radius(x)
    step = float(np.clip(-miss / slope, -radius, radius)) if abs(miss) > 1e-10 else 0.0
    landed = abs(miss) < PRECISION or (abs(miss) < 4 * PRECISION and abs(step) < min(radius, _STRAIGHT))
    if abs(miss) < PRECISION and abs(step) > _STRAIGHT:
        step = 0.0  # on a plateau at the target, any step is noise
    close = abs(miss) < max(3 * error, PRECISION)
    return Step(float(x[-1] + step) / time, miss, error, close, signed and landed and error < PRECISION)
