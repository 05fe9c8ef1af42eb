"""What the auxiliary field couples to, where the user leaves that open.

The real field, which couples to the spin for U > 0 and to the charge for U < 0, singles out one direction of an order
parameter that is free to turn, or nearly so. Once there is order, flips of single fields turn it only by diffusion.
The imaginary field of the other channel keeps all directions alike, so it has no such slow mode. But its sweeps cost
several times as much, so it is chosen only where it is needed, and only where it has no sign problem.
With an interaction between sites the sign comes first; see pair_channels.py.
"""

import numpy as np

from .mean_field import typical_hopping
from .model import Model
from .pair_channels import charges_are_real, holes_cancel_phases

# From these |U| / t on. For U > 0 the imaginary field makes the energy noisier, and up to there the average over the
# directions of the spin serves as well. For U < 0 it helps the energy too, whose slow mode is the number of pairs.
STRONG = 5.5
_STRONG_ATTRACTION = 3.5
_COLD = 1.999  # beta sum_j t_ij^2 / |U|, less rounding; in mean-field theory, order sets in at 1
_LEAST_ACTION = 11.999  # beta |U|, less rounding; on a shorter axis single flips turn the order soon enough
_FEWEST_NEIGHBOURS = 2.5  # a chain has too little order to turn slowly


def coupling(model: Model) -> float:
    """|U| / t, on the sites where it is largest."""
    return float(model.strongest / typical_hopping(model.lattice))


def _has_slow_order(model: Model) -> bool:
    lattice = model.lattice
    strength = abs(model.u) * model.geometry.sizes.on_site
    if strength / typical_hopping(lattice) < (STRONG if model.u > 0 else _STRONG_ATTRACTION):
        return False
    squares = np.abs(lattice.hopping[0] * (1 - np.eye(model.sites))) ** 2
    exchange = squares.sum(axis=1).mean()
    is_cold = model.beta * exchange >= _COLD * strength and model.beta * strength >= _LEAST_ACTION
    return bool(is_cold and exchange > _FEWEST_NEIGHBOURS * squares.max())


def _other_is_sign_free(model: Model) -> bool:
    """For U > 0 by the symmetry of particles and holes, and for U < 0 by time reversal. Unlike spins pin the order."""
    if model.mean_field_task or not model.spins_alike:
        return False
    if model.has_pairs:
        return model.channel == "mixed" and holes_cancel_phases(model.interaction, model.is_half_filled_on)
    return model.half_filled if model.u > 0 else not model.is_complex


def for_walkers(model: Model) -> Model:
    """In the channel that suits constrained paths, once the trial state is known.

    The constraint needs a real field. But where symmetry makes every overlap a square, a real field puts surfaces of
    zero overlap in the walkers' way, which act like a constraint: they raise the energy of the half-filled 4x4 lattice
    by 0.009 at U = 4. With an imaginary field each determinant is complex, and walkers pass round its zeros.
    """
    if model.has_pairs:
        return _pairs_for_walkers(model)
    real, imaginary = ("spin", "charge") if model.u > 0 else ("charge", "spin")
    return model.in_channel(imaginary if not model.free and _overlap_is_squared_modulus(model) else real)


def _pairs_for_walkers(model: Model) -> Model:
    """Never mixed: on small lattices, a constraint on its phase raises the energy more than that on a sign does."""
    if holes_cancel_phases(model.interaction, model.is_half_filled_on) and _has_spin_order(model):
        return model.in_channel("charge")
    return model.in_channel("charge" if charges_are_real(model.interaction) else "spin")


def _has_spin_order(model: Model) -> bool:
    up, down = model.trial_hamiltonian
    return model.spin_excess != 0 or not model.same_matrix(up - down, (up - down)[0, 0] * np.eye(model.sites))


def _overlap_is_squared_modulus(model: Model) -> bool:
    """With an imaginary field. One symmetry must make the determinants conjugate, and no second one make them real."""
    swaps_holes = sum(model.electrons) == model.sites and model.particle_hole_symmetric
    if not (swaps_holes if model.u > 0 else model.time_reversal_symmetric):
        return False
    return not swaps_holes if model.u < 0 else _has_spin_order(model)


def best_channel(model: Model, for_energy: bool = False) -> str:
    """A run `for_energy` keeps the real field wherever that gives the better energy. Optimised steps always do."""
    spares_energy = for_energy and (model.u > 0 or model.slater)
    if model.given_channel or model.ansatz.uses("steps") or spares_energy:
        return model.channel
    if _has_slow_order(model) and _other_is_sign_free(model):
        return "charge" if model.couples_to_spin else "spin"
    return model.channel
