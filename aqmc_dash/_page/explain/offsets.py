"""Why an energy lies off the line that is drawn beside it."""

import math

from ..._analysis.bands import filling
from ..._model.model import Model
from ..._parameters import Parameters, model_of

_OFF = 2.0  # standard errors
_NEGLIGIBLE = 1e-4  # per site: published energies have no more digits
_MOST_SIGMAS = 1000  # beyond this the error bar is rounding, and a count of sigmas means nothing
_MOST_SITES = 400  # for finding the free levels without keeping the page waiting


def _starts_from_open_shell(p: Parameters, model: Model) -> bool:
    kind = model.trial.kind
    has_own_order = model.trial.time and (kind.settings or kind.closes_shells)
    if has_own_order or model.thermal or model.sites > _MOST_SITES:
        return False
    return bool(filling(p).open_shell)


def causes(p: Parameters) -> list[str]:
    """What keeps the energy of these settings above the ground state's, with the largest cause first."""
    model = model_of(p)
    if model.ansatz.uses("layers"):
        return ["a finite number of layers leaves some excited states in it, and more layers remove them"]
    found = []
    if _starts_from_open_shell(p, model):
        agent = "the interaction" if model.has_pairs else "U"
        mixture = "the free shell is open, so the trial state mixes many states"
        found.append(f"{mixture}, which {agent} separates only slowly")
    if not model.thermal:
        found.append(f"at the finite β = {p.beta:g} the projection has not yet removed all excited states")
    else:
        found.append(f"at the finite β = {p.beta:g} the state is thermal, with a temperature of {1 / p.beta:.2g}")
    if not model.free:
        found.append(f"the time step Δτ = {model.schedule.dtau:.2g} adds an error, which a scan over Δτ removes")
    return found


def why_off(p: Parameters, energy: float, error: float, line: float, source: str, ground_state: bool = True) -> str:
    """A sentence to follow "The energy", or nothing if it lies on the line within its error."""
    gap = energy - line
    if not (math.isfinite(gap) and math.isfinite(error)) or abs(gap) < max(_OFF * error, _NEGLIGIBLE):
        return ""
    sigmas = f" ({abs(gap) / error:.0f}σ)" if abs(gap) < _MOST_SIGMAS * error else ""
    where = f"lies {abs(gap):.2g}{sigmas} {'above' if gap > 0 else 'below'} the reference “{source}”"
    if not ground_state:
        return f"{where}. That figure has its own error, and its own time step and density, which may differ from ours."
    if model_of(p).ansatz.is_constrained:
        return f"{where}. Its error bar leaves out the biases of the constraint, the time step and the population."
    if gap > 0:
        *first, last = causes(p)
        listed = "; ".join([*first, f"and {last}"]) if first else last
        return f"{where}, because {listed}."
    mixes = "" if model_of(p).slater else ", and a run at fixed μ mixes particle numbers, which can lower it a little"
    return f"{where}. Noise does that in one run of 40 or fewer, a line that is not exact may be too high{mixes}."
