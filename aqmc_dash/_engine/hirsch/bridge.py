"""The bridge link (Shi and Zhang, PRE 93, 033303), in a form that leaves the Markov chain untouched.

An observable diverges where the weight W vanishes, so under |W| its variance can be infinite. We therefore measure a
copy of the configuration in which one random field of the adjacent slice is flipped. Such copies s are distributed as
|W(s)| f(s), where f(s) is the mean of |W(s flipped at j) / W(s)| over the sites j of that slice. Weighting them with
phase / f is exact, and f diverges where the observables do, so their product stays finite.
"""

from typing import Any

from numpy import ndarray

from ..._model.problem_arrays import HirschField
from ..delayed import VANISHING_RATIO, sherman_morrison
from ..dense import copy
from ..jit import inlined, kernel
from .flips import delta, flip_ratio


@inlined
def _site(hirsch: HirschField, chance: float) -> int:
    return hirsch.updated[int(chance * hirsch.updated.size)]


@kernel
def mean_flip_ratio(hirsch: HirschField, time: int, fields: ndarray, rho: ndarray, work: ndarray) -> float:
    """f of this slice. Only the diagonal of `rho` is read."""
    total = 0.0
    for site in hirsch.updated:
        total += abs(flip_ratio(hirsch, time, site, fields[site], rho, site))
    return total / hirsch.updated.size


def open_bridge(
    hirsch: HirschField, time: int, fields: ndarray, chance: float, rho: ndarray, bridged: ndarray, work: ndarray
) -> Any:
    """Flip the field that this random number picks, and put its rho into `bridged`. Returns the change in phase over f.

    That is 0 if the flipped configuration has no weight, and `bridged` is then not filled. `work` is a matrix to spare.
    """
    n = fields.size
    site = _site(hirsch, chance)
    field = fields[site]
    fields[site] = 1 - field
    ratio = flip_ratio(hirsch, time, site, field, rho, site)
    if abs(ratio) < VANISHING_RATIO:
        return 0 * ratio
    for spin in range(rho.shape[0]):
        copy(bridged[spin], rho[spin], n, n)
        sherman_morrison(bridged[spin], n, site, delta(hirsch, time, spin, site, field))
    return ratio * (1 / (abs(ratio) * mean_flip_ratio(hirsch, time, fields, bridged, work)))


def close_bridge(hirsch: HirschField, fields: ndarray, chance: float) -> None:
    """Flip that field back."""
    site = _site(hirsch, chance)
    fields[site] = 1 - fields[site]
