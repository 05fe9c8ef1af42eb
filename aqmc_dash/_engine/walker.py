"""All that a sweep carries along the time axis, and the memory for it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import HirschField, Kinetic, Probes, Problem, SquareFields
from .._sums.layout import block_starts, layout_of
from .._sums.wick_table import CORRELATIONS
from .hirsch.flip_space import FlipSpace, new_flip_space
from .scratch import Scratch, aligned, as_compiled, new_scratch, padded
from .squares.blocks import BlockSpace, new_block_space
from .sweep_order import SweepOrder

_TRAIL_BYTES = 16 * 2**20  # a longer trail is laid one segment at a time, which costs a tenth more
_MIXTURES = 4  # the chance that all of them miss nine tenths of an error is 4e-5


class Stack(NamedTuple):
    """Partial products from the two ends of the time axis, each decomposed as U D T. udt.py explains it.

    At boundary k, slot k holds the product from the right end, and slot k + 1 the transpose of the one
    from the left end. A Slater trial has as many columns as particles, and neither D nor T.
    """

    u: ndarray  # [slot, spin, site, column], padded
    t_inverse: ndarray  # [slot, spin, column, column], padded and transposed
    log_scale: ndarray  # [slot, spin, column]: log D
    parity: ndarray  # [slot, spin]: det T
    columns: ndarray  # [spin]: how many are in use
    slater: bool


class ProbeSpace(NamedTuple):
    """Work space for one measurement. Its arrays are padded, and their spin axes have length two."""

    density_matrix: ndarray  # [spin, site, site], at the measurement point
    transposed: ndarray  # the same, so that [spin, i, j] is <c+_i c_j>
    shifted: ndarray  # [spin, axis, site, site]: `transposed`, with the columns of the next sites along the axis
    correlations: ndarray  # [correlation, site]: of one site with all others
    class_sums: ndarray  # [class of pairs and one more, correlation]: zero between measurements
    block_starts: ndarray  # where the sums of each correlation begin; it is only read


class Orbitals(NamedTuple):
    """What stands in for the density matrix with a Slater trial. slater.py explains it."""

    trail: ndarray  # [slot, spin, site, column]: R(l) in slot l up to the present slice, and L(l) in slot l + 1 from it
    inverse: ndarray  # [spin, column, column]: X
    mixtures: ndarray  # [column, a few]: random combinations of the orbitals, on which the drift is tested


class Walker(NamedTuple):
    kinetic: Kinetic
    decoupling: Any  # HirschField or SquareFields; decoupling.py tells them apart
    probes: Probes
    order: SweepOrder
    fields: ndarray  # [slice, field]
    density_matrix: ndarray  # [spin, site, site], padded
    phase: ndarray  # [1]: that of the determinants, when the density matrix was last recomputed
    orbitals: Orbitals  # they are empty if the walker carries the density matrix
    stack: Stack
    scratch: Scratch
    flip_space: Any  # FlipSpace or BlockSpace
    probe_space: ProbeSpace
    log_fugacity: float


def carries_orbitals(slater: bool, sites: int, columns: int) -> bool:
    """Whether a sweep works on the orbitals instead of on rho. That is slower once they fill most of the lattice."""
    return slater and 3 * columns <= 2 * sites


def new_stack(problem: Problem, boundaries: int) -> Stack:
    """With the trial state at both ends."""
    _, spins, sites, columns = problem.trial.shape
    slots = boundaries + 1
    width = padded(columns)
    t_rows = 0 if problem.slater else width
    stack = Stack(
        aligned((slots, spins, padded(sites), width), problem.trial.dtype),
        aligned((slots, spins, t_rows, width), problem.trial.dtype),
        np.zeros((slots, spins, columns)),
        np.ones((slots, spins)),
        problem.columns,
        problem.slater,
    )
    for end in (0, -1):
        stack.u[end, :, :sites, :columns] = problem.trial[end]
        stack.t_inverse[end, ..., :columns] = np.eye(t_rows, columns)
        stack.log_scale[end] = problem.trial_log_scale[end]
    return stack


def new_probe_space(problem: Problem) -> ProbeSpace:
    side = padded(problem.trial.shape[2])
    dtype = problem.trial.dtype
    count = padded(len(CORRELATIONS))
    return ProbeSpace(
        aligned((2, side, side), dtype),
        aligned((2, side, side), dtype),
        aligned((2, 2, side, side), dtype),
        aligned((count, side), dtype),
        aligned((problem.pair_classes + 1, count), dtype),
        block_starts(layout_of(problem)),
    )


def _new_orbitals(problem: Problem, order: SweepOrder, width: int) -> Orbitals:
    _, spins, sites, _ = problem.trial.shape
    dtype = problem.trial.dtype
    slot = (spins, padded(sites), width)
    slices = order.boundaries[-1]
    if slices * math.prod(slot) * dtype.itemsize > _TRAIL_BYTES:
        slices = np.diff(order.boundaries).max()
    return Orbitals(
        aligned((slices + 1, *slot), dtype),
        aligned((spins, width, width), dtype),
        np.random.default_rng(0).normal(size=(width, _MIXTURES)).astype(dtype),
    )


def _new_update_space(decoupling: HirschField | SquareFields, spins: int, width: int) -> FlipSpace | BlockSpace:
    if isinstance(decoupling, HirschField):
        return new_flip_space(decoupling, spins, width)
    return new_block_space(decoupling, spins)


def new_walker(problem: Problem, order: SweepOrder, with_orbitals: bool) -> Walker:
    problem = as_compiled(problem)
    _, spins, sites, columns = problem.trial.shape
    dtype = problem.trial.dtype
    width = padded(columns) if with_orbitals else 0
    return Walker(
        kinetic=problem.kinetic,
        decoupling=problem.decoupling,
        probes=problem.probes,
        order=order,
        fields=np.zeros((len(order.probe), len(problem.decoupling.kind)), np.uint8),
        density_matrix=aligned((spins, padded(sites), padded(sites)), dtype),
        phase=np.ones(1, dtype),
        orbitals=_new_orbitals(problem, order, width),
        stack=new_stack(problem, len(order.boundaries)),
        scratch=new_scratch(problem.kinetic),
        flip_space=_new_update_space(problem.decoupling, spins, width),
        probe_space=new_probe_space(problem),
        log_fugacity=0.0,
    )
