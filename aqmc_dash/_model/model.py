"""One model with one method: everything that decides which state is sampled, and the symmetries that it has."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray
from scipy.special import expit

from .arrays import INDEPENDENT, PARTICLE_HOLE, SAME
from .lattices import Geometry, Lattice, build_lattice
from .mean_field import Filling
from .methods import Method
from .scale import energy_scale
from .schedule import Schedule
from .trials import Trial


def _equal(first: ndarray, second: ndarray) -> bool:
    return bool(np.abs(first - second).max() < 1e-12)


@dataclass(frozen=True, eq=False)
class Model:
    """It is cheap to make. Matrices are built when they are first asked for."""

    geometry: Geometry
    u: float
    density: float
    mu: float | None
    spin_excess: int  # N_up - N_dn of a Slater trial
    method: Method
    schedule: Schedule
    trial: Trial
    beta: float  # the length of the time axis, with any window
    couples_to_spin: bool  # the auxiliary field couples to the spin, and not to the charge
    dynamics: bool = False
    optimises: bool = False  # the steps are yet to be found, and `schedule` holds a first guess

    @property
    def sites(self) -> int:
        return self.geometry.sites

    @cached_property
    def energy_scale(self) -> float:
        """The model's own unit of energy, by which every threshold on an energy or a time is scaled."""
        return energy_scale(self.geometry, self.u)

    @property
    def slater(self) -> bool:
        """Whether the trial state is a Slater determinant, which fixes the numbers of electrons."""
        return math.isinf(self.trial.time)

    @property
    def tuned(self) -> bool:
        """Whether mu must be found from the target density."""
        return self.mu is None and not self.slater

    @property
    def total_time(self) -> float:
        """The imaginary time over which mu acts: the logarithm of the fugacity is mu times this."""
        return 0.0 if self.slater else self.beta + self.trial.time

    @property
    def electrons(self) -> tuple[int, int]:
        """The numbers of up and of down electrons in a Slater trial."""
        down = int(round((self.density * self.sites - self.spin_excess) / 2))
        return down + self.spin_excess, down

    @property
    def free(self) -> bool:
        """Whether nothing interacts, so that every configuration of the field gives the exact result."""
        scale = self.geometry.u_scale
        return not (self.schedule.u.any() and (scale is None or scale.any()))

    @cached_property
    def lattice(self) -> Lattice:
        return build_lattice(self.geometry)

    @cached_property
    def trial_hamiltonian(self) -> ndarray:
        """[spin, site, site]."""
        if self.trial.time == 0:
            return self.lattice.hopping
        return self.trial.kind.build(self.lattice, Filling(self.u, self.electrons), **self.trial.settings)

    @cached_property
    def spins_alike(self) -> bool:
        """Whether the two spins have the same K, trial state and number. Then the state has SU(2) symmetry."""
        matrices = self.lattice.hopping, self.trial_hamiltonian
        return self.spin_excess == 0 and all(_equal(up, down) for up, down in matrices)

    @cached_property
    def particle_hole_symmetric(self) -> bool:
        """Whether holes of spin down move as particles of spin up do in reversed time. Then mu = 0 gives n = 1."""
        lattice = self.lattice
        signs = np.outer(lattice.stagger, lattice.stagger)
        matrices = lattice.hopping, self.trial_hamiltonian
        return bool((lattice.u_scale == 1).all()) and all(_equal(up, -signs * down) for up, down in matrices)

    @property
    def pairing(self) -> int:
        """How the determinant of spin down follows from that of spin up, if it does."""
        if not self.couples_to_spin:
            return SAME if self.spins_alike else INDEPENDENT
        half_filled = self.mu == 0 or (self.mu is None and self.density == 1)
        return PARTICLE_HOLE if half_filled and self.u > 0 and self.particle_hole_symmetric else INDEPENDENT

    @cached_property
    def is_complex(self) -> bool:
        imaginary_field = self.u < 0 if self.couples_to_spin else self.u > 0
        return imaginary_field or np.iscomplexobj(self.lattice.hopping) or np.iscomplexobj(self.trial_hamiltonian)

    @cached_property
    def trial_factor(self) -> tuple[ndarray, ndarray]:
        """F of rho_T = F F^+ for each spin, as unit columns and the logarithms of their lengths.

        A Slater trial has one column for each electron. The spin with fewer electrons is padded with zeros.
        """
        levels, states = np.linalg.eigh(self.trial_hamiltonian)
        if not self.slater:
            return states, -self.trial.time * levels / 2
        states = states[..., : max(self.electrons)]
        for orbitals, count in zip(states, self.electrons, strict=True):
            # A fixed gauge, so that overlaps between the states of different runs can be multiplied round a loop.
            reference = np.random.default_rng(0).normal(size=(self.sites, count))
            orbitals[:, 0] /= np.linalg.slogdet(reference.T @ orbitals[:, :count])[0]
            orbitals[:, count:] = 0
        return states, np.zeros((2, states.shape[2]))


def starting_mu(model: Model) -> float:
    """The mu that gives the target density at the Hartree level. It is exact for U = 0 with a free trial."""
    total, lattice, density = model.total_time, model.lattice, model.density
    mixed = (model.beta * lattice.hopping + model.trial.time * model.trial_hamiltonian) / total
    hartree = model.schedule.rising.mean() * (density - 1) / 2 * model.beta / total
    if (lattice.u_scale != 1).any():
        unequal = model.schedule.rising.mean() * (lattice.u_scale - 1) * density / 2 * model.beta / total
        mixed = mixed + np.diag(unequal)
    levels = np.linalg.eigvalsh(mixed[:1] if np.array_equal(*mixed) else mixed)
    ends = []
    for aim in (density * (1 - 1e-11), density * (1 + 1e-11)):  # in a gap, these find its two edges
        low, high = levels.min() - 800 / total, levels.max() + 800 / total
        for _ in range(100):
            middle = (low + high) / 2
            low, high = (middle, high) if 2 * expit(total * (middle - levels)).mean() < aim else (low, middle)
        ends.append(low)
    return float(np.mean(ends) + hartree)
