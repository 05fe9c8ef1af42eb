"""Unrestricted Hartree-Fock states, with every spin along z.

Each term of the interaction gives its own potential, with a Fock term for pairs of sites. The equations have many
solutions. Which one is found depends on the wave that they start from.
"""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .directions import PLANE
from .interaction import interaction_on
from .lattices import Lattice
from .levels import smallest_gap

# The iteration, which works on the means of `Lattice.means_in`.
_SEED_AMPLITUDE = 0.3  # of the wave that it starts from
_SEED_DISORDER = 0.003  # picks one state from a shell that the wave leaves open
_MIXING = 0.6  # the share of each change that is taken
_CONVERGED = 1e-8
_MOST_ITERATIONS = 150
_PLAIN_ITERATIONS = 25  # acceleration can settle on an unstable solution, so it starts only after these
_HISTORY = 6
# These are in units of the model's scale of energy.
_SAME_ENERGY = 1e-6
_PRECISION = 1e-5  # of a potential that has converged
_SPLITTING = 1e-3  # the disorder that closes a shell which the solution has left open

# Such order is nearly classical, so Hartree-Fock overrates it less, and the usual share of u can miss it. Both numbers
# come from the bias of constrained paths on ten small lattices.
_CLEAR_ATTRACTION = 0.3  # of U
_SHARE_FOR_CHARGE_ORDER = 0.75

_REMEMBERED = 256  # solutions


class Filling(NamedTuple):
    u: float
    electrons: tuple[int, int]  # up and down


class Wave(NamedTuple):
    """The Néel pattern times cos(pi ((qx - 1) x + (qy - 1) y + phase)). On a square lattice it is a stripe."""

    qx: float
    qy: float
    phase: float
    order: str = "auto"  # it is a wave of "spin" or of "charge"; by default repulsion orders the spin

    @property
    def settings(self) -> dict[str, Any]:
        """The parameters that ask for it."""
        return {"trial_qx": self.qx, "trial_qy": self.qy, "trial_phase": self.phase, "trial_order": self.order}

    def sense(self, u: float) -> float:
        """The wave of spin down over that of spin up."""
        return {"spin": -1.0, "charge": 1.0}.get(self.order, -float(np.sign(u)))


class Solution(NamedTuple):
    energy: float
    potential: ndarray  # [spin, column], for `Lattice.with_potential`


class MeanFieldTask(NamedTuple):
    """The state that is asked for is the lowest of those that grow from these waves."""

    filling: Filling
    waves: list[Wave]


class _GroundState(NamedTuple):
    means: ndarray  # [spin, column]
    kinetic_energy: float
    gap: float

    def energy(self, lattice: Lattice, u: float) -> float:
        return self.kinetic_energy + interaction_on(lattice, u).mean_field_energy(self.means)


_solutions: dict[tuple[bytes, Filling, Wave], Solution] = {}


def typical_hopping(lattice: Lattice) -> float:
    """The amplitude of a square lattice whose band is as wide, by its second moment, but at most the largest one."""
    bonds = np.abs(lattice.hopping * (1 - np.eye(lattice.sites)))
    return float(min(np.sqrt((bonds**2).sum(axis=2).mean() / 3), bonds.max())) or lattice.energy_scale


def usual_trial_u(lattice: Lattice, u: float) -> float:
    """Hartree-Fock overrates order, so the best trial state comes from an interaction well below U."""
    if v_orders_charge(lattice, u):
        return _SHARE_FOR_CHARGE_ORDER * u
    hopping = typical_hopping(lattice)
    scale = coupling_scale(lattice)
    saturating = 3.4 * hopping * np.tanh(u * scale / (6.5 * hopping))  # a fit to the values that optimisations find
    return round(float(saturating / lattice.energy_scale), 3) * lattice.energy_scale / scale


def v_orders_charge(lattice: Lattice, u: float) -> bool:
    """Whether some pattern of charge is clearly attracted, in spite of U."""
    if not len(lattice.coupled):
        return False
    charges = interaction_on(lattice, u).charges().toarray()
    repulsion = charges.diagonal().mean()
    return bool(repulsion >= 0 and np.linalg.eigvalsh(charges)[0] < -_CLEAR_ATTRACTION * repulsion)


def coupling_scale(lattice: Lattice) -> float:
    """The largest single coupling, in units of u. It is 1 unless a V or a J outweighs U."""
    return float(np.abs([lattice.coupled.v, lattice.coupled.j]).max(initial=1.0))


def orders_to_try(lattice: Lattice, order: str) -> tuple[str, ...]:
    """An interaction between sites may order the spin or the charge, whatever the sign of U is."""
    return ("spin", "charge") if order == "auto" and len(lattice.coupled) else (order,)


def waves_to_try(lattice: Lattice, filling: Filling, order: str = "auto") -> list[Wave]:
    """Néel order, stripes with periods that fit the lattice and suit its doping, and the other uniform patterns."""
    doping = abs(1 - sum(filling.electrons) / lattice.sites)
    waves = [Wave(1.0, 1.0, 0.0)]
    for share in (1, 2, 0.5, 1.5):  # 1 puts one hole into each site's length of a domain wall
        # An open direction fits half a period more than a periodic one does.
        fits = [(2 if wraps else 1) / length for length, wraps in zip(lattice.shape, lattice.wraps, strict=True)]
        x, y = (min(fit * round(share * doping / fit), 1.0) for fit in fits[:PLANE])
        waves += [Wave(1 - x, 1.0, -x / 2), Wave(1 - x, 1.0, 0.0 if lattice.wraps[0] else -x / 2)]
        if share in (1, 2):
            waves += [Wave(1.0, 1 - y, -y / 2), Wave(1 - x, 1 - y, -(x + y) / 2)]
    waves += [Wave(0.0, 1.0, 0.0), Wave(1.0, 0.0, 0.0), Wave(0.0, 0.0, 0.0)]
    if len(lattice.coupled):
        waves += [Wave(2 / 3, 2 / 3, 0.0), Wave(0.5, 1.0, 0.25)]  # charges in every third or fourth cell
    places = dict.fromkeys(tuple(round(value, 12) + 0.0 for value in wave[:3]) for wave in waves)
    return [Wave(qx, qy, phase, own) for qx, qy, phase in places for own in orders_to_try(lattice, order)]


def lowest(solutions: Sequence[Solution], lattice: Lattice) -> Solution:
    """Of solutions that symmetry makes equal it is the first, so that rounding cannot change the choice."""
    low_enough = min(solution.energy for solution in solutions) + _SAME_ENERGY * lattice.energy_scale
    return next(solution for solution in solutions if solution.energy < low_enough)


def solve(lattice: Lattice, filling: Filling, wave: Wave) -> Solution:
    """The solution that grows from this wave. Its ground state is always unique."""
    arrays = [lattice.hopping, lattice.u_scale, lattice.cells, lattice.stagger, np.array(lattice.energy_scale)]
    arrays += lattice.coupled.ends, lattice.coupled.v, lattice.coupled.j
    key = (hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest(), filling, wave)
    if (known := _solutions.get(key)) is None:
        if len(_solutions) >= _REMEMBERED:
            _solutions.clear()
        known = _solutions[key] = _solve(lattice, filling, wave)
    return known


def _ground_state(lattice: Lattice, electrons: tuple[int, int], potential: ndarray) -> _GroundState:
    levels, states = np.linalg.eigh(lattice.with_potential(potential))
    filled = np.arange(max(electrons)) < np.array(electrons)[:, None]
    means = lattice.means_in(states[..., : max(electrons)] * filled[:, None])
    total = sum(levels[spin, :count].sum() for spin, count in enumerate(electrons))
    return _GroundState(means, float(total - (potential * means).sum()), smallest_gap(levels, electrons))


def densities_in(lattice: Lattice, electrons: tuple[int, int], potential: ndarray) -> ndarray:
    """[spin, site] of the ground state of K plus this potential."""
    return _ground_state(lattice, electrons, potential).means[:, : lattice.sites]


def energy_of_free_state(lattice: Lattice, filling: Filling) -> float:
    """The Hartree-Fock energy of the ground state of K, which is not self-consistent."""
    no_potential = np.zeros((2, lattice.mean_field_columns))
    return _ground_state(lattice, filling.electrons, no_potential).energy(lattice, filling.u)


def _solve(lattice: Lattice, filling: Filling, wave: Wave) -> Solution:
    u, electrons = filling
    disorder = np.random.default_rng(0).uniform(-1, 1, lattice.sites)
    angle = np.pi * (lattice.cells[:, :PLANE] @ (wave.qx - 1, wave.qy - 1) + wave.phase)
    pattern = _SEED_AMPLITUDE * lattice.stagger * np.cos(angle) + _SEED_DISORDER * disorder
    sense = wave.sense(u)
    densities = np.array(electrons)[:, None] / lattice.sites + np.stack([pattern, sense * pattern])
    potential = _self_consistent_potential(lattice, filling, lattice.without_fock(densities))

    # A symmetry that holds to the precision of the solution is made exact, so that the sampler can use it.
    precision = _PRECISION * lattice.energy_scale
    for signs in 1, _signs_of_holes(lattice):
        up, down = potential
        if np.abs(up - signs * down).max() < precision:
            potential = np.stack([up, signs * up])
    state = _ground_state(lattice, electrons, potential)
    if state.gap < precision:
        splitting = lattice.without_fock(np.stack([disorder, (sense or 1) * disorder]))
        potential = potential + _SPLITTING * lattice.energy_scale * splitting
        state = _ground_state(lattice, electrons, potential)
    return Solution(state.energy(lattice, u), potential)


def _signs_of_holes(lattice: Lattice) -> ndarray:
    """The factor on each column of a potential, when particles and holes are exchanged."""
    across = lattice.stagger[lattice.coupled.ends].prod(axis=1)
    return -np.append(np.ones(lattice.sites), np.resize(across, lattice.mean_field_columns - lattice.sites))


def _self_consistent_potential(lattice: Lattice, filling: Filling, means: ndarray) -> ndarray:
    """Iterates n -> n + mixing (n[V(n)] - n), later with Anderson's acceleration (J. ACM 12, 547)."""
    tried: list[ndarray] = []
    changes: list[ndarray] = []
    interaction = interaction_on(lattice, filling.u)
    for iteration in range(_MOST_ITERATIONS):
        potential = interaction.mean_field(means)
        change = _ground_state(lattice, filling.electrons, potential).means - means
        if np.abs(change).max() < _CONVERGED:
            break
        tried = [*tried[-_HISTORY:], means.ravel()]
        changes = [*changes[-_HISTORY:], change.ravel()]
        means = means + _MIXING * change
        if iteration >= _PLAIN_ITERATIONS:
            weights, *_ = np.linalg.lstsq(np.diff(changes, axis=0).T, change.ravel(), rcond=1e-6)
            means -= (weights @ (np.diff(tried, axis=0) + _MIXING * np.diff(changes, axis=0))).reshape(2, -1)
    return potential
