"""One model with one method: everything that decides which state is sampled, and the symmetries that it has."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray
from scipy.special import expit

from .._errors import ParameterError
from .ansatz import Ansatz
from .auxiliary import Auxiliary, OfSites, OfSquares
from .cells import Cluster
from .geometry import Geometry, is_too_short
from .hartree import hartree_densities
from .interaction import Interaction, interaction_on
from .lattices import Lattice, build_lattice
from .levels import QUICK_SITES, free_levels, is_closed_shell
from .mean_field import Filling, MeanFieldTask, lowest, solve
from .operators import NO_OBSERVABLES, OperatorSums
from .pair_channels import channel_for_pairs
from .problem_arrays import INDEPENDENT, PARTICLE_HOLE, SAME
from .scale import energy_scale, strongest_u
from .schedule import Schedule
from .squares import SliceStage, centred, slice_stages
from .trials import Trial

_SAME_ENTRY = 1e-12  # in units of the model's scale of energy


@dataclass(frozen=True, eq=False)
class Model:
    """It is cheap to make. Matrices are built when they are first asked for.

    Only `trial_hamiltonian`, and the symmetries and states that follow from it, may have to solve a mean field.
    """

    geometry: Geometry
    u: float  # U or, if that is 0, the strongest of V and J. A ramp rises to it.
    density: float
    mu: float | None
    spin_excess: int  # N_up - N_dn of a Slater trial
    ansatz: Ansatz
    schedule: Schedule
    trial: Trial
    beta: float  # the length of the time axis, with any window
    given_channel: str | None = None  # without one, a run may still leave the usual one; see channel.py
    averages_directions: bool = False  # correlations use every component that symmetry makes equal
    dynamics: bool = False
    optimises: bool = False  # the steps are yet to be found, and `schedule` holds a first guess
    observables: OperatorSums = NO_OBSERVABLES  # the user's own

    def __getstate__(self) -> dict[str, Any]:
        """The matrices are large, and quickly built again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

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
    def thermal(self) -> bool:
        return self.ansatz.is_thermal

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
        return not (self.schedule.u.any() and self.geometry.strength)

    @property
    def has_pairs(self) -> bool:
        """Whether the interaction joins different sites."""
        return bool(self.geometry.couplings)

    @property
    def strongest(self) -> float:
        return strongest_u(self.geometry, self.u)

    @property
    def action(self) -> float:
        """The integral of that over the time axis."""
        return float(np.abs(self.schedule.u) @ self.schedule.times * self.geometry.strength)

    @cached_property
    def lattice(self) -> Lattice:
        return build_lattice(self.geometry, self.energy_scale)

    @cached_property
    def interaction(self) -> Interaction:
        return interaction_on(self.lattice, self.u)

    @cached_property
    def free_levels(self) -> ndarray:
        """The levels of K as [spin, level], in rising order."""
        return free_levels(self.lattice)

    @property
    def centred_hopping(self) -> ndarray:
        """K less each spin's mean on-site energy. At fixed numbers of electrons it gives the same state as K.

        Its exponentials stay near 1 in a large Zeeman field or at a large offset, where those of K overflow.
        """
        mean = np.trace(self.lattice.hopping, axis1=1, axis2=2).real / self.sites
        return self.lattice.with_potential(-mean[:, None])

    @cached_property
    def _trial_or_task(self) -> ndarray | MeanFieldTask:
        trial = self.trial
        if trial.time == 0:
            return self.lattice.hopping
        if trial.potential is not None:
            return self.lattice.with_potential(trial.potential)
        filling = Filling(self.u, self.electrons)
        built: ndarray | MeanFieldTask = trial.kind.build(self.lattice, filling, **trial.settings)
        return built

    @property
    def mean_field_task(self) -> MeanFieldTask | None:
        """What must be solved before the trial state is known. That takes up to minutes on a large lattice."""
        return self._trial_or_task if isinstance(self._trial_or_task, MeanFieldTask) else None

    def with_mean_field(self, potential: ndarray) -> "Model":
        """This model, with the answer to its `mean_field_task`."""
        return replace(self, trial=replace(self.trial, potential=potential))

    @cached_property
    def trial_hamiltonian(self) -> ndarray:
        """[spin, site, site]."""
        if not isinstance(self._trial_or_task, MeanFieldTask):
            return self._trial_or_task
        filling, waves = self._trial_or_task
        solutions = [solve(self.lattice, filling, wave) for wave in waves]
        return self.lattice.with_potential(lowest(solutions, self.lattice).potential)

    def same_matrix(self, first: ndarray, second: ndarray) -> bool:
        """Whether two matrices of energies differ by no more than rounding."""
        return bool(np.abs(first - second).max() < _SAME_ENTRY * self.energy_scale)

    def _hamiltonians(self) -> Iterator[ndarray]:
        """K comes first, since a symmetry that it lacks saves the work of finding the trial state."""
        yield self.lattice.hopping
        yield self.trial_hamiltonian

    @cached_property
    def spins_alike(self) -> bool:
        """Whether the two spins have the same K, trial state and number. Then the state has SU(2) symmetry."""
        return self.spin_excess == 0 and all(self.same_matrix(up, down) for up, down in self._hamiltonians())

    @cached_property
    def time_reversal_symmetric(self) -> bool:
        """Whether spin down has the same number of electrons as spin up, and the conjugate K and trial state."""
        return self.spin_excess == 0 and all(self.same_matrix(up, down.conj()) for up, down in self._hamiltonians())

    @cached_property
    def particle_hole_symmetric(self) -> bool:
        """Whether holes of spin down move as particles of spin up do in reversed time. Then mu = 0 gives n = 1."""
        return self._swaps_holes(self.lattice.stagger, self._hamiltonians())

    def _swaps_holes(self, sublattice: ndarray, hamiltonians: Iterable[ndarray]) -> bool:
        if (self.lattice.u_scale != self.lattice.has_on_site).any():
            return False
        signs = np.outer(sublattice, sublattice)
        return all(self.same_matrix(up, -signs * down) for up, down in hamiltonians)

    @property
    def half_filled(self) -> bool:
        """Whether the density is 1 by symmetry, so that mu is 0."""
        is_asked = self.mu == 0 or (self.mu is None and self.density == 1)
        return is_asked and self.u != 0 and self.particle_hole_symmetric

    def is_half_filled_on(self, sublattice: ndarray) -> bool:
        """The same, with any signs on the sites and any zero of energy. A mean field not yet solved is trusted."""
        hamiltonians = [self.lattice.hopping] if self.mean_field_task else self._hamiltonians()
        zero = np.einsum("sii", self.lattice.hopping).real.mean() / self.sites
        is_asked = self.density == 1 if self.mu is None else self.same_matrix(np.array(self.mu), zero)
        return is_asked and self._swaps_holes(sublattice, (one - zero * np.eye(self.sites) for one in hamiltonians))

    @cached_property
    def channel(self) -> str:
        """What the fields couple to. squares.py says what that means with pairs; without them, "mixed" is real."""
        if self.has_pairs:
            return self.given_channel or channel_for_pairs(self.interaction, self.is_half_filled_on)
        if self.given_channel in ("spin", "charge"):
            return self.given_channel
        return "spin" if self.u > 0 else "charge"

    @property
    def couples_to_spin(self) -> bool:
        return self.channel != "charge"

    def in_channel(self, channel: str) -> "Model":
        """This model, with its channel settled."""
        return replace(self, given_channel=channel)

    @cached_property
    def auxiliary(self) -> Auxiliary:
        if not self.has_pairs:
            return OfSites(self.lattice.u_scale, self.couples_to_spin)
        stages = list(self._stages)
        middle = len(stages) // 2
        if self.has_imaginary_field and not self.is_half_filled_on(self.lattice.stagger):
            stages[middle] = centred(stages[middle], self._likely_densities() - 1)
        return OfSquares(stages, self.u)

    @cached_property
    def _stages(self) -> list[SliceStage]:
        return slice_stages(self.interaction, self.channel)

    def _likely_densities(self) -> ndarray:
        beta = self.beta if self.thermal else math.inf
        return hartree_densities(self.lattice, self.u if self.mu is None else self.mean_u, beta, self.density, self.mu)

    @property
    def mean_u(self) -> float:
        """Over all the time for which mu acts."""
        on_axis = np.average(self.schedule.rising, weights=self.schedule.interaction_times)
        return float(on_axis * self.beta / self.total_time)

    @property
    def field_shape(self) -> tuple[int, int]:
        """[slice, field]."""
        return self.schedule.slices, sum(len(one.squares) for one in self._stages) if self.has_pairs else self.sites

    @property
    def has_imaginary_field(self) -> bool:
        if self.has_pairs:
            return self.channel != "spin" and any(one.strength > 0 for stage in self._stages for one in stage.squares)
        return self.u < 0 if self.couples_to_spin else self.u > 0

    @property
    def pairing(self) -> int:
        """How the determinant of spin down follows from that of spin up, if it does."""
        if not self.couples_to_spin:
            return SAME if self.spins_alike else INDEPENDENT
        return PARTICLE_HOLE if self.u > 0 and not self.has_pairs and self.half_filled else INDEPENDENT

    @property
    def _has_short_twist(self) -> bool:
        """Round a short wrapped direction the phases of K can cancel, while those of the correlations do not."""
        is_short = [is_too_short("periodic", length) for length in self.lattice.shape]
        return np.iscomplexobj(self.lattice.boundary_phase(np.diag(is_short)))

    @cached_property
    def is_complex(self) -> bool:
        if self.has_imaginary_field or np.iscomplexobj(self.lattice.hopping) or self._has_short_twist:
            return True
        # Fields and mean fields are as real as K, so only a trial matrix of one's own can add anything complex.
        return self.trial.time > 0 and any(map(np.iscomplexobj, self.trial.settings.values()))

    @property
    def looks_complex(self) -> bool:
        """A guess at `is_complex` for which no matrix is built, unless sites interact with one another."""
        geometry = self.geometry
        cell = geometry.cell
        phases = geometry.kind.chern or geometry.flux.strength or any(twist % 1 for twist in geometry.twists)
        amplitudes = cell.hopping if isinstance(cell, Cluster) else [hop[-1] for hop in cell.hops]
        return bool(phases or np.iscomplexobj(amplitudes) or self.has_imaginary_field)

    @cached_property
    def trial_factor(self) -> tuple[ndarray, ndarray]:
        """F of rho_T = F F^+ for each spin, as unit columns and the logarithms of their lengths.

        A Slater trial has one column for each electron. The spin with fewer electrons is padded with zeros.
        """
        levels, states = np.linalg.eigh(self.trial_hamiltonian)
        if not self.slater:
            return states, -self.trial.time * levels / 2
        # On a large lattice this takes too long to be checked with the parameters.
        if self.sites > QUICK_SITES and not is_closed_shell(levels, self.electrons):
            cause = f"{sum(self.electrons)} electrons make an open shell, which has no unique ground state"
            message = f"A Slater trial needs a closed shell, but {cause}. Use a twist, or trial='mean_field'."
            raise ParameterError("density", message)
        states = states[..., : max(self.electrons)]
        for orbitals, count in zip(states, self.electrons, strict=True):
            # A fixed gauge, so that overlaps between the states of different runs can be multiplied round a loop.
            reference = np.random.default_rng(0).normal(size=(self.sites, count))
            orbitals[:, 0] /= np.linalg.slogdet(reference.T @ orbitals[:, :count]).sign
            orbitals[:, count:] = 0
        return states, np.zeros((2, states.shape[2]))


def starting_mu(model: Model) -> float:
    """The mu that gives the target density at the Hartree level. It is exact for U = 0 with a free trial."""
    total = model.total_time
    lattice = model.lattice
    density = model.density
    mixed = (model.beta * lattice.hopping + model.trial.time * model.trial_hamiltonian) / total
    hartree, _ = interaction_on(lattice, model.mean_u).hartree(np.full((2, model.sites), density / 2))
    mixed = mixed + np.diag(hartree)
    levels = np.linalg.eigvalsh(mixed[:1] if np.array_equal(*mixed) else mixed)
    # In a gap, a density just below and one just above the target find its two edges.
    edges = [_free_mu(levels, total, density * share) for share in (1 - 1e-11, 1 + 1e-11)]
    return float(np.mean(edges))


def _free_mu(levels: ndarray, time: float, density: float) -> float:
    """By bisection, which finds the edge of a range over which rounding makes the density constant."""
    margin = 800 / time  # so far from a level, its occupation underflows
    low = levels.min() - margin
    high = levels.max() + margin
    for _ in range(100):
        middle = (low + high) / 2
        if 2 * expit(time * (middle - levels)).mean() < density:
            low = middle
        else:
            high = middle
    return float(low)
