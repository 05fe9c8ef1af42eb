"""A fixed model of how much work a sweep is. It decides the length of the warm-up, and so every seeded number.

Its unit is a second on a nominal core. It reads no clock and is never fitted again, because any change here
changes the results of seeded runs. The forecast that users see is in `_studies/forecast.py`.
"""

import numpy as np

from ..._model.cells import LATTICES
from ..._model.trials import TRIALS
from ..._parameters import Parameters, model_of

_TUNING_WORK = 0.08  # for each warm-up sweep that was asked for, so that small lattices get more sweeps


def determinants_and_doubles(p: Parameters) -> tuple[int, int]:
    """How many determinants are computed, and how many doubles make a matrix element. No matrix is built."""
    model = model_of(p)
    geometry = model.geometry
    one_spin = p.U < 0 and model.trial.kind is TRIALS["free"] and not (p.flux and geometry.flux.opposite)
    phases = geometry.kind.chern or p.flux or p.twist_x % 1 or p.twist_y % 1
    given = np.iscomplexobj(p.hopping) or np.iscomplexobj(p.bonds)
    imaginary_field = model.couples_to_spin != (p.U > 0)
    return 1 if one_spin else 2, 2 if phases or given or imaginary_field else 1


def slice_work(p: Parameters) -> float:
    """Updating one time slice. On the square lattice the kinetic step factorises, which makes it cheaper."""
    model, (determinants, doubles) = model_of(p), determinants_and_doubles(p)
    cubic = 7e-11 if model.geometry.kind is LATTICES["square"] and not p.flux else 2.2e-10
    return determinants * doubles**1.7 * (5e-7 + 8e-9 * model.sites**2 + cubic * model.sites**3)


def tuning_budget(p: Parameters) -> int:
    """The most sweeps per chain that the warm-up may take."""
    one_pass = slice_work(p) * model_of(p).schedule.slices
    return int(p.warmup * np.clip(_TUNING_WORK / (p.chains * one_pass), 10, 250))


def first_interval(p: Parameters) -> int:
    """Slices between stabilisations, before any drift has been seen. It is 10 at U = 4 and dtau = 0.1."""
    model = model_of(p)
    step, u_scale = model.schedule.dtau, model.geometry.u_scale
    strongest = abs(p.U) * (1 if u_scale is None else u_scale.max())
    spread = 8 * step + 2 * np.arccosh(np.exp(min(step * strongest / 2, 500)))
    return int(np.clip(21.5 / spread, 1, 20))
