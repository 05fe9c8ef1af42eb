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


def _orbitals(p: Parameters, changes: dict[str, Any]) -> ndarray:
    orbitals, _ = model_of(quietly_replaced(p, **changes | {"layers": None})).trial_factor
    return orbitals


def _least_overlap(first: ndarray, second: ndarray) -> float:
    """The cosine of the largest angle between two sets of orbitals [spin, site, column]."""
    cosines = np.linalg.svd(first.conj().mT @ second, compute_uv=False)
    filled = np.round((np.abs(first) ** 2).sum(axis=(1, 2))).astype(int)  # the other columns are padding
    return float(min(own[:count].min(initial=1) for own, count in zip(cosines, filled, strict=True)))
