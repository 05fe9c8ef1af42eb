"""Memory for the compiled sweep, and the one call into it."""

import math

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import Kinetic, Problem
from .._sums.layout import TRACED, block_starts, layout_of
from .._sums.wick_table import CORRELATIONS
from .entry import EntryPoint
from .route import Plan, build_route
from .walker import PANEL_COLUMNS, Orbitals, Route, Scratch, Stack, Walker, carries_orbitals, is_dense

_CACHE_LINE = 64  # bytes
_LINE = 8  # doubles in a cache line, and the side of the largest tile
_TRAIL_BYTES = 16 * 2**20  # a longer trail is laid one leg at a time, which costs a tenth more
_MIXTURES = 4  # the chance that all of them miss nine tenths of an error is 4e-5

_WRAPPING_SWEEPS = EntryPoint.named("wrapping", "make_sweeps")
_SLATER_SWEEPS = EntryPoint.named("slater", "make_sweeps")


def aligned(shape: tuple[int, ...], dtype: np.dtype) -> ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * dtype.itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def padded(length: int) -> int:
    """Whole tiles, and an odd number of cache lines once rows are long enough to evict one another."""
    lines = math.ceil(length / _LINE)
    if lines >= 8 and lines % 2 == 0:
        lines += 1
    return lines * _LINE


def _delayed_block(sites: int) -> int:
    """The sites whose flips are applied together. A larger block suits the product, but a flip within it costs more."""
    if sites <= 24:
        return padded(sites)  # no delay at all
    return 16 if sites <= 128 else 32


def new_stack(problem: Problem, boundaries: int) -> Stack:
    """With the trial state at both ends."""
    _, spins, sites, columns = problem.trial.shape
    slots = boundaries + 1
    width = padded(columns)
    s_rows = 0 if problem.slater else width
    stack = Stack(
        aligned((slots, spins, padded(sites), width), problem.trial.dtype),
        aligned((slots, spins, s_rows, width), problem.trial.dtype),
        np.zeros((slots, spins, columns)),
        np.ones((slots, spins)),
        problem.columns,
        problem.slater,
    )
    for end in (0, -1):
        stack.u[end, :, :sites, :columns] = problem.trial[end]
        stack.s[end, ..., :columns] = np.eye(s_rows, columns)
        stack.log_scale[end] = problem.trial_log_scale[end]
    return stack


def new_panel(kinetic: Kinetic) -> ndarray:
    """The work space of `propagate.hop` and `propagate.wrap`."""
    side = padded(kinetic.between.shape[1])
    return aligned((2 * side, side if is_dense(kinetic) else PANEL_COLUMNS + _LINE), kinetic.between.dtype)


def new_scratch(problem: Problem) -> Scratch:
    sites = problem.trial.shape[2]
    dtype = problem.trial.dtype
    side = padded(sites)
    block = _delayed_block(sites)
    return Scratch(
        aligned((4, side, side), dtype),
        aligned((4, side, side), dtype),
        aligned((3, block, block), dtype),
        new_panel(problem.kinetic),
        aligned((5, side), dtype),
        np.zeros((3, side)),
        np.zeros(side, np.uint64),
        aligned((padded(len(CORRELATIONS)), side), dtype),
        aligned((problem.pair_classes + 1, padded(len(CORRELATIONS))), dtype),
        np.isin(np.arange(sites), problem.hirsch.sites),
        block_starts(layout_of(problem)),
    )


def _new_orbitals(problem: Problem, route: Route, needed: bool) -> Orbitals:
    _, spins, sites, columns = problem.trial.shape
    dtype = problem.trial.dtype
    width = padded(columns) if needed else 0
    slot = (spins, padded(sites), width)
    slices = route.boundaries[-1]
    if slices * math.prod(slot) * dtype.itemsize > _TRAIL_BYTES:
        slices = np.diff(route.boundaries).max()
    return Orbitals(
        aligned((slices + 1, *slot), dtype),
        aligned((spins, width, width), dtype),
        aligned((spins, _delayed_block(sites), width), dtype),
        aligned((spins, padded(sites)), dtype),
        np.random.default_rng(0).normal(size=(width, _MIXTURES)).astype(dtype),
    )


class Sampler:
    """Sweeps of one problem with one plan and stabilisation interval.

    The stack is a function of the fields alone, bit for bit, so it does not matter where a run is cut.
    """

    def __init__(self, problem: Problem, plan: Plan, interval: int, long_steps: bool = False) -> None:
        if problem.observables:
            from .operators.wick import with_operator_kernel  # it imports numba, which other runs do without

            problem = with_operator_kernel(problem)
        self.problem = problem
        self.layout = layout_of(problem)
        _, spins, sites, columns = problem.trial.shape
        slices = len(problem.hirsch.scalar)
        dtype = problem.trial.dtype
        side = padded(sites)
        self.route = build_route(slices, plan, interval)
        self.draws = (plan.visits(slices), sites + 1)
        self.stack = new_stack(problem, len(self.route.boundaries))
        self.scratch = new_scratch(problem)
        self.g = aligned((spins, side, side), dtype)
        thin = carries_orbitals(problem.slater, sites, columns) and not long_steps
        self._run_sweeps = _SLATER_SWEEPS if thin else _WRAPPING_SWEEPS
        self._orbitals = _new_orbitals(problem, self.route, thin)
        self._fields = np.zeros((2, slices, sites), np.uint8)
        self._sums = np.zeros((2, self.layout.length))
        self._scalar_sums = np.zeros((2, self.layout.base))  # with these, the engine measures no correlations
        self._ready_to_go_up: bool | None = None  # the direction that the stack is ready for; None if it is stale

    def sweep(
        self, fields: ndarray, sums: ndarray, log_fugacity: float, up: bool, randoms: ndarray, max_drift: float
    ) -> tuple[ndarray, ndarray]:
        """Update `fields` and add to `sums`, until the randoms run out or a sweep drifts too far.

        `sums` may be shorter or longer than the row of `layout`. Only the columns that both have are added to.
        Returns the traces and the drifts of the sweeps that were kept.
        """
        rebuild = self._ready_to_go_up != up or not np.array_equal(fields, self._fields[0])
        shared = min(len(sums), self.layout.length)
        self._fields[0] = fields
        running = self._sums if shared > self.layout.base else self._scalar_sums
        running[0, :shared] = sums[:shared]
        trace = np.zeros((len(randoms), 2, TRACED))
        drifts = np.zeros(len(randoms))
        problem = self.problem
        walker = Walker(
            problem.kinetic, problem.hirsch, self.route, self.stack, self.scratch, self._fields[0],
            float(log_fugacity), self.g, np.ones(1, self.g.dtype), self._orbitals,
        )  # fmt: skip
        made = self._run_sweeps(
            walker, problem.probes, bool(up), rebuild, randoms, float(max_drift), self._fields[1], running, trace,
            drifts,
        )  # fmt: skip
        kept = int(made)
        fields[:] = self._fields[0]
        sums[:shared] = running[0, :shared]
        if kept < len(randoms):
            self._ready_to_go_up = None
        else:
            self._ready_to_go_up = up if kept % 2 == 0 else not up
        return trace[:kept], drifts[:kept]
