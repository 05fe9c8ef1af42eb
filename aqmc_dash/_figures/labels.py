"""Names for people, so that no identifier appears as a label."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._files.summary import without_noise
from .._model.meanings import is_taken
from .._parameters import CHOICES, NAMES, declared

_SYMBOLS = {
    "beta": "β",
    "dtau": "Δτ",
    "density": "n",
    "target_density": "n",
    "beta_trial": "trial β",
    "u_max": "ramp height",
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
    "u_max": "Ramp height",
    "race": "Nothing: one race",
    "correlations": "Edge correlations",
    "flux": "Flux insertion",
    "berry": "Berry flux",
    "auto": "Automatic",
}
_CONTENDERS = {name: method.label for name, method in CHOICES["method"].items()} | {"aqmc_cold": "AQMC, cold trial"}
_SIGN_OF_ZERO = re.compile(r"(?<![\w.])-(?=0(\.0+)?(?!\.?\d))")
_MOST_OPERATORS = 3  # that a label names


def minus(text: str) -> str:
    """With true minus signs, and none before a number that was rounded to zero."""
    return _SIGN_OF_ZERO.sub("", text).replace("-", "−")


def in_words(name: str) -> str:
    """One of our own names without its underscores. A name that the user gave stays as it is."""
    return name.replace("_", " ") if is_taken(name) else name


def is_own_contender(name: str) -> bool:
    """Whether the user named it, and not `contenders`."""
    return name not in _CONTENDERS


def symbol(name: str) -> str:
    """The short name of a parameter or of a scan's dimension, as in "β = 4"."""
    return _SYMBOLS.get(name) or (declared(name).label if name in NAMES else in_words(name))


def option_label(name: str, option: str) -> str:
    """One option of a parameter, or one label along a scan's dimension."""
    if name == "contender":
        return str(_CONTENDERS.get(option, option))
    table = CHOICES.get(name, {})
    if option in table:
        return str(table[option].label)
    words = option.replace("_", " ")
    return _OPTIONS.get(option, words[:1].upper() + words[1:])


def setting(name: str, value: Any) -> str:
    """One value of a parameter or of a scan's dimension, such as "β = 4" or "DQMC"."""
    if isinstance(value, str):
        if name in ("contender", *CHOICES):
            return option_label(name, value)
        return f"{symbol(name)}: {option_label(name, value).lower() if name in NAMES else value}"
    if isinstance(value, Mapping):  # the user's operators
        return f"operators: {', '.join(list(value)[:_MOST_OPERATORS])}"
    if value is None or np.ndim(value):
        return f"{symbol(name)}: {'none' if value is None else 'own'}"
    return f"{symbol(name)} = {minus(f'{without_noise(value):.4g}').replace('inf', '∞')}"
