"""Names for people, so that no identifier appears as a label."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from ..._engine.observables import CORRELATIONS
from ..._parameters import CHOICES, NAMES, Parameters, declared, model_of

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
_QUANTITIES = {name: f"“{entry.label}”" for name, entry in CORRELATIONS.items()} | {
    "total_spin_squared": "the total spin",
    "kinetic_energy": "the kinetic energy",
    "double_occupancy": "the double occupancy",
    "energy_at_target": "the energy at the target density",
    "green_tau": "G(τ)",
    "removal_tau": "G(τ) of a hole",
    "green_down_tau": "G(τ) of spin down",
    "removal_down_tau": "G(τ) of a hole of spin down",
    "spin_tau": "the spin correlation in τ",
    "density_tau": "the density correlation in τ",
    "pair_tau": "the pair correlation in τ",
}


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
    if value is None or np.ndim(value):
        return f"{symbol(name)}: {'none' if value is None else 'own'}"
    return f"{symbol(name)} = {minus(f'{value:.4g}').replace('inf', '∞')}"


def in_words(remark: str) -> str:
    """A remark that begins with a parameter's name, with the label of its control in place of the name."""
    name, _, rest = remark.partition(" ")
    return f"“{declared(name).label}” {rest}" if name in NAMES else remark


def quantities_in_words(text: str) -> str:
    """With the names of variables replaced by their labels."""
    return re.sub(r"\b[a-z]+(?:_[a-z]+)+\b|\bgreen\b", lambda name: _QUANTITIES.get(name[0], name[0]), text)


def model_name(p: Parameters, varied: Collection[str] = ()) -> str:
    """The few settings that tell runs apart, without those that a scan varies."""
    model = model_of(p)
    geometry = model.geometry
    kind = [] if p.lattice == declared("lattice").default else [geometry.kind.label.lower()]
    shape = ["cylinder"] * (min(geometry.shape) > 2 and sum(geometry.wraps) == 1)
    parts = {
        "size": " ".join([f"{p.nx}×{p.ny}", *kind, *shape]) if geometry.kind.periodic else f"{model.sites} sites",
        "U": setting("U", p.U),
        "target_density": setting("density", p.density) if p.mu is None else setting("mu", p.mu),
        "beta": "" if model.method.layered else setting("beta", p.beta),
    }
    return ", ".join(text for name, text in parts.items() if text and name not in varied)
