"""The state that each method samples: its schedule, its trial state, and the settings that play no part in it.

This is all that the parameters and the figures know of a method. How it runs is in `_methods`.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar

from .._errors import conflict
from .geometry import Geometry
from .scale import energy_scale, strongest_u, usual_step, walker_step
from .schedule import (
    RAMPS,
    Schedule,
    fewest_steps,
    layered_schedule,
    ramp_height,
    starting_steps,
    trotter_schedule,
    with_window,
)

Values = Mapping[str, Any]  # of all settings, by name. Where U is 0, the model's u stands in for it.

_USUAL_LAYERS = 6  # for forecasts and pictures, before an optimisation has chosen the number
OWN_STEPS = "the variational method has steps of its own"
STILL_A_BOUND = "The energy is still an upper bound."
_NO_RAMP = dict.fromkeys(("u_max", "ramp"), "only AQMC has a ramp")
_NO_STEPS = dict.fromkeys(("steps", "layers", "min_sign"), "it belongs to the variational method")
_NO_WALKERS = dict.fromkeys(("walkers", "back_propagation", "release"), "it belongs to constrained paths")
_USUAL_BACK_PROPAGATION = 4.0  # over t; longer paths forget more of the trial state, but share more of their ancestors
NO_BOUND = "The constraint biases every estimate, and the energy is no upper bound: it may lie below the exact one."


class Ansatz:
    """rho = P rho_T P^+, where P is a product of equal Trotter steps. The other methods change parts of it."""

    label = "Projector"
    summary = "holds U constant after the trial state"
    colour = "#8e5bb5"  # in every plot
    marker = "diamond"
    is_thermal = False  # all slices are alike, any of them may be measured, and beta is an inverse temperature
    is_constrained = False  # it has no sign and no end in time, and aims at the ground state itself, with a bias
    # With the reasons. A ramp or a trial takes its own settings along.
    unused: ClassVar[Mapping[str, str]] = _NO_RAMP | _NO_STEPS | _NO_WALKERS
    defaults: ClassVar[Values] = {}  # where they differ from the usual ones

    # For messages.
    slater_name = "beta_trial=inf"
    slater_settings: tuple[str, ...] = ("beta_trial", "density")
    finer_slices = "Lower dtau"
    shorter_axis = "lower beta"

    def uses(self, setting: str) -> bool:
        return setting not in self.unused

    def trial_time(self, values: Values) -> float:
        """beta_trial: 0 if there is no trial state, and infinite for a Slater determinant."""
        return float(values["beta_trial"])

    def default_step(self, geometry: Geometry, u: float) -> float:
        return usual_step(geometry, u)

    def schedule(self, values: Values, step: float, geometry: Geometry) -> Schedule:
        """`step` is the longest Trotter step that may be used."""
        return trotter_schedule(values["beta"], step, values["U"], None, 0.0)

    def for_dynamics(self, schedule: Schedule, values: Values, step: float) -> Schedule:
        """A projection has no symmetry in time, so it gets a window at constant U to measure in."""
        return with_window(schedule, values["tau_max"], schedule.dtau, values["U"])

    def length(self, schedule: Schedule, values: Values) -> float:
        """Of the time axis."""
        return float(values["beta"] + schedule.window * schedule.dtau)

    def first_kinetic_time(self, schedule: Schedule) -> float:
        """For the engine's first slice. With a whole Trotter step there, one matrix serves every slice."""
        return schedule.dtau

    def optimises(self, values: Values) -> bool:
        """Whether the schedule is only a first guess."""
        return False

    def has_trotter_error(self, schedule: Schedule) -> bool:
        return True

    def advice_to_converge(self, schedule: Schedule, u: float, slater: bool) -> str:
        return "Raise beta." if slater else "Raise beta or beta_trial."


class Ramped(Ansatz):
    """u rises from the trial state to the measurement point (Vaezi et al., PRL 127, 217003)."""

    label = "AQMC"
    summary = "ramps U up from the trial state"
    colour = "#1f6fc4"
    marker = "square"
    unused = _NO_STEPS | _NO_WALKERS

    def schedule(self, values: Values, step: float, geometry: Geometry) -> Schedule:
        ramp = RAMPS[values["ramp"]]
        shape = functools.partial(ramp.build, **ramp.settings_in(values))
        return trotter_schedule(values["beta"], step, values["U"], shape, ramp_height(values))

    def advice_to_converge(self, schedule: Schedule, u: float, slater: bool) -> str:
        holds = (schedule.rising[: schedule.half] == u).sum() > 1
        return super().advice_to_converge(schedule, u, slater) if holds else "Hold the ramp at U, or raise beta."


class Thermal(Ansatz):
    """rho = exp(-beta H) (Blankenbecler, Scalapino and Sugar, PRD 24, 2278)."""

    label = "DQMC"
    summary = "samples the thermal state"
    colour = "#d98200"
    marker = "circle"
    is_thermal = True
    unused = {
        **Ansatz.unused,
        **dict.fromkeys(("beta_trial", "trial"), "DQMC has no trial state"),
        "tau_max": "DQMC measures from 0 to beta",
    }

    def trial_time(self, values: Values) -> float:
        return 0.0

    def for_dynamics(self, schedule: Schedule, values: Values, step: float) -> Schedule:
        return schedule


class Layered(Ansatz):
    """A table of steps over a Slater determinant (Sorella, PRB 107, 115133)."""

    label = "Variational"
    summary = "optimises the trial state and every step"
    colour = "#c2398f"
    marker = "star"
    unused = _NO_RAMP | _NO_WALKERS | dict.fromkeys(("beta", "beta_trial"), OWN_STEPS)
    defaults = {"trial": "auto"}

    slater_name = "The variational method"
    slater_settings = "density", "method"
    finer_slices = "Use shorter steps"
    shorter_axis = "use fewer layers"

    def trial_time(self, values: Values) -> float:
        return math.inf

    def schedule(self, values: Values, step: float, geometry: Geometry) -> Schedule:
        steps = values["steps"]
        scale = energy_scale(geometry, values["U"])
        if steps is None:
            steps = starting_steps(values["layers"] or _USUAL_LAYERS, strongest_u(geometry, values["U"]), scale)
        return layered_schedule(steps, values["U"], scale)

    def for_dynamics(self, schedule: Schedule, values: Values, step: float) -> Schedule:
        return with_window(schedule, values["tau_max"], step, values["U"])

    def length(self, schedule: Schedule, values: Values) -> float:
        return float(schedule.gaps.sum())

    def first_kinetic_time(self, schedule: Schedule) -> float:
        return float(schedule.kinetic_times[0])

    def optimises(self, values: Values) -> bool:
        return values["steps"] is None

    def has_trotter_error(self, schedule: Schedule) -> bool:
        """The steps define the state, so only a window has one."""
        return schedule.window > 0

    def advice_to_converge(self, schedule: Schedule, u: float, slater: bool) -> str:
        return STILL_A_BOUND


class Constrained(Ansatz):
    """Walkers that are projected without end, and dropped where their overlap with the trial state changes sign.

    See Zhang, Carlson and Gubernatis, PRB 55, 7464. Each half of its schedule is the path of one back-propagation.
    """

    label = "Constrained path"
    summary = "drops the walkers that would change sign, which leaves a bias"
    colour = "#7a4a1e"
    marker = "inverted_triangle"
    is_constrained = True
    unused = {
        **_NO_RAMP,
        **_NO_STEPS,
        **dict.fromkeys(("beta", "beta_trial"), "constrained paths project a Slater determinant without end"),
        "channel": "constrained paths work in only one channel for each model",
        "tau_max": "constrained paths have no dynamics",
    }
    defaults = {"trial": "auto"}

    slater_name = "The constrained-path method"
    slater_settings = "density", "method"
    shorter_axis = "lower back_propagation"

    def trial_time(self, values: Values) -> float:
        return math.inf

    def default_step(self, geometry: Geometry, u: float) -> float:
        return walker_step(geometry, u)

    def schedule(self, values: Values, step: float, geometry: Geometry) -> Schedule:
        steps = fewest_steps(back_propagation_time(values, energy_scale(geometry, values["U"])), step)
        return trotter_schedule(2 * steps * step, step, values["U"], None, 0.0)

    def for_dynamics(self, schedule: Schedule, values: Values, step: float) -> Schedule:
        cause = "the constraint is made for the ground state, and would distort the decay of excited states"
        remedy = "Turn dynamics off, or use method='projector' or 'variational'"
        raise conflict(f"Constrained paths give no dynamics: {cause}. {remedy}.", "dynamics", "method")

    def length(self, schedule: Schedule, values: Values) -> float:
        return float(schedule.gaps.sum())


def back_propagation_time(values: Values, scale: float) -> float:
    return float(values["back_propagation"] or _USUAL_BACK_PROPAGATION / scale)


ANSATZ_OF = {
    "aqmc": Ramped(),
    "dqmc": Thermal(),
    "projector": Ansatz(),
    "variational": Layered(),
    "constrained_path": Constrained(),
}
