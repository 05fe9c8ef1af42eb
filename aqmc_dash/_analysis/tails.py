"""Whether a few rare samples dominate an estimate, so that its error bar cannot be trusted.

The error bar of a mean assumes that the mean is Gaussian. The first correction to that is its skewness, which is near
0 if many bins contribute alike, and near 1 if one bin outweighs all the others. A skewed mean usually comes out too
small, with too small an error, because the largest samples have not been drawn yet.
"""

from collections.abc import Collection

import numpy as np
import xarray as xr
from numpy import ndarray

from .._engine.observables import CORRELATIONS
from .._model.dynamics import TIME_CORRELATIONS
from .._model.mean_field import typical_hopping
from .._model.model import Model

_USUAL, _ACROSS = 0.45, 0.2  # the skewness from which we warn, in general and for `heavy_tailed` quantities
# Below the first |U| / t, error bars were found to cover in spite of a skew. From the second on, the limits above hold.
_COUPLINGS, _AT_WEAK_COUPLING = (2.5, 4.0), 0.92
_CHANCE = 4.5  # standard deviations of the skewness of Gaussian bins
_FEWEST_BINS = 16
_ROUNDING = 1e-9
TAIL_WARNING = "A few rare samples dominate"


def family_of(name: str) -> str:
    """The correlation that a variable is derived from, or else the variable itself."""
    name = name.removeprefix("staggered_").removesuffix("_at_target").replace("_imag", "")
    for key, timed in TIME_CORRELATIONS.items():
        if name.startswith(key) or name == timed.susceptibility:
            return key
    matches = (key for key, entry in CORRELATIONS.items() if name.startswith(key) or name == entry.transform)
    return max(matches, key=len, default=name)


def heavy_tailed(model: Model) -> Collection[str]:
    """The correlations across the direction that the auxiliary field singles out. Symmetry may replace spin_xx."""
    if model.couples_to_spin:
        return () if model.spins_alike else ("spin_xx", "total_spin", "total_spin_squared")
    return ("pair_tau", *(name for name, entry in CORRELATIONS.items() if entry.electrons == 2))


def skewness_limits(model: Model) -> dict[str, float]:
    """The skewness from which we warn, for each `heavy_tailed` family, and under "" for all others."""
    coupling = abs(model.u) * model.lattice.u_scale.max() / typical_hopping(model.lattice)
    usual, across = (float(np.interp(coupling, _COUPLINGS, [_AT_WEAK_COUPLING, end])) for end in (_USUAL, _ACROSS))
    return {"": usual} | dict.fromkeys(heavy_tailed(model), across)


def is_skewed(samples: ndarray, limit: float) -> bool:
    """From the jackknife samples of a variable. Among many entries some are skewed by chance, so a tenth must be."""
    bins = len(samples) - 1
    pulls = samples[1:].reshape(bins, -1)[:, :: max(samples[0].size // 2000, 1) | 1]
    pulls = pulls - pulls.mean(axis=0)
    squares = pulls * pulls
    variance = squares.sum(axis=0)
    varies = variance > _ROUNDING**2
    if bins < _FEWEST_BINS or not varies.any():
        return False
    skewness = np.abs((squares * pulls).sum(axis=0)[varies]) / variance[varies] ** 1.5
    return bool(np.quantile(skewness, 0.9, method="higher") > max(limit, _CHANCE * np.sqrt(6) / bins))


def tail_doubts(names: Collection[str], model: Model) -> list[str]:
    if not names:
        return []
    remedy = f"Run many more sweeps, or {'use fewer layers' if model.method.layered else 'lower beta'}"
    if set(names) & set(heavy_tailed(model)):
        other = "charge" if model.couples_to_spin else "spin"
        remedy += f", or compare with channel={other!r}, which does not have this tail but has a worse sign"
    return [
        f"{TAIL_WARNING} {', '.join(names)}. The error bars there, and of what is derived from it, may be "
        f"too small. {remedy}."
    ]


def is_doubtful(result: xr.Dataset, name: str) -> ndarray:
    """For each point of a result, whether its warnings call this variable's error bar into doubt."""
    if "doubtful" not in result:
        return np.zeros(result["sign"].shape, bool)
    names = np.char.add(np.char.add(" ", np.asarray(result["doubtful"].values, str)), " ")
    return np.char.find(names, f" {family_of(name)} ") >= 0
