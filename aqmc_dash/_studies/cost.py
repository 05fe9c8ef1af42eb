"""What a run will cost, from the parameters alone.

The times are a fit to one 2023 server core. They depend on no clock, so the warm-up may use them too.
"""

from collections.abc import Sequence

import numpy as np
import psutil

from .._errors import ParameterError
from .._parameters import Parameters, model_of

WORKER_BYTES = 200 * 2**20  # Python, NumPy and the compiled engine
_TUNING_SECONDS = 0.08  # of core time for each warm-up sweep asked for; it gives small lattices more sweeps


def _element_cost(p: Parameters) -> tuple[int, int]:
    """The determinants computed and the doubles per matrix element, without building the lattice."""
    one_spin = p.U < 0 and p.trial == "free" and (p.flux == 0 or p.flux_spins == "equal")
    phases = p.lattice == "pi_flux" or p.flux or p.twist_x % 1 or p.twist_y % 1 or np.iscomplexobj(p.hopping)
    return 1 if one_spin else 2, 2 if phases or p.channel == ("charge" if p.U > 0 else "spin") else 1


def slice_seconds(p: Parameters) -> float:
    sites, (spins, doubles) = model_of(p).sites, _element_cost(p)
    cubic = 7e-11 if p.lattice == "square" and not p.flux else 2.2e-10
    return spins * doubles**1.7 * (5e-7 + 8e-9 * sites**2 + cubic * sites**3)


def sweep_seconds(p: Parameters) -> float:
    """One sweep on one core, with the usual extra passes near the measurement point."""
    slices = model_of(p).schedule.slices
    return slice_seconds(p) * (slices * 1.2 if p.method == "dqmc" else slices + min(2 * slices, 100))


def run_seconds(p: Parameters) -> float:
    """Of core time, with tuning at its usual length; infinite without a sweep count."""
    if p.U == 0:
        return 0.0
    warmup = max(p.warmup, model_of(p).tuned * tuning_budget(p) / 3)
    return p.chains * (warmup * _pass_seconds(p) + (p.sweeps or np.inf) * sweep_seconds(p))


def _pass_seconds(p: Parameters) -> float:
    return slice_seconds(p) * model_of(p).schedule.slices


def tuning_budget(p: Parameters) -> int:
    """The most sweeps per chain that the warm-up may take."""
    return int(p.warmup * np.clip(_TUNING_SECONDS / (p.chains * _pass_seconds(p)), 10, 250))


def first_interval(p: Parameters) -> int:
    """Slices between stabilisations, before any drift has been seen: 10 at U = 4 and dtau = 0.1."""
    step = model_of(p).schedule.dtau
    spread = 8 * step + 2 * np.arccosh(np.exp(step * abs(p.U) / 2))
    return int(np.clip(21.5 / spread, 1, 20))


def memory_bytes(points: Sequence[Parameters], workers: int) -> float:
    """The peak over this process and its workers."""
    held = largest = 0.0
    for p in points:
        sites, slices, (spins, doubles) = model_of(p).sites, model_of(p).schedule.slices, _element_cost(p)
        matrices = 2 * spins * (slices / first_interval(p) + 4) + 30
        # A sweep that is redone has a second stack, twice as long.
        largest = max(largest, 3 * 8 * doubles * sites**2 * matrices + 24 * slices * sites)
        held += 64 * sites**2 + p.chains * (2 * slices * sites + 64 * 8 * 4 * 42 * sites + 2e5)
    return held + min(workers, sum(p.chains for p in points)) * (largest + WORKER_BYTES)


def check_memory(points: Sequence[Parameters], workers: int) -> None:
    needed, present = memory_bytes(points, workers), psutil.virtual_memory().total
    if needed > present:
        raise ParameterError(
            "nx",
            f"This needs about {needed / 2**30:,.0f} GB of memory, and the machine has {present / 2**30:.0f} GB. "
            "Use fewer sites, slices, chains or scan points.",
        )
