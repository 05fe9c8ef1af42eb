"""The interaction along imaginary time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

if TYPE_CHECKING:
    from .._parameters import Parameters


def half_slices(p: Parameters) -> int:
    """M: the fewest slices per half of the time axis for which the step is at most dtau."""
    return max(1, math.ceil(p.beta / (2 * p.dtau) * (1 - 1e-9)))


def time_step(p: Parameters) -> float:
    return float(p.beta / (2 * half_slices(p)))


def ramp(p: Parameters) -> ndarray:
    """u_l for l = 1..M, from the trial state to the measurement point."""
    x = np.arange(1, half_slices(p) + 1) / half_slices(p)
    if p.method != "aqmc":
        return np.full(len(x), p.U)
    if p.ramp == "table":
        table = p.ramp_table
        knots = table.T if table.ndim == 2 else (np.linspace(0, 1, len(table)), table)
        shape = np.interp(x, knots[0], knots[1])
    else:
        shape = {"linear": x, "power": x**p.ramp_power, "smooth": np.sin(np.pi * x / 2) ** 2}[p.ramp]
    return np.sign(p.U) * np.minimum(abs(p.U), abs(p.U if p.u_max is None else p.u_max) * shape)


def schedule(p: Parameters) -> ndarray:
    """u on all 2M slices: up the ramp, then down again."""
    rising = ramp(p)
    return np.concatenate([rising, rising[::-1]])
