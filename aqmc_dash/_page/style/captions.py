"""Names for people, so that no identifier appears as a label."""

import re
from collections.abc import Collection

from ..._figures.labels import setting
from ..._figures.quantities import QUANTITIES
from ..._model.directions import PLANE
from ..._parameters import Parameters, declared, model_of
from ..._sums.wick_table import CORRELATIONS

_IN_WORDS = {
    **{name: f"the {label}" for name, label in QUANTITIES.items()},
    **{name: f"“{entry.label}”" for name, entry in CORRELATIONS.items()},
    "total_spin_squared": "the total spin",
    "kinetic_energy": "the kinetic energy",
    "energy_at_target": "the energy at the target density",
    "green_tau": "G(τ)",
    "removal_tau": "G(τ) of a hole",
    "green_down_tau": "G(τ) of spin down",
    "removal_down_tau": "G(τ) of a hole of spin down",
}


def quantities_in_words(text: str) -> str:
    """With the names of variables replaced by their labels."""
    return re.sub(r"\b[a-z]+(?:_[a-z]+)+\b|\bgreen\b", lambda name: _IN_WORDS.get(name[0], name[0]), text)


def model_name(p: Parameters, varied: Collection[str] = ()) -> str:
    """The few settings that tell runs apart, without those that a scan varies."""
    model = model_of(p)
    geometry = model.geometry
    kind = [] if p.lattice == declared("lattice").default else [geometry.kind.label.lower()]
    is_cylinder = geometry.axes == PLANE and min(geometry.shape) > 2 and sum(geometry.wraps) == 1
    shape = ["cylinder"] if is_cylinder else []
    cells = "×".join(map(str, geometry.shape))
    parts = {
        "size": " ".join([cells, *kind, *shape]) if geometry.kind.periodic else f"{model.sites} sites",
        "U": setting("U", p.U),
        "target_density": setting("density", p.density) if p.mu is None else setting("mu", p.mu),
        "beta": setting("beta", p.beta) if model.ansatz.uses("beta") else "",
    }
    return ", ".join(text for name, text in parts.items() if text and name not in varied)
