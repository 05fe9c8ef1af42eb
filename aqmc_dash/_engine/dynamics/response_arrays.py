"""The arrays with which the currents and the d-wave pairs are measured. They are empty where a lattice has none."""

import numpy as np
from numpy import ndarray

from ..._model.currents import Currents
from ..._model.d_wave import DWave
from ..._model.dynamics import TimeGrid
from ..._model.problem_arrays import INDEPENDENT, PARTICLE_HOLE, Problem
from ..._sums.layout import RowLayout
from ..._sums.time_layout import CURRENTS, D_WAVE, with_dynamics
from ..scratch import aligned, padded
from .time_arrays import BondWork, CurrentBonds, ResponseArrays, Singlets, SingletWork

_ORIGINS_AT_ONCE = 64  # so that what is gathered for them stays in the cache
# Pairs of bonds that add about half to the time of a measurement: a multiple of sites^2, or of sites^3 if that is more.
_PAIRS_PER_SQUARE = 3.0
_PAIRS_PER_CUBE = 1 / 8


def _chances(strengths: ndarray, count: float) -> ndarray:
    """They add up to `count`, and follow the strengths as far as no chance exceeds 1."""
    if count >= len(strengths):
        return np.ones(len(strengths))
    rising = np.sort(strengths)
    certain = np.arange(len(strengths))[::-1]  # how many are stronger
    return np.minimum(strengths * ((count - certain) / rising.cumsum()).max(), 1.0)


def _channels(problem: Problem, currents: Currents) -> tuple[ndarray, ndarray]:
    """The amplitudes and shares of `CurrentBonds`. Where symmetry gives spin down, one channel usually serves."""
    pairing = problem.decoupling.pairing
    up, down = currents.amplitude
    shares = np.array([[1.0, 0.0], [1.0, 0.0]])
    if pairing == PARTICLE_HOLE:
        signs = problem.probes.sublattice
        down = -signs[currents.first] * signs[currents.second] * down
        shares = np.eye(2)
    if pairing != INDEPENDENT and np.array_equal(up, down):
        return up[None], shares.sum(axis=0, keepdims=True)
    return np.stack([up, down]), shares


def _bonds(problem: Problem, currents: Currents, column: int, exact: bool) -> CurrentBonds:
    # Round a short wrapped direction, complex bonds can add up to a real K.
    dtype = np.result_type(problem.trial, currents.amplitude)
    amplitude, shares = _channels(problem, currents)
    count = len(currents.first)
    sites = len(problem.probes.sublattice)
    affordable = max(_PAIRS_PER_SQUARE * sites**2, _PAIRS_PER_CUBE * sites**3)
    origins = count if exact else max(affordable / count, 1)
    phases = currents.class_phases if dtype.kind == "c" else currents.class_phases.real
    return CurrentBonds(
        currents.first.astype(np.uint64),
        currents.second.astype(np.uint64),
        np.ascontiguousarray(amplitude, dtype),
        shares,
        currents.length,
        _chances(np.abs(amplitude).max(axis=0), origins),
        currents.midpoint.astype(np.uint64),
        np.ascontiguousarray(currents.classes, np.uint32),
        np.ascontiguousarray(phases),
        column,
    )


def _no_bonds(dtype: np.dtype) -> CurrentBonds:
    indices = np.zeros(0, np.uint64)
    numbers = np.zeros(0)
    matrix = np.zeros((0, 0), dtype)
    classes = np.zeros((0, 0), np.uint32)
    return CurrentBonds(indices, indices, matrix, np.zeros((0, 2)), numbers, numbers, indices, classes, matrix, 0)


def _bond_work(bonds: CurrentBonds, sites: int, times: int) -> BondWork:
    channels, count = bonds.amplitude.shape
    dtype = bonds.amplitude.dtype
    return BondWork(
        np.zeros(count, np.uint64),
        np.zeros(_ORIGINS_AT_ONCE, np.uint64),
        aligned((_ORIGINS_AT_ONCE,), dtype),
        aligned((channels, sites, 4, padded(_ORIGINS_AT_ONCE)), dtype),
        aligned((_ORIGINS_AT_ONCE,), dtype),
        np.zeros((times, count), dtype),
        np.zeros(times if count else 0, dtype),
        np.zeros((times, bonds.phases.shape[1]), dtype),
    )


def _singlets(grid: TimeGrid, column: int, dtype: np.dtype) -> tuple[Singlets, SingletWork]:
    d_wave = grid.d_wave or DWave(*np.zeros((2, 2, 0)))
    classes = np.zeros((0, 0)) if grid.green_classes is None else grid.green_classes.T
    sites = d_wave.neighbour.shape[1]
    times = grid.steps + 1 if sites else 0
    singlets = Singlets(
        d_wave.neighbour.astype(np.uint64),
        np.ascontiguousarray(d_wave.amplitude, dtype),
        np.ascontiguousarray(classes, np.uint32),
        column,
    )
    work = SingletWork(
        aligned((sites, padded(sites)), dtype),
        aligned((2, sites, padded(sites)), dtype),
        np.zeros(times, dtype),
        np.zeros((times, *grid.green_shape), dtype),
    )
    return singlets, work


def new_responses(problem: Problem, grid: TimeGrid) -> ResponseArrays:
    starts = {name: block.start for name, block in with_dynamics(RowLayout(0, {}, 0), grid).blocks.items()}
    dtype = problem.trial.dtype
    bonds = _bonds(problem, grid.currents, starts[CURRENTS], grid.exact) if grid.currents else _no_bonds(dtype)
    bond_work = _bond_work(bonds, len(grid.classes), grid.steps + 1)
    return ResponseArrays(bonds, bond_work, *_singlets(grid, starts.get(D_WAVE, 0), dtype))
