"""Parameters to the engine's frozen arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from .._engine import arrays
from .._engine.arrays import Interaction, Kinetic, Probes, Problem
from .._errors import NumericalError
from .kinetic import dense_step, exponential, kinetic_step, kronecker_stages
from .lattices import Lattice, build_lattice, real_if_possible
from .pairs import Pairs, build_pairs
from .schedule import half_slices, schedule, time_step
from .symmetry import couples_to_spin, particle_hole_symmetric, spins_alike
from .trial import electrons_per_spin, trial_hamiltonian

if TYPE_CHECKING:
    from .._parameters import Parameters


def row_length(sites: int, pairs: Pairs) -> int:
    return arrays.SITES_START + 2 * sites + len(arrays.CORRELATIONS) * pairs.count


def spin_pairing(p: Parameters, lattice: Lattice) -> int:
    if not couples_to_spin(p):
        return arrays.SAME if spins_alike(p, lattice) else arrays.INDEPENDENT
    half_filled = p.mu == 0 or (p.mu is None and p.density == 1)
    symmetric = half_filled and p.U > 0 and particle_hole_symmetric(p, lattice)
    return arrays.PARTICLE_HOLE if symmetric else arrays.INDEPENDENT


def is_complex(p: Parameters, lattice: Lattice) -> bool:
    imaginary_field = p.U < 0 if couples_to_spin(p) else p.U > 0
    return imaginary_field or np.iscomplexobj(lattice.hopping) or np.iscomplexobj(trial_hamiltonian(p, lattice))


def _interaction(p: Parameters, pairing: int) -> Interaction:
    """exp(-dtau u V) is a sum over s = +-1 of exp(lambda s (n_up - n_dn)), with cosh lambda = exp(dtau u / 2),
    or of exp(lambda s (n_up + n_dn - 1)), with cosh lambda = exp(-dtau u / 2)."""
    sense = 1 if couples_to_spin(p) else -1
    coupling = np.arccosh(np.exp(sense * time_step(p) * schedule(p) / 2).astype(complex))
    up = real_if_possible(np.exp(coupling[:, None] * [-1, 1]))
    if sense == 1:
        return Interaction(np.stack([up, up[:, ::-1]], axis=1), np.ones_like(up), pairing)
    return Interaction(np.stack([up, up], axis=1), up[:, ::-1], pairing)


def _kinetic(p: Parameters, right: ndarray, left: ndarray, nx: int) -> Kinetic:
    """The half step, the whole step and, if the left half differs, the junction and its whole step."""
    dtau, half = time_step(p), half_slices(p)
    joined = not np.array_equal(right, left)
    stages = 0 if joined else min(kronecker_stages(hopping, nx) for hopping in right)
    steps = [kinetic_step(k, t, nx, stages) for t in (dtau / 2, -dtau / 2, dtau, -dtau) for k in right]
    before = np.ones(2 * half, np.int64)
    if joined:
        junction = [exponential(a, dtau / 2) @ exponential(b, dtau / 2) for a, b in zip(left, right, strict=True)]
        steps += [dense_step(matrix) for matrix in (*junction, *np.linalg.inv(junction))]
        steps += [kinetic_step(k, t, nx, 0) for t in (dtau, -dtau) for k in left]
        before[half], before[half + 1 :] = 2, 3
    x, y, between = (np.stack(part) for part in zip(*steps, strict=True))
    return Kinetic(x, y, between, before)


def trial_factor(p: Parameters, lattice: Lattice) -> tuple[ndarray, ndarray]:
    """F of rho_T = F F^+ for each spin, as columns and the logarithms of their lengths."""
    levels, states = np.linalg.eigh(trial_hamiltonian(p, lattice))
    if not p._slater:
        return states, -p._trial_time * levels / 2
    states = states[..., : electrons_per_spin(p, lattice.sites)]
    # A fixed gauge, so that overlaps between different runs' states can be multiplied round a loop.
    reference = np.random.default_rng(0).normal(size=states.shape[1:])
    states[..., 0] /= np.linalg.slogdet(reference.T @ states)[0][:, None]
    return states, np.zeros((2, states.shape[2]))


def _probes(p: Parameters, lattice: Lattice, pairs: Pairs) -> Probes:
    hops = np.argwhere(lattice.hopping.any(axis=0))
    amplitudes = lattice.hopping[:, hops[:, 0], hops[:, 1]]
    return Probes(
        hops.astype(np.uint64), amplitudes, pairs.classes, pairs.phase, pairs.neighbour.astype(np.uint64),
        pairs.bond_phase, lattice.stagger, spins_alike(p, lattice),
    )  # fmt: skip


def build_problem(p: Parameters, bra: Parameters | None = None) -> Problem:
    """With `bra`, the left half of the time axis has that K and trial, and the mean phase is an overlap's."""
    ends = (p, bra or p)
    right, left = (build_lattice(end) for end in ends)
    dtau, pairs = time_step(p), build_pairs(right)
    spread = dtau * np.ptp(np.linalg.eigvalsh(right.hopping)) + 2 * np.arccosh(np.exp(dtau * abs(p.U) / 2))
    if spread > 25:
        raise NumericalError(f"One time slice spans {spread / np.log(10):.0f} orders of magnitude. Lower dtau.")
    pairing = spin_pairing(p, right)
    if bra is not None and (pairing == arrays.PARTICLE_HOLE or not spins_alike(bra, left)):
        pairing = arrays.INDEPENDENT
    spins = 2 if pairing == arrays.INDEPENDENT else 1
    dtype = complex if is_complex(p, right) or is_complex(ends[1], left) else float

    # Slice 0 begins with a whole kinetic step where half of one belongs, and the last slice lacks its half.
    (ket_states, ket_scales), (bra_states, bra_scales) = trial_factor(p, right), trial_factor(ends[1], left)
    trial = [
        [exponential(right.hopping[spin], -dtau / 2) @ ket_states[spin] for spin in range(spins)],
        [(exponential(left.hopping[spin], dtau / 2) @ bra_states[spin]).conj() for spin in range(spins)],
    ]

    def cast(array: ndarray) -> ndarray:
        return np.ascontiguousarray(array, dtype)

    kinetic = _kinetic(p, right.hopping[:spins], left.hopping[:spins], right.shape[0])
    interaction, probes = _interaction(p, pairing), _probes(p, right, pairs)
    return Problem(
        kinetic._replace(x=cast(kinetic.x), y=cast(kinetic.y), between=cast(kinetic.between)),
        interaction._replace(factor=cast(interaction.factor), scalar=cast(interaction.scalar)),
        probes._replace(
            hop_sites=np.ascontiguousarray(probes.hop_sites),
            hop_amplitude=cast(probes.hop_amplitude),
            pair_phase=cast(probes.pair_phase),
            bond_phase=cast(probes.bond_phase),
        ),
        cast(np.array(trial)),
        np.stack([ket_scales[:spins], bra_scales[:spins]]),
        p._slater,
        row_length(right.sites, pairs),
    )
