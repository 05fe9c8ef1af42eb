"""The Green function and the self-energy of a thermal state, on Matsubara frequencies.

    G(k, i omega_n) = -integral of exp(i omega_n tau) <c_k(tau) c+_k(0)>,    Sigma = 1 / G_0 - 1 / G,

as matrices in the orbitals, where G_0 is the same function at U = 0 and the same mu. A sum over the time slices misses
the jump of G and of its slope at tau = 0. The Hartree Green function has the same jumps and a known transform, so only
the difference from it is summed.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.special import expit

from ..._model.dynamics import TimeGrid
from ..._model.model import Model
from ..classes import Classes
from ..momentum import fourier
from ..sums import Sampled

# One frequency is given for so many slices. That reaches half of the highest frequency that the slices can tell apart,
# where the sum over them is still right to a few percent of Sigma.
_SLICES_PER_FREQUENCY = 4


class _Levels(NamedTuple):
    """Of electrons that do not interact."""

    energies: ndarray  # [level], from mu
    overlaps: ndarray  # [k, orbital, level], with the plane waves

    def matrices(self, values: ndarray) -> ndarray:
        """[row, k, orbital, orbital] from a function [row, level] of the energies."""
        weights = self.overlaps[:, :, None] * self.overlaps[:, None].conj()
        return np.tensordot(values, weights, (1, -1))

    def in_time(self, tau: ndarray) -> ndarray:
        return self.matrices(np.exp(-np.outer(tau, self.energies) - np.logaddexp(0, -tau[-1] * self.energies)))

    def in_frequency(self, frequencies: ndarray) -> ndarray:
        return self.matrices(1 / (1j * frequencies[:, None] - self.energies))


def _inverse(matrices: ndarray) -> ndarray:
    """NaN where there is none, as before the first measurement."""
    if matrices.shape[-1] == 1:
        return 1 / matrices
    determinants = np.linalg.det(matrices)[..., None, None]
    regular = np.isfinite(determinants) & (determinants != 0)
    return np.where(regular, np.linalg.inv(np.where(regular, matrices, np.eye(matrices.shape[-1]))), np.nan * 1j)


class Matsubara:
    """For DQMC on a lattice whose sites repeat a unit cell."""

    def __init__(self, model: Model, grid: TimeGrid, classes: Classes, labels: Mapping[str, ndarray]) -> None:
        self._model = model
        self._grid = grid
        self._classes = classes
        self._momenta = {dim: values for dim, values in labels.items() if dim.startswith("k")}
        self.numbers = np.arange(max(grid.steps // _SLICES_PER_FREQUENCY, 1))
        self.frequencies = (2 * self.numbers + 1) * np.pi / (grid.steps * grid.dtau)
        self._free: dict[int, _Levels] = {}

    def _levels(self, hamiltonian: ndarray) -> _Levels:
        pairs = self._classes.pairs
        momenta = np.stack(np.meshgrid(*self._momenta.values(), indexing="ij"), axis=-1).reshape(-1, len(self._momenta))
        waves = np.exp(-1j * np.pi * momenta @ pairs.displacement[0].T) * pairs.phase[0]
        energies, states = np.linalg.eigh(hamiltonian)
        members = (pairs.orbital == orbital for orbital in range(pairs.orbitals))
        overlaps = [waves[:, sites] @ states[sites] / np.sqrt(sites.sum()) for sites in members]
        return _Levels(energies, np.stack(overlaps, axis=1))

    def _with_fock(self, hartree: ndarray) -> ndarray:
        """K with this potential [spin, site], and with the Fock term of its thermal state."""
        model = self._model
        hamiltonian = model.lattice.with_potential(hartree)
        if not model.has_pairs:
            return hamiltonian
        levels, states = np.linalg.eigh(hamiltonian)
        occupied = states * np.sqrt(expit(-model.beta * levels))[:, None]
        fock = model.interaction.mean_field(model.lattice.means_in(occupied))[:, model.sites :]
        return model.lattice.with_potential(np.hstack([hartree, fock]))

    def _missed(self, spin: int, mu: float, densities: ndarray) -> ndarray:
        """What the sum over the slices misses of the Hartree-Fock Green function, in each sample."""
        tau = self._grid.tau
        if self._model.spins_alike:
            densities = np.broadcast_to(densities.mean(axis=0), densities.shape)
        # Before the first measurement, the densities and a tuned mu are NaN.
        both_spins = np.nan_to_num(self._model.interaction.hartree(densities.swapaxes(0, 1)) - mu)
        potentials = both_spins[:, spin]
        levels = self._levels(self._with_fock(both_spins[0])[spin])
        missed = levels.in_frequency(self.frequencies) - self._summed(levels.in_time(tau), axis=0)

        # The noise of the potential counts to first order, in which it only changes the jump of the slope.
        slope = -1 / self.frequencies**2 - self._summed(tau[-1] / 4 - tau / 2, axis=0)
        members = np.eye(missed.shape[-1])[self._classes.pairs.orbital]
        shifts = (potentials - potentials[0]) @ members / members.sum(axis=0)
        return missed + np.einsum("n,sa,ab->snab", slope, shifts, np.eye(missed.shape[-1]))[:, :, None]

    def _free_inverse(self, spin: int, mu: float) -> ndarray:
        if spin not in self._free:
            self._free[spin] = self._levels(self._model.lattice.hopping[spin])
        energies, overlaps = self._free[spin]
        return _inverse(_Levels(energies - mu, overlaps).in_frequency(self.frequencies))

    def _summed(self, values: ndarray, axis: int) -> ndarray:
        """Minus the integral with exp(i omega_n tau) by the trapezoid rule. The frequency takes the place of tau."""
        weights = np.full(self._grid.steps + 1, self._grid.dtau)
        weights[[0, -1]] /= 2
        factors = -weights * np.exp(1j * np.outer(self.frequencies, self._grid.tau))
        return np.moveaxis(np.tensordot(factors, values, (1, axis)), 0, axis)

    def _in_momentum(self, by_class: ndarray) -> ndarray:
        """From [sample, frequency, class] to [sample, frequency, k, orbital at tau, orbital at 0]."""
        classes = self._classes
        pairs = classes.pairs
        sizes = np.bincount(pairs.orbital)
        kinds = classes.shared(pairs.orbital[None] * len(sizes) + pairs.orbital[:, None])
        assert classes.displacement is not None
        flat = by_class.reshape(-1, classes.count)
        members = (kinds == kind for kind in range(len(sizes) ** 2))
        planes = [fourier(flat[:, some], classes.displacement[some], *self._momenta.values()) for some in members]
        matrices = np.stack(planes, axis=-1).reshape(*by_class.shape[:2], -1, len(sizes), len(sizes))
        return matrices / np.sqrt(np.outer(sizes, sizes))

    def samples(self, spin: int, by_class: ndarray, mu: float, densities: ndarray) -> Iterator[Sampled]:
        """From the Green function of one spin as [sample, time, class]. `densities` is [spin, sample, site]."""
        green = self._in_momentum(self._summed(by_class, axis=1)) + self._missed(spin, mu, densities)
        suffix = "_down" if spin else ""
        yield from self._reported(f"green{suffix}_matsubara", green)
        yield from self._reported(f"self_energy{suffix}", self._free_inverse(spin, mu) - _inverse(green))

    def _reported(self, name: str, matrices: ndarray) -> Iterator[Sampled]:
        orbitals = matrices.shape[-1]
        shape = tuple(map(len, self._momenta.values()))
        by_orbital = np.moveaxis(matrices, 2, -1).reshape(*matrices.shape[:2], orbitals, orbitals, *shape)
        for label, part in ((name, by_orbital.real), (f"{name}_imag", by_orbital.imag)):
            yield label, np.trace(part, axis1=2, axis2=3) / orbitals, ("matsubara", *self._momenta)
            if orbitals > 1:
                yield f"{label}_by_orbital", part, ("matsubara", "orbital", "to_orbital", *self._momenta)
