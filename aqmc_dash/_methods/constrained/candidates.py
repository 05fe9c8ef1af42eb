"""Which trial state constrained paths take, and which other one they are compared with.

The Hartree-Fock energy decides. The walkers' own energy cannot, since a lower one need not be nearer the truth.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from ..._model.mean_field import Wave, densities_in, typical_hopping, v_orders_charge
from ..._model.model import Model

# Free electrons keep every symmetry. On small lattices they beat ordered states that were up to 0.6 t lower in all.
_HEAD_START = 1.0  # in hoppings
# For each site, in hoppings.
_HEAD_START_PER_SITE = 0.002  # on large lattices
_SAME_ENERGY = 1e-5
_RIVAL_WINDOW = 0.01  # a mean field that lies higher than this is a poor trial state, and would raise false doubts
_ORDERED = 0.25  # the root mean square of a pattern of charge that counts as order
_NUDGE = 0.5  # in hoppings: the Néel field that makes a second trial state where there is no rival


class TrialState(NamedTuple):
    potential: ndarray  # [spin, column], which is added to K
    energy: float = np.nan  # by Hartree-Fock, at the usual interaction of a trial state
    wave: Wave | None = None  # from which it grew, if it is a mean field
    words: str = "free electrons"


def mean_field_state(potential: ndarray, energy: float, wave: Wave, trial_u: float) -> TrialState:
    seed = "a wave" if wave.order == "auto" else f"a {wave.order} wave"
    words = f"the mean field at trial_u = {trial_u:g}, grown from {seed} with Q = ({wave.qx:.4g}, {wave.qy:.4g}) π"
    return TrialState(potential, energy, wave, words)


def settings_of(state: TrialState, trial_u: float) -> dict[str, Any]:
    """The parameters that give this state again."""
    if state.wave is None:
        return {"trial": "free"}
    return {"trial": "mean_field", "trial_u": trial_u} | state.wave.settings


def _unit(model: Model) -> float:
    return model.sites * typical_hopping(model.lattice)


def _lowest(model: Model, states: Sequence[TrialState], head_start: float) -> TrialState:
    """Of states that symmetry makes equal it is the first, so that rounding cannot change the choice."""
    scores = np.array([state.energy / _unit(model) - head_start * (state.wave is None) for state in states])
    return states[int(np.argmax(scores < scores.min() + _SAME_ENERGY))]


def best_state(model: Model, states: Sequence[TrialState]) -> TrialState:
    """At half filling with no sign problem any order is welcome, since it lets walkers pass round every node.

    So is the charge order that V brings, which walkers do not find by themselves.
    """
    bare = model.with_mean_field(np.zeros((2, model.sites)))
    is_symmetric = sum(model.electrons) == model.sites and bare.particle_hole_symmetric
    if is_symmetric or v_orders_charge(model.lattice, model.u):
        return _lowest(model, states, _SAME_ENERGY)
    return _lowest(model, states, max(_HEAD_START / model.sites, _HEAD_START_PER_SITE))


def _charge_ordered(model: Model, chosen: TrialState) -> TrialState | None:
    """If V attracts a pattern of charge that the chosen state lacks."""
    charges = model.interaction.charges()
    energies, patterns = np.linalg.eigh(charges.toarray())
    pattern = patterns[:, 0] / np.abs(patterns[:, 0]).max()
    trial_densities = densities_in(model.lattice, model.electrons, chosen.potential).sum(axis=0)
    attracted = patterns[:, energies < -_SAME_ENERGY * model.energy_scale]
    order = np.linalg.norm((trial_densities - trial_densities.mean()) @ attracted) / np.sqrt(model.sites)
    if not attracted.size or order > _ORDERED:
        return None
    field = _ORDERED * 2 * (energies[0] - charges.diagonal() / 2) * pattern  # Hartree's, for twice that order
    potential = chosen.potential + model.lattice.without_fock(np.stack([field, field]))
    return TrialState(potential, words="the same with the charge order that V favours")


def runner_up(model: Model, chosen: TrialState, states: Sequence[TrialState]) -> TrialState:
    """The lowest of the other states. One that the user gave has no energy, and differs from them all."""
    if model.has_pairs and (ordered := _charge_ordered(model, chosen)):
        return ordered
    energies = np.array([state.energy for state in states]) / _unit(model)
    is_same = np.abs(energies - chosen.energy / _unit(model)) < _SAME_ENERGY
    is_near = energies < energies.min(initial=np.inf) + _RIVAL_WINDOW
    if rivals := [state for state, is_rival in zip(states, is_near & ~is_same, strict=True) if is_rival]:
        return _lowest(model, rivals, _SAME_ENERGY)
    field = _NUDGE * typical_hopping(model.lattice) * model.lattice.stagger
    # Repulsion orders the spins, and attraction orders the charge.
    nudged = chosen.potential - model.lattice.without_fock(np.stack([field, -np.sign(model.u) * field]))
    return TrialState(nudged, words="the same with a Néel field added")
