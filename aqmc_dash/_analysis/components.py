"""Correlations of the spin and of the pseudospin, from their components along the auxiliary field and across it.

Symmetry can make the components equal, but their estimators differ. That along a real field follows the direction of
the order, which turns slowly. Those across it have heavier tails. The mean over the three directions does not depend
on where the order points, and has less noise than either. With an imaginary field, the component across it is the best.
"""

import numpy as np
from numpy import ndarray

from .._model.channel import STRONG, coupling
from .._model.model import Model
from .classes import Classes
from .sums import AVERAGED, Means


def _share_across(model: Model) -> float:
    """Of the two components across the field. At strong coupling, their tails do more harm than the slow mode."""
    if model.has_imaginary_field and model.channel != "mixed":
        return 1.0
    return 2 / 3 if coupling(model) < STRONG else 0.0


def has_pseudospin_symmetry(model: Model, mu: float) -> bool:
    """Whether pairs are as good as the charge: at half filling on a bipartite lattice, with U alone."""
    half_filled = sum(model.electrons) == model.sites if model.slater else mu == 0
    real = not (np.iscomplexobj(model.lattice.hopping) or np.iscomplexobj(model.trial_hamiltonian))
    return half_filled and real and not model.has_pairs and model.particle_hole_symmetric


class Directions:
    """Its correlations are [sample, class of pairs]."""

    def __init__(self, model: Model, classes: Classes, neel_signs: ndarray | None, mu: float) -> None:
        self._classes = classes
        self._of_spin = model.couples_to_spin and model.spins_alike
        self.pseudospin_signs = None if model.couples_to_spin or not has_pseudospin_symmetry(model, mu) else neel_signs
        self._across = _share_across(model)

    def _connected_charge(self, means: Means) -> ndarray:
        density = means.up + means.down
        return means["density_density"] - self._classes.products(density, density)

    def _charge_gain(self, means: Means) -> ndarray:
        assert self.pseudospin_signs is not None
        gain = 2 * self.pseudospin_signs * means["pair_s"] - self._connected_charge(means)
        gain[:, self._classes.on_site] = 0
        return self._across * gain

    def gain(self, means: Means, name: str) -> ndarray | float:
        """What the components across the field add to a correlation. n_up n_up holds s_z s_z and n n / 4."""
        if not (self._across and means.holds(AVERAGED)):
            return 0.0
        if self._of_spin and name in ("spin_zz", "density_up"):
            return self._across * (means["spin_xx"] - means["spin_zz"])
        if self.pseudospin_signs is not None and name in ("density_density", "density_up", "density_down"):
            return self._charge_gain(means) / (1 if name == "density_density" else 4)
        return 0.0
