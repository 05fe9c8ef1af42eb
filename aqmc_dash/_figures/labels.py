"""Names for people, so that no identifier appears as a label."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._parameters import CHOICES, NAMES, declared

_SYMBOLS = {
    "beta": "β",
    "dtau": "Δτ",
    "density": "n",
    "target_density": "n",
    "beta_trial": "trial β",
    "mu": "μ",
    "U": "U",
    "size": "side",
    "nx": "length",
    "ny": "width",
    "nz": "height",
    "flux_width": "flux width",
    "observables": "operators",
}
# Options whose own words would not do. All others are capitalised.
_OPTIONS = {
    "beta": "Imaginary time β",
    "U": "Interaction U",
    "dtau": "Time step Δτ",
    "race": "Nothing: one race",
    "correlations": "Edge correlations",
    "flux": "Flux insertion",
    "berry": "Berry flux",
    "auto": "Automatic",
    "aqmc_cold": "AQMC, cold trial",
}
_MOST_OPERATORS = 3  # that a label names


def minus(text: str) -> str:
    """With true minus signs."""
    return text.replace("-", "−")


def symbol(name: str) -> str:
    """The short name of a parameter or of a scan's dimension, as in "β = 4"."""
    return _SYMBOLS.get(name) or (declared(name).label if name in NAMES else name.replace("_", " "))


def option_label(name: str, option: str) -> str:
    """One option of a parameter, or one label along a scan's dimension."""
    table = CHOICES.get("method" if name == "contender" else name, {})
    if option in table:
        return str(table[option].label)
    words = option.replace("_", " ")
    return _OPTIONS.get(option, words[:1].upper() + words[1:])


def setting(name: str, value: Any) -> str:
    """One value of a parameter or of a scan's dimension, such as "β = 4" or "DQMC"."""
    if isinstance(value, str):
        label = option_label(name, value)
        return label if name in ("contender", *CHOICES) else f"{symbol(name)}: {label.lower()}"
    if isinstance(value, Mapping):  # the user's operators
        return f"operators: {', '.join(list(value)[:_MOST_OPERATORS])}"
    if value is None or np.ndim(value):
        return f"{symbol(name)}: {'none' if value is None else 'own'}"
    return f"{symbol(name)} = {minus(f'{value:.4g}').replace('inf', '∞')}"
