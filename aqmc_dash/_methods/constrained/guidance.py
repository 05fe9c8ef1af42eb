"""Which walkers are favoured. The weights make up for all of it, so it changes only the noise.

Walkers are guided by their overlap, times sqrt(1 + z) for each spin, times a factor that favours a low local energy.
Here z is (a reach / the distance from the node)^2. The guiding function then does not vanish at the node. If it did,
the few walkers that came near and left again would have weights of infinite variance.
"""

import numpy as np
from numpy import ndarray

from ..._errors import NumericalError
from ..._model.model import Model

# The local energy forgets its past at a rate of about so many t, plus half of |U|.
_FORGETTING = 6.0
# A walker of low local energy will have more descendants. To favour it by half of that, in the logarithm, shares the
# noise equally between the branching and the mixed estimate. It matters from about 100 sites on.
FORESEEN_SHARE = 0.5
_TRUSTED_ENERGIES = 2.0  # interquartile ranges around the median; beyond them the node is near, and nothing is foreseen
_USUAL_SPREADS = 0.85  # this share of the walkers counts as far from the node
SQUARED_REACH = 3.0  # of the node, over that of a sweep; with less, too few released walkers cross it
_TINY = 1e-300


def comb(weights: ndarray, order: ndarray, teeth: int, offset: float) -> ndarray:
    """How many copies each walker gets from evenly spaced teeth. Neighbours in this order make up for each other."""
    reached = np.cumsum(weights[order])
    passed = np.minimum(np.floor(reached * (teeth / reached[-1]) + offset).astype(np.int64), teeth)
    passed[reached == reached[-1]] = teeth
    copies = np.empty_like(passed)
    copies[order] = passed
    copies[order[1:]] -= passed[:-1]
    return copies


def _shelter(nearness: ndarray) -> ndarray:
    """The guiding function over the overlap."""
    return np.asarray(np.sqrt((1 + nearness[:, 0]) * (1 + nearness[:, 1])))


def correlation_time(model: Model) -> float:
    """Of the local energy."""
    return 1 / (_FORGETTING * model.energy_scale + model.strongest / 2)


class Guidance:
    def __init__(self, model: Model, sweep_time: float) -> None:
        self._correlation_time = correlation_time(model)
        self._nearness_per_spread = SQUARED_REACH * model.strongest * sweep_time

    def nearness(self, spreads: ndarray) -> tuple[ndarray, ndarray]:
        """[walker, spin]: z, and the factor on the force bias, which loses z / (1 + z) of its diverging part."""
        rank = int(_USUAL_SPREADS * len(spreads))
        excess = np.maximum(spreads - np.partition(spreads, rank, axis=0)[rank], 0)
        nearness = excess * self._nearness_per_spread
        return nearness, 1 - excess / np.maximum(spreads, _TINY) * nearness / (1 + nearness)

    def combed(self, weights: ndarray, energies: ndarray, nearness: ndarray, offset: float) -> tuple[ndarray, ndarray]:
        """The parent and the weight of each walker, once the light ones have given way to copies of the heavy ones."""
        count = len(weights)
        order = np.argsort(energies)
        low, median, high = energies[order[[count // 4, count // 2, 3 * count // 4]]]
        limit = _TRUSTED_ENERGIES * (high - low)
        excess = np.minimum(np.maximum(energies - median, -limit), limit)
        promise = np.exp(-FORESEEN_SHARE * self._correlation_time * excess)
        promise *= _shelter(nearness)
        worth = np.abs(weights) * promise
        total = worth.sum()
        if not 0 < total < np.inf:
            raise NumericalError("Every walker was dropped, or their weights overflowed. Raise walkers, or lower dtau.")
        copies = comb(worth, order, count, offset)
        parents = np.arange(count)
        parents[copies == 0] = np.repeat(parents, np.maximum(copies - 1, 0))
        return parents, weights[parents] * (total / count / worth[parents])

    def sample(self, weights: ndarray, spreads: ndarray, count: int, offset: float) -> tuple[ndarray, ndarray]:
        """At most so many walkers, with weights that add up to about that count, and that stand for all."""
        shelter = _shelter(self.nearness(spreads)[0])
        worth = weights * shelter
        copies = comb(worth, np.arange(len(worth)), count, offset)
        chosen = np.flatnonzero(copies)
        return chosen, copies[chosen] * worth.mean() / shelter[chosen]
