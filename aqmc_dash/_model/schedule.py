"""The steps along imaginary time, and the table of ramps."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray

from .entries import Entry

_USUAL_STEP = 0.1  # stands for dtau in a table of steps that has no interaction


def _linear(x: ndarray) -> ndarray:
    return x


def _power(x: ndarray, *, ramp_power: float) -> ndarray:
    return x**ramp_power


def _smooth(x: ndarray) -> ndarray:
    return np.sin(np.pi * x / 2) ** 2


def _table(x: ndarray, *, ramp_table: ndarray) -> ndarray:
    if ramp_table.ndim == 1:
        return np.interp(x, np.linspace(0, 1, len(ramp_table)), ramp_table)
    knots, heights = ramp_table.T
    return np.interp(x, knots, heights)


# Each gives u / u_max at x = l / M.
RAMPS = {
    "linear": Entry("Linear", _linear),
    "power": Entry("Power", _power),
    "smooth": Entry("Smooth", _smooth),
    "table": Entry("Table", _table, "ramp_table"),
}


@dataclass(frozen=True, eq=False)
class Schedule:
    """The projector P = exp(-h_M+1 K) exp(-t_M u_M V) ... exp(-t_1 u_1 V) exp(-h_1 K).

    The time axis holds P and then its mirror image, with the measurement point between them. A run with
    dynamics has a window of Trotter slices at constant U around that point. Half of them belong to P.
    """

    rising: ndarray  # u_l, from the trial state to the measurement point
    interaction_times: ndarray  # t_l
    kinetic_times: ndarray  # h_l, of which there is one more
    dtau: float  # the Trotter step; for a table of steps, that of the window, or else the mean t
    window: int = 0  # an even number of slices

    @property
    def middle(self) -> int:
        """The number of slices before the measurement point."""
        return len(self.rising)

    @property
    def half(self) -> int:
        """The number of slices on each side of the window."""
        return self.middle - self.window // 2

    @property
    def slices(self) -> int:
        return 2 * self.middle

    @cached_property
    def u(self) -> ndarray:
        """The interaction on every slice of the time axis."""
        return np.concatenate([self.rising, self.rising[::-1]])

    @cached_property
    def times(self) -> ndarray:
        """For how long the interaction acts on every slice."""
        return np.concatenate([self.interaction_times, self.interaction_times[::-1]])

    @cached_property
    def gaps(self) -> ndarray:
        """For how long K acts before every slice, and after the last."""
        outer = self.kinetic_times[:-1]
        return np.concatenate([outer, 2 * self.kinetic_times[-1:], outer[::-1]])


def _fewest_steps(length: float, largest_step: float) -> int:
    """With a tolerance, so that rounding cannot make 2.2 / 0.2 need a twelfth step."""
    return max(1, math.ceil(length / largest_step * (1 - 1e-9)))


def trotter_schedule(
    beta: float, dtau: float, u: float, shape: Callable[[ndarray], ndarray] | None = None, height: float | None = None
) -> Schedule:
    """Equal steps of at most `dtau`. Without a `shape`, the interaction is constant."""
    half = _fewest_steps(beta, 2 * dtau)
    step = float(beta / (2 * half))
    rising = np.full(half, u)
    if shape is not None:
        with np.errstate(over="ignore"):  # it is capped below
            ramp = abs(u if height is None else height) * shape(np.arange(1, half + 1) / half)
        rising = np.sign(u) * np.minimum(abs(u), ramp)
    return Schedule(rising, np.full(half, step), np.array([step / 2, *[step] * (half - 1), step / 2]), step)


def layered_schedule(steps: ndarray, u: float, energy_scale: float) -> Schedule:
    """From rows (h, t), of which the last has t = 0."""
    if len(steps) == 1:  # the sampler needs a slice, even if it does nothing
        steps = np.array([steps[0], (0, 0)])
    times = steps[:-1, 1]
    dtau = float(times.mean()) or _USUAL_STEP / energy_scale
    return Schedule(np.where(times > 0, u, 0.0), times, steps[:, 0], dtau)


def with_window(schedule: Schedule, length: float, step: float, u: float) -> Schedule:
    """Insert Trotter slices at constant u around the measurement point, for at least this length of time."""
    added = _fewest_steps(length, 2 * step)
    before = schedule.kinetic_times
    return Schedule(
        np.array([*schedule.rising, *[u] * added]),
        np.array([*schedule.interaction_times, *[step] * added]),
        np.array([*before[:-1], before[-1] + step / 2, *[step] * (added - 1), step / 2]),
        step,
        2 * added,
    )


def starting_steps(layers: int, u: float, hopping: float = 1.0) -> ndarray:
    """Rows (h, t) from which an optimisation starts, for a typical amplitude `hopping` of the bonds.

    The numbers are fits to what optimisations find. The steps are short near the measurement point, where they
    remove excitations of high energy. Towards the trial state h outgrows t, which is a ramp of the interaction.
    With more layers each step is shorter, since it is the total length that costs sign.
    """
    coupling = abs(u) / hopping
    unit = (6.5 / layers) ** 0.33 / (hopping * np.hypot(2.2, coupling))
    depth = np.arange(layers, 0, -1)
    t = unit * (0.88 + 0.27 * (1 - np.exp(-(depth - 1) / 3)))
    h = unit * (0.38 + 0.42 * depth**0.6) * (1 + 0.35 * (depth / layers) ** 3)
    return np.stack([[*h, 0.39 * unit], [*t, 0]], axis=1)
