"""Whether a window lies in the ground state."""

import numpy as np

from ..table import Table

# At tau = 0 these are equal-time correlations, measured at the edge of the window and not in its middle.
_TWINS = {"removal_tau": "green", "spin_tau": "spin_zz", "density_tau": "density_density"}
_TOLERANCE = 0.002  # a smaller difference is below the error bars of most runs
_SIGMAS = 4  # there are many displacements, and one of them will differ by 3


def projection_doubts(table: Table) -> list[str]:
    """In the ground state it would not matter where in the window an equal-time correlation is measured."""
    worst = 0.0
    for edge, middle in _TWINS.items():
        miss = np.abs(table[edge][0] - table[middle])
        beyond = miss > _TOLERANCE + _SIGMAS * np.hypot(table[f"{edge}_err"][0], table[f"{middle}_err"])
        worst = max(worst, miss[beyond].max(initial=0))
    if not worst:
        return []
    return [
        f"The projection has not converged: correlations at the edge of the window differ by {worst:.1g} from those "
        "in its middle, so those in imaginary time are not yet the ground state's. Project for longer, with a larger "
        "beta or more layers."
    ]
