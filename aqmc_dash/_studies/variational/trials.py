"""The trial states that enter the search."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._model.mean_field import Filling, Wave, energy_of_free_state, typical_hopping, usual_trial_u, waves_to_try
from ..._model.trials import TRIALS, is_closed_shell, levels_of
from ..._parameters import Parameters, changed_values, model_of
from ..._work.gradients import MeanFieldOutcome
from .candidate import Candidate

_MOST_MEAN_FIELDS = 4


def mean_field_u(p: Parameters) -> float:
    return usual_trial_u(model_of(p).lattice, p.U) if p.trial_u is None else p.trial_u


def waves_to_survey(p: Parameters) -> list[Wave]:
    """The waves from which mean fields are grown. There are none if the user has chosen the trial state."""
    model = model_of(p)
    if model.trial.kind.searched or (model.trial.kind.self_consistent and p.trial_qx is None):
        return waves_to_try(model.lattice, Filling(p.U, model.electrons))
    return []


def _trials(p: Parameters, solutions: Sequence[MeanFieldOutcome]) -> Iterator[tuple[dict[str, Any], bool, float]]:
    """Each trial's parameters, whether it is ordered, and its handicap."""
    model = model_of(p)
    if not solutions:
        own = {name: value for name, value in model.trial.settings.items() if np.ndim(value) == 0}
        yield {"trial": p.trial} | own | ({"trial_u": mean_field_u(p)} if "trial_u" in own else {}), bool(own), 0.0
        return
    closed = is_closed_shell(levels_of(model.lattice.hopping), model.electrons)
    if has_free := closed and model.trial.kind.searched:
        yield (
            {"trial": "free"},
            False,
            (energy_of_free_state(model.lattice, Filling(mean_field_u(p), model.electrons)) - min(solutions).energy)
            / model.sites,
        )
    unit, energies = typical_hopping(model.lattice), list[float]()
    # Rounding keeps the order of solutions that a symmetry makes equal.
    for solution, wave in sorted(zip(solutions, waves_to_survey(p), strict=True), key=lambda s: round(s[0].energy, 6)):
        is_new = all(abs(solution.energy - known) > 2e-5 * unit * model.sites for known in energies)
        if is_new and len(energies) < _MOST_MEAN_FIELDS and not (has_free and solution.spread < 1e-3 * unit):
            energies.append(solution.energy)
            seed = {"trial_u": mean_field_u(p), "trial_qx": wave.qx, "trial_qy": wave.qy, "trial_phase": wave.phase}
            handicap = (solution.energy - energies[0]) / model.sites
            yield {"trial": "mean_field"} | seed, solution.magnetic or not closed, handicap


def candidates(p: Parameters, solutions: Sequence[MeanFieldOutcome]) -> list[Candidate]:
    """`solutions` belong to `waves_to_survey`. A setting of the trial that the user has given is left as it is."""
    found = []
    for trial, ordered, handicap in _trials(p, solutions):
        adjusted = [name for name in TRIALS[trial["trial"]].adjustable if name not in changed_values(p)]
        found.append(Candidate.new(trial, adjusted, ordered, handicap, layers=1))
    return found
