"""From a model to the engine's frozen arrays."""

import numpy as np
from numpy import ndarray

from .._errors import NumericalError
from .couplings import CoupledPairs
from .kinetic import Step, dense_step, exponential, kinetic_steps, kronecker_stages
from .model import Model
from .pairs import Pairs, build_pairs
from .problem_arrays import INDEPENDENT, PARTICLE_HOLE, Kinetic, PairTerms, Probes, Problem

_WIDEST_SLICE = 25  # the logarithm of the ratio between the largest and the smallest scale of one slice
_LARGEST_EXPONENT = 500  # keeps the check itself from overflowing


def _packed(array: ndarray, dtype: type) -> ndarray:
    """The engine is compiled for one layout of each array."""
    return np.ascontiguousarray(array, dtype)


def _kinetic(model: Model, first: float, right: ndarray, left: ndarray, dtype: type) -> Kinetic:
    """The step to the measurement point, then one step for each distinct length of time between slices.

    If the left half of the time axis has another K, it has its own steps, and one more joins the two halves.
    """
    schedule = model.schedule
    cells = model.lattice.shape
    middle = schedule.middle
    last = schedule.kinetic_times[-1]
    lengths, before = np.unique([first, *schedule.gaps[1:-1]], return_inverse=True)
    joined = not np.array_equal(right, left)
    stages = 0 if joined else kronecker_stages(right, cells)

    def steps_of(hoppings: ndarray, times: list[float]) -> list[Step]:
        by_spin = [kinetic_steps(k, [sense * t for t in times for sense in (1, -1)], cells, stages) for k in hoppings]
        return [step for both in zip(*by_spin, strict=True) for step in both]

    steps = steps_of(right, [last, *lengths])
    before = before.astype(np.int64) + 1
    if joined:
        junction = [exponential(a, last) @ exponential(b, last) for a, b in zip(left, right, strict=True)]
        steps += [dense_step(matrix) for matrix in (*junction, *np.linalg.inv(junction))]
        steps += steps_of(left, list(lengths))
        before[middle] = len(lengths) + 1
        before[middle + 1 :] += len(lengths) + 1
    return Kinetic._make([*(_packed(np.stack(part), dtype) for part in zip(*steps, strict=True)), before])


def pair_terms(pairs: CoupledPairs, u: float = 1.0) -> PairTerms:
    return PairTerms(_packed(pairs.ends, np.uint64), u * pairs.v, u * pairs.j)


def _probes(model: Model, pairs: Pairs, dtype: type) -> Probes:
    lattice = model.lattice
    hops = np.argwhere(lattice.hopping.any(axis=0))
    amplitudes, pair_phase, bond_phase = (
        _packed(array, dtype) for array in (lattice.hopping[:, hops[:, 0], hops[:, 1]], pairs.phase, pairs.bond_phase)
    )
    return Probes(
        _packed(hops, np.uint64), amplitudes, _packed(pairs.classes, np.int32), pair_phase,
        pairs.neighbour.astype(np.uint64), bond_phase, lattice.stagger, lattice.u_scale, pair_terms(lattice.coupled),
        model.spins_alike, model.observables.terms,
    )  # fmt: skip


def _check_spread(model: Model) -> None:
    schedule = model.schedule
    half_strength = schedule.times.max() * model.strongest / 2
    coupling = np.arccosh(np.exp(min(half_strength, _LARGEST_EXPONENT)))
    band_width = np.ptp(model.free_levels, axis=1).max()  # each spin has its own determinant
    spread = schedule.gaps.max() * band_width + 2 * coupling
    if spread > _WIDEST_SLICE:
        window_is_longest = model.dynamics and schedule.dtau >= schedule.gaps.max()
        remedy = "Lower dtau" if window_is_longest else model.ansatz.finer_slices
        raise NumericalError(f"One time slice spans {spread / np.log(10):.0f} orders of magnitude. {remedy}.")


def _propagating_hopping(model: Model) -> ndarray:
    """At fixed numbers of electrons an offset of K changes no state, though G(tau) would show it."""
    return model.centred_hopping if model.slater and not model.dynamics else model.lattice.hopping


def build_problem(model: Model, bra: Model | None = None, both_spins: bool = False) -> Problem:
    """With `bra`, the left half of the time axis has that K and trial, and the mean phase is an overlap's.

    With `both_spins`, spin down is computed even where symmetry would give it.
    """
    _check_spread(model)
    other = bra or model
    pairing = model.pairing
    if both_spins or (bra is not None and (pairing == PARTICLE_HOLE or not bra.spins_alike)):
        pairing = INDEPENDENT
    spins = 2 if pairing == INDEPENDENT else 1
    dtype = complex if model.is_complex or other.is_complex else float
    right = _propagating_hopping(model)[:spins]
    left = _propagating_hopping(other)[:spins]
    pairs = build_pairs(model.lattice)

    # The first Trotter slice reuses the whole kinetic step where half of one belongs, so the ket takes the
    # other half back. No slice holds the kinetic step at the left end, so the bra takes that.
    outermost = model.schedule.kinetic_times[0]
    first = model.ansatz.first_kinetic_time(model.schedule)
    ket, ket_scales = model.trial_factor
    conjugate, bra_scales = other.trial_factor
    trial = [
        [exponential(right[spin], outermost - first) @ ket[spin] for spin in range(spins)],
        [(exponential(left[spin], outermost) @ conjugate[spin]).conj() for spin in range(spins)],
    ]
    return Problem(
        kinetic=_kinetic(model, first, right, left, dtype),
        decoupling=model.auxiliary.arrays(model.schedule, pairing, dtype),
        probes=_probes(model, pairs, dtype),
        trial=_packed(np.array(trial), dtype),
        trial_log_scale=np.stack([ket_scales[:spins], bra_scales[:spins]]),
        columns=np.array(model.electrons[:spins] if model.slater else [model.sites] * spins, np.int64),
        slater=model.slater,
        pair_classes=pairs.count,
        observables=len(model.observables),
    )
