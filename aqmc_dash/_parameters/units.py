"""Limits on energies and times, which follow the model's own unit of energy.

They never tighten. A value that is valid at a hopping of 1 is valid at any hopping.
"""

from typing import Any

from .._errors import ParameterError, conflict
from .hints import shown

WIDEST_UNIT = 1e6  # the hopping may be so many times larger or smaller than 1, which admits meV, kelvin and hartree

# The largest size of each, at a hopping of 1.
ENERGY_LIMITS = {
    "U": 100, "mu": 1000, "zeeman": 100, "u_max": 1e4, "trial_spin": 100, "trial_charge": 100, "trial_u": 100,
    "target_error": 100, "trap": 100, "V": 100, "hund": 100,
}  # fmt: skip
TIME_LIMITS = {"beta": 1000, "dtau": 2, "tau_max": 100, "back_propagation": 50, "release": 50, "beta_trial": 1e6}
LIMITS = ENERGY_LIMITS | TIME_LIMITS


def widest(name: str) -> float:
    """The largest size that this parameter can have in any unit."""
    return LIMITS[name] * WIDEST_UNIT


def limit_of(name: str, scale: float) -> float:
    """The largest size that this parameter can have in a model with this scale of energy."""
    return LIMITS[name] * max(1, scale if name in ENERGY_LIMITS else 1 / scale)


def past_limit(name: str, value: float, given: Any, *hoppings: str) -> ParameterError:
    """`hoppings` are the parameters that set the unit."""
    unit = "times the hopping" if name in ENERGY_LIMITS else "over the hopping"
    if value < 0:
        message = f"{name} must be at least {-LIMITS[name]:g} {unit}, not {shown(given)}. Raise it."
    else:
        remedy = "Or use inf" if name == "beta_trial" else "Lower it"
        message = f"{name} must be at most {LIMITS[name]:g} {unit}, not {shown(given)}. {remedy}."
    return conflict(message, name, *hoppings)
