"""What happens when rounding errors grow too large between two stabilisations of the Green function."""

from collections.abc import Callable
from typing import NamedTuple

from ..._analysis.tally import MAX_DRIFT
from ..._errors import NumericalError


class Tolerance(NamedTuple):
    usual: float  # with more drift than this, the work is done again
    last: float  # what is accepted when every slice is stabilised already, so that no remedy is left
    failure: str  # the message if even that is exceeded


SWEEP = Tolerance(
    MAX_DRIFT,
    1e-2,
    "The Green function loses all precision within one time slice. Lower dtau, U or beta, or, for a Slater trial, "
    "use a finite beta_trial.",
)
# This drift is the norm of a whole row, and no error is carried into the Markov chain.
DYNAMICS = Tolerance(1e-5, 1e-2, "G(tau) loses all precision within one time slice. Lower dtau or U.")
# These samples only steer the optimisation, and enter no result.
GRADIENT = Tolerance(1e-4, 1.0, "The Green function loses all precision within one layer. Lower U.")


def until_stable(attempt: Callable[[int, float], bool], interval: int, tolerance: Tolerance) -> int:
    """Halve the slices between stabilisations until `attempt(interval, max_drift)` succeeds. Returns that interval."""
    while not attempt(interval, tolerance.usual if interval > 1 else tolerance.last):
        if interval == 1:
            raise NumericalError(tolerance.failure)
        interval //= 2
    return interval
