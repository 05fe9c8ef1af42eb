"""The exact energies beside which the page sets those of constrained paths. A worker solves for them."""

import pickle
from collections.abc import Sequence

from numpy import ndarray

from ..._exact.exact_curves import ground_energies
from ..._exact.solver import MAX_EXACT_SITES, MAX_GROUND_STATE_SITES
from ..._parameters import SAMPLING, Parameters, changed_values, model_of
from .view_jobs import ViewJobs


def solved_ground_states(jobs: ViewJobs, settings: Sequence[Parameters], live: bool) -> list[float]:
    """One energy for each, or none while they are not ready, or if a lattice is too large.

    The largest take a worker for many seconds. So they wait while the run is `live`.
    """
    if max(model_of(p).sites for p in settings) > (MAX_EXACT_SITES if live else MAX_GROUND_STATE_SITES):
        return []
    models = [{name: value for name, value in changed_values(p).items() if name not in SAMPLING} for p in settings]
    found = jobs.computed("ground states", pickle.dumps(models), ground_energies, models)
    return found.tolist() if isinstance(found, ndarray) else []
