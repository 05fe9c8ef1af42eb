"""Whether the settings of a trial state may follow their gradient, which knows nothing of jumps in that state."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._errors import ParameterError
from ..._parameters import Parameters, model_of, quietly_replaced
from .candidate import Candidate

_LEAST_OVERLAP = 0.9  # of any orbital with the other state. On one branch of a mean field, it is usually above 0.99.


def moves_smoothly(p: Parameters, before: Candidate, after: Candidate) -> bool:
    """Whether the moved trial state continues the earlier one, and those from which its derivative is taken.

    A stripe or a Néel trial can pass through an open shell as its fields change, and a mean field can jump to another
    solution, whose energy is then higher at every depth.
    """
    settings = after.changes()
    others = [before.changes()]
    for name, spacing in after.spacings().items():
        others += [settings | {name: settings[name] + sense * spacing} for sense in (-1, 1)]
    try:
        orbitals = _orbitals(p, settings)
        return all(_least_overlap(orbitals, _orbitals(p, other)) >= _LEAST_OVERLAP for other in others)
    except ParameterError:
        return False


def _orbitals(p: Parameters, changes: dict[str, Any]) -> list[ndarray]:
    """The filled orbitals [site, electron] of each spin."""
    model = model_of(quietly_replaced(p, **changes | {"layers": None}))
    padded, _ = model.trial_factor
    return [own[:, :count] for own, count in zip(padded, model.electrons, strict=True)]


def _least_overlap(first: list[ndarray], second: list[ndarray]) -> float:
    """The cosine of the largest angle between the orbitals of two states."""
    overlaps = (one.conj().T @ other for one, other in zip(first, second, strict=True))
    return float(min(np.linalg.svd(overlap, compute_uv=False).min(initial=1) for overlap in overlaps))
